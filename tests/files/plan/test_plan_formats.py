import csv
import json
import re
from dataclasses import replace

import pytest

import dispatcher


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def town(document, write):
    """A ride round a corner, between places that are given as nodes."""
    nodes = [
        {"id": id, "x": x, "y": y} for id, x, y in [("a", 13, 52), ("b", 13.01, 52), ("c", 13.01, 52.01)]
    ]
    edges = [{"source": source, "target": target, "length": 1000} for source, target in ("ab", "bc")]
    document["network"] = {"kind": "roads", "file": write("map.json", {"nodes": nodes, "edges": edges})}
    document["vehicles"][0]["start"] = document["chargers"][0]["at"] = {"node": "a"}
    document["requests"][0] |= {"pickup": {"node": "a"}, "dropoff": {"node": "c"}, "revenue": 9}
    return document | {"timezone": "Europe/Berlin"}


def test_drivers_get_a_row_for_each_stop(town, tmp_path):
    dispatcher.save(dispatcher.solve(town), tmp_path / "plan.CSV")
    names = ("vehicle", "stop", "time", "kind", "id", "node", "km", "arrive_kwh")
    assert [[row[name] for name in names] for row in rows_of(tmp_path / "plan.CSV")][1:] == [
        ["van", "2", "08:00", "pickup", "ride", "a", "0.0", "20.0"],
        ["van", "3", "08:04", "dropoff", "ride", "c", "2.0", "19.6"],
    ]


@pytest.mark.parametrize(
    ("id", "written"),
    [
        ("=1+1", "'=1+1"),
        (" +é", "' +é"),
        ("-2", "'-2"),
        ("@a", "'@a"),
        ("a;=1", "a;'=1"),
        ("a\r=1", "a\r'=1"),
        ("a-1", "a-1"),
    ],
)
def test_a_users_text_never_becomes_a_formula(document, tmp_path, id, written):
    document["vehicles"][0]["id"] = id
    document["requests"][0] |= {"id": id, "revenue": 9, "pickup": {"x": -3, "y": 4}}
    dispatcher.save(dispatcher.solve(document), tmp_path / "plan.csv")
    row = rows_of(tmp_path / "plan.csv")[1]
    assert (row["vehicle"], row["id"], row["x"]) == (written, written, "-3.0")


def test_geojson_runs_along_the_streets_with_lon_first(town, tmp_path):
    dispatcher.save(dispatcher.solve(town), tmp_path / "plan.geojson", scenario=town)
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert [(each["properties"]["kind"], each["geometry"]["coordinates"]) for each in features] == [
        ("start", [13, 52]),
        ("pickup", [13, 52]),
        ("leg", [[13, 52], [13.01, 52], [13.01, 52.01]]),
        ("dropoff", [13.01, 52.01]),
    ]


def test_geojson_needs_a_scenario_on_earth(document, tmp_path):
    plan = dispatcher.solve(document)
    with pytest.raises(dispatcher.InputError, match="Give the scenario too"):
        dispatcher.save(plan, tmp_path / "plan.geojson")
    with pytest.raises(dispatcher.InputError, match="GeoJSON needs lat and lon"):
        dispatcher.save(plan, tmp_path / "plan.geojson", scenario=document)
    assert not any(tmp_path.iterdir())


def test_details_and_lateness_reach_the_driver_and_no_map(town, tmp_path):
    town["requests"][0]["details"] = {"phone": "+49 555", "time": "be early"}
    plan = dispatcher.solve(town)
    start, pickup, dropoff = plan.routes[0].stops
    route = replace(plan.routes[0], stops=(start, replace(pickup, late_s=90), dropoff))
    for name in ("plan.csv", "plan.geojson", "plan.html"):
        dispatcher.save(replace(plan, routes=(route,)), tmp_path / name, scenario=town)
    row = rows_of(tmp_path / "plan.csv")[1]
    assert [row[name] for name in ("time", "late_s", "phone", "details.time")] == [
        "08:00",
        "90",
        "'+49 555",
        "be early",
    ]
    for name in ("plan.geojson", "plan.html"):
        assert not re.search('be early|"late_s"', (tmp_path / name).read_text())
