"""Times a day on an extract of 200,000 junctions: a grid, with one-way streets and faster avenues."""

import random
import resource
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import osmium
from osmium.osm import mutable

from dispatcher import api
from dispatcher.planning.warm_up import warm_up

T = TypeVar("T")

SIDE, LAT_STEP, LON_STEP = 448, 0.0007, 0.0011
REQUESTS, VEHICLES, CHARGERS = 150, 20, 5
DRAW = random.Random(1)


def write_grid(path: Path) -> None:
    with osmium.SimpleWriter(path) as writer:
        for number in range(SIDE * SIDE):
            row, column = divmod(number, SIDE)
            at = (13 + (column + DRAW.random() / 5) * LON_STEP, 52 + row * LAT_STEP)
            writer.add_node(mutable.Node(id=number + 1, location=at))
        for line in range(SIDE):
            tags = {
                "highway": "residential" if line % 16 else "primary",
                "oneway": ("no", "yes", "no", "-1")[line % 4],
            }
            across, up = range(line * SIDE + 1, (line + 1) * SIDE + 1), range(line + 1, SIDE * SIDE + 1, SIDE)
            for id, nodes in enumerate((across, up), 2 * line + 1):
                writer.add_way(mutable.Way(id=id, nodes=list(nodes), tags=tags))


def somewhere() -> dict[str, float]:
    return {"lat": 52 + DRAW.random() * SIDE * LAT_STEP, "lon": 13 + DRAW.random() * SIDE * LON_STEP}


def day_on(path: Path) -> dict[str, Any]:
    vehicle = {"battery_kwh": 60, "initial_kwh": 40, "kwh_per_km": 0.2}
    times = (f"2026-03-02T{9 + n // 25:02}:{n % 25 * 2:02}" for n in range(REQUESTS))
    return {
        "network": {"kind": "roads", "file": path},
        "start": "2026-03-02T08:00",
        "vehicles": [{"id": n, "start": somewhere(), **vehicle} for n in range(VEHICLES)],
        "chargers": [{"id": n, "at": somewhere(), "power_kw": 50} for n in range(CHARGERS)],
        "requests": [
            {"id": n, "pickup": somewhere(), "dropoff": somewhere(), "pickup_time": when, "revenue": 30}
            for n, when in enumerate(times)
        ],
    }


def timed(name: str, work: Callable[[], T]) -> T:
    began = time.process_time()
    result = work()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(
        f"{name}: {time.process_time() - began:.0f} s of processor time, {megabytes:,} MB at most", flush=True
    )
    return result


if __name__ == "__main__":
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        write_grid(extract := Path(folder) / "grid.osm.pbf")
        scenario = timed("load", lambda: api.load(day_on(extract)))
    timed("solve", lambda: api.solve(scenario))
    day = timed("replay, with the searches kept", lambda: api.replay(scenario))
    print(f"{day.summary.ticks} plans; what was driven is valid: {api.check(scenario, day.driven).valid}")
