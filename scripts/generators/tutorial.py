"""Writes docs/tutorial/: the bundled city, in the forms in which a real one arrives."""

import csv
import json
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import openpyxl
import osmium
from osmium.osm import mutable

from dispatcher.files.scenario.bundled import BUNDLED_DAY
from scripts.support.data import ROOT

CITY = BUNDLED_DAY.parent
FOLDER = ROOT / "docs" / "tutorial"
BOOKINGS = 40


def rows(name: str) -> list[dict[str, str]]:
    with (CITY / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write_map(path: Path) -> None:
    graph = json.loads((CITY / "streets.json").read_text(encoding="utf-8"))
    edges = {(edge["source"], edge["target"]): edge for edge in graph.get("edges") or graph["links"]}
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for node in graph["nodes"]:
            writer.add_node(mutable.Node(id=node["id"] + 1, location=(node["x"], node["y"])))
        for number, ((source, target), edge) in enumerate(edges.items(), 1):
            is_two_way = (target, source) in edges
            if source < target or not is_two_way:
                tags = {"highway": edge["highway"], "oneway": "no" if is_two_way else "yes"}
                writer.add_way(mutable.Way(id=number, nodes=[source + 1, target + 1], tags=tags))


def write_bookings(path: Path) -> None:
    book = openpyxl.Workbook()
    page: Any = book.active
    page.title = "May"
    page.append(["Doggerhaven shuttle: Tuesday's bookings"])
    page.append([])
    page.append(
        [
            "Booking no",
            "Date",
            "Ready at",
            "Latest",
            "From lat",
            "From lng",
            "To lat",
            "To lng",
            "Pax",
            "Fare",
        ]
    )
    for number, row in enumerate(rows("requests.csv")[::3][:BOOKINGS], 1):
        ready, latest = (
            datetime.fromisoformat(row[key] or row["pickup_time"]) for key in ("pickup_time", "pickup_latest")
        )
        ends = [float(row[f"{end}_{part}"]) for end in ("pickup", "dropoff") for part in ("lat", "lon")]
        page.append(
            [
                f"{number:03}",
                ready.date(),
                ready.time(),
                latest.time(),
                *ends,
                int(row["load"]),
                float(row["revenue"]),
            ]
        )
    book.save(path)


def write_chargers(path: Path) -> None:
    lines = [
        ";".join(row[key] for key in ("id", "lat", "lon", "power_kw", "plugs"))
        for row in rows("chargers.csv")
    ]
    path.write_text(
        "\n".join(["Name;Latitude;Longitude;Power (kW);Connectors", *lines, ""]).replace(".", ",")
    )


def write_prices(path: Path) -> None:
    steps = [(datetime.fromisoformat(row["from"]), float(row["price_per_kwh"])) for row in rows("prices.csv")]
    lines = ['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency"']
    for since in (steps[0][0] + timedelta(hours=hour) for hour in range(24)):
        per_mwh = 400 * max(step for step in steps if step[0] <= since)[1]
        lines.append(
            f'"{since:%d.%m.%Y %H:%M} - {since + timedelta(hours=1):%d.%m.%Y %H:%M}","{per_mwh:.2f}","EUR"'
        )
    path.write_text("\n".join([*lines, ""]))


if __name__ == "__main__":
    write_map(FOLDER / "town.osm.pbf")
    write_bookings(FOLDER / "bookings.xlsx")
    write_chargers(FOLDER / "chargers.csv")
    write_prices(FOLDER / "prices.csv")
