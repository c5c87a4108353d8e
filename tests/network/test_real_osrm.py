"""Against OSRM itself, from the package osrm-bindings. See docs/internals/architecture.md."""

import os
import random
import shutil
import socket
import subprocess
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import pytest

import dispatcher
from dispatcher.model.place import LatLon
from tests.daemons import eventually

DRAW = random.Random(1)
PLACES = [LatLon(DRAW.uniform(43.733, 43.742), DRAW.uniform(7.416, 7.425)) for _ in range(120)]


@pytest.fixture(scope="module")
def monaco(shared, tmp_path_factory):
    installed = find_spec("osrm")
    if not (package := os.environ.get("DISPATCHER_OSRM") or (installed and Path(installed.origin).parent)):
        pytest.skip("needs osrm-bindings: install it (Python 3.12 or later), or set DISPATCHER_OSRM")
    package, folder = Path(package), tmp_path_factory.mktemp("osrm")
    extract = shutil.copy(shared / "data/roads/monaco.osm.pbf", folder)
    for step in (
        ["osrm-extract", "-p", package / "share/profiles/car.lua", extract],
        ["osrm-contract", "monaco.osrm"],
    ):
        subprocess.run([package / "bin" / step[0], *step[1:]], cwd=folder, check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    command = [package / "bin/osrm-routed", "-i", "127.0.0.1", "-p", str(port), "monaco.osrm"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            eventually(listens)
            yield {"kind": "osrm", "url": f"http://127.0.0.1:{port}"}
        finally:
            server.kill()


def test_a_day_on_more_places_than_one_table_holds(monaco):
    ends = [*zip(PLACES[::2], PLACES[1::2], strict=True), (LatLon(43.5, 7.6), PLACES[0])]
    requests = [
        {
            "id": n,
            "pickup": vars(a),
            "dropoff": vars(b),
            "pickup_time": f"2026-03-02T{8 + n // 6:02}:{n % 6}0",
            "revenue": 9,
        }
        for n, (a, b) in enumerate(ends)
    ]
    van = {"start": vars(PLACES[0]), "battery_kwh": 20, "initial_kwh": 8, "kwh_per_km": 0.2}
    chargers = [{"id": "plug", "at": vars(PLACES[1]), "power_kw": 50}]
    vehicles = [van | {"id": n} for n in range(3)]
    scenario = dispatcher.load(
        {"network": monaco, "requests": requests, "vehicles": vehicles, "chargers": chargers}
    )
    plan, day = dispatcher.solve(scenario), dispatcher.replay(scenario)
    assert [(each.request, each.reason) for each in plan.unserved] == [("60", "off_map")]
    assert day.summary.totals.served == 60
    assert dispatcher.check(scenario, day.driven).valid
    assert len(scenario.network.path(*PLACES[:2])) > 10


def test_our_reading_of_the_extract_agrees_with_osrms(monaco, shared):
    roads = {"kind": "roads", "file": shared / "data/roads/monaco.osm.pbf"}
    theirs, ours = (
        dispatcher.load({"network": each}).network.metric(PLACES, 120) for each in (monaco, roads)
    )
    pairs = [(one, other) for one in range(120) for other in range(120) if one != other]
    km = [
        [each.legs[each.nodes[one], each.nodes[other], 1] for each in (ours, theirs)] for one, other in pairs
    ]
    assert median(mine / reference for mine, reference in km if reference) == pytest.approx(1, abs=0.1)
