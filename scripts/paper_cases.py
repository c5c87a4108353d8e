"""The paper's instances, built from the public files that it names."""

from datetime import UTC, datetime, timedelta
from typing import Any

import networkx as nx

import dispatcher
from dispatcher.model.place import Node
from dispatcher.model.scenario import Charger, Costs, Request, Scenario, Vehicle
from dispatcher.network.roads import Roads
from scripts.parts import DATA

_MIDNIGHT = datetime(2026, 1, 5, tzinfo=UTC)
_SLOW_KW, _FAST_KW = 3600 / 36.67, 720.0


def benchmark(name: str, requests: int, speed: float = 18, use: float = 0.23, vehicles: int = 2) -> Scenario:
    """The first customers of a map, with every second charger fast. The constant usage fee is left out."""
    lines = (DATA / "evrptw" / f"{name}_21{'_50' if requests <= 50 else ''}.txt").read_text().splitlines()
    rows = [row for row in map(str.split, lines) if len(row) == 8]
    depot = next(_place(row) for row in rows if row[1] == "d")
    customers = [row for row in rows if row[1] == "c"][:requests]
    fleet = {"start": depot, "end": depot, "battery_kwh": 100, "initial_kwh": 70, "kwh_per_km": use}
    return dispatcher.load(
        {
            "start": _MIDNIGHT,
            "network": {"kind": "plane", "speed_kmh": speed},
            "costs": {"drive_per_hour": 1, "charge_per_hour": 1},
            "vehicles": [{"id": f"ev{number}", **fleet} for number in range(vehicles)],
            "requests": [
                {
                    "id": row[0],
                    "pickup": _place(row),
                    "pickup_time": _MIDNIGHT + timedelta(minutes=float(row[5])),
                    "revenue": 10,
                }
                for row in customers
            ],
            "chargers": [
                {
                    "id": row[0],
                    "at": _place(row),
                    "power_kw": _FAST_KW if number % 2 else _SLOW_KW,
                    "price_per_kwh": 1 / 12,
                }
                for number, row in enumerate(customers)
            ],
        }
    )


def _place(row: list[str]) -> dict[str, Any]:
    return {"x": float(row[2]), "y": float(row[3])}


def belgium(requests: int) -> Scenario:
    """Each pickup is when that town's window opens, and the vehicles may leave Brussels at midnight."""
    distances = _section("belgium-road-km-n50-k10.vrp", "EDGE_WEIGHT_SECTION")
    towns = _section("belgium-road-time-tw-n50-k10.vrp", "DEMAND_SECTION")[: requests + 1]
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    for source, row in zip(towns, distances, strict=False):
        for target, km in zip(towns, map(float, row), strict=False):
            graph.add_edge(source[0], target[0], km=km, seconds=km * 3600 / 90)
    depot, start = Node(towns[0][0]), _MIDNIGHT.timestamp()
    terms = [(3.0, 0.129), (22.0, 0.299)] * requests
    return Scenario(
        network=Roads(graph),
        start=start,
        costs=Costs(drive_per_hour=1.0, charge_per_hour=1.0),
        vehicles=tuple(
            Vehicle(id=id, start=depot, end=depot, battery_kwh=90.0, initial_kwh=63.0, kwh_per_km=0.24)
            for id in ("ev0", "ev1")
        ),
        requests=tuple(
            Request(id=town[0], pickup=Node(town[0]), pickup_time=start + float(town[2]), revenue=9.05)
            for town in towns[1:]
        ),
        chargers=tuple(
            Charger(id=town[0], at=Node(town[0]), power_kw=kw, price_per_kwh=price)
            for town, (kw, price) in zip(towns[1:], terms, strict=False)
        ),
    )


def _section(file: str, name: str) -> list[list[str]]:
    lines = (DATA / "belgium" / file).read_text().splitlines()
    return [line.split() for line in lines[lines.index(name) + 1 :][:50]]
