"""The field's benchmark files as scenarios: Schneider's E-VRPTW, Solomon, and VRPLIB.

A unit of distance is a km, and one of time a minute. Every request is required, and a vehicle's fee is far
above the length of all routes, so that fewer vehicles come first and distance second.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from dispatcher.files.faults import shown
from dispatcher.files.times import format_time
from dispatcher.model.errors import InputError
from dispatcher.model.units import HOUR, MINUTE

Document = dict[str, Any]

_TIME_ZERO = 946_684_800.0
"""2000-01-01T00:00Z."""
_SCHNEIDER_TERMS = ("tank capacity", "load capacity", "consumption rate", "refueling rate", "velocity")
_VRPLIB_KEYS = set(
    [
        "name",
        "comment",
        "type",
        "dimension",
        "vehicles",
        "capacity",
        "edge_weight",
        "edge_weight_type",
        "edge_weight_format",
        "depot",
        "demand",
        "edge_weight_unit_of_measurement",
        "node_coord",
        "node_coord_type",
        "display_data_type",
        "time_window",
        "service_time",
    ]
)


class _Point(NamedTuple):
    id: str
    at: Mapping[str, float | str]
    demand: float
    ready: float
    due: float
    service: float


def benchmark_reader(text: str) -> Callable[[str], Document] | None:
    """None unless `text` looks like one of the three."""
    head = text[:4000]
    if re.match(r"\s*StringID\s+Type\s", head, re.IGNORECASE):
        return _schneider
    if re.search(r"^\s*VEHICLE\s+NUMBER\s+CAPACITY\s", head, re.MULTILINE):
        return _solomon
    return _vrplib if re.search(r"^\s*(DIMENSION|EDGE_WEIGHT_TYPE)\s*:", head, re.MULTILINE) else None


def _schneider(text: str) -> Document:
    points: dict[str, list[_Point]] = {"d": [], "f": [], "c": []}
    terms = {}
    for number, line in enumerate(
        text.lstrip().splitlines()[1:], 2 + text.count("\n", 0, text.find("tring"))
    ):
        name, *cells = line.lower().split("/") if "/" in line else line.split() or [""]
        if term := next((each for each in _SCHNEIDER_TERMS if each in name and cells), None):
            (terms[term],) = _numbers(cells[:1], number)
        elif len(cells) == 7 and cells[0].lower() in points:
            x, y, *rest = _numbers(cells[1:], number)
            points[cells[0].lower()].append(_Point(name, {"x": x, "y": y}, *rest))
        elif line.strip():
            raise InputError(
                f"line {number}: {shown(line.strip())} is neither a row of 8 columns whose type is d, f or c, "
                "nor one of the five values such as 'Vehicle load capacity /200.0/'."
            )
    if missing := [term for term in _SCHNEIDER_TERMS if term not in terms]:
        raise InputError(f"the line with the {missing[0]} is missing. Check that the file is whole.")
    battery, capacity, per_km, minutes_per_kwh, speed = (terms[term] for term in _SCHNEIDER_TERMS)
    if len(points["d"]) != 1 or minutes_per_kwh <= 0:
        raise InputError("it needs one depot (type d), and an inverse refueling rate above 0.")
    model = {"battery_kwh": battery, "initial_kwh": battery, "kwh_per_km": per_km, "capacity": capacity}
    return _scenario(points["d"][0], points["c"], model, None) | {
        "network": {"kind": "plane", "speed_kmh": speed * HOUR / MINUTE},
        "chargers": [
            {"id": each.id, "at": each.at, "power_kw": HOUR / MINUTE / minutes_per_kwh}
            for each in points["f"]
        ],
    }


def _numbers(cells: Sequence[str], line: int) -> list[float]:
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        numbers = [math.nan]
    if not all(abs(number) < 1e9 for number in numbers):
        raise InputError(f"line {line}: {shown(' '.join(cells))} should hold only numbers, under a billion.")
    return numbers


def _solomon(text: str) -> Document:
    from vrplib.parse import parse_solomon

    # The library reads what is no whole number as -1.
    lines = text.splitlines()
    first = next((number for number, line in enumerate(lines, 1) if "XCOORD" in line), len(lines))
    for number, line in enumerate(lines[first:], first + 1):
        if line.strip() and not re.fullmatch(r"(\s*-?\d{1,9}\b){7}\s*", line):
            raise InputError(f"line {number}: {shown(line.strip())} is not a row of 7 whole numbers.")
    return _parsed(parse_solomon, text, first_id=0)


def _vrplib(text: str) -> Document:
    from vrplib.parse import parse_vrplib

    return _parsed(parse_vrplib, text, first_id=1)


def _parsed(parse: Callable[..., Mapping[str, Any]], text: str, first_id: int) -> Document:
    try:
        return _instance(parse(text, compute_edge_weights=False), first_id)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"it has no {error.args[0].upper()}. Check that the file is whole.") from None
    except (ValueError, RuntimeError, IndexError, TypeError, OverflowError) as error:
        raise InputError(
            f"it cannot be read as a benchmark ({error}). Check that the file is whole."
        ) from None


def _instance(instance: Mapping[str, Any], first_id: int) -> Document:
    if unknown := sorted(set(instance) - _VRPLIB_KEYS):
        raise InputError(f"{unknown[0].upper()} is not supported. Only CVRP and VRPTW files are.")
    if (kind := instance.get("edge_weight_type", "EUC_2D")) != "EUC_2D":
        raise InputError(f"the EDGE_WEIGHT_TYPE {kind} is not supported. Only EUC_2D and EXPLICIT are.")
    count, depots = len(instance["demand"]), list(instance.get("depot", [0]))
    if len(depots) != 1 or count != instance.get("dimension", count):
        raise InputError("it needs one depot, and as many rows in each section as its DIMENSION says.")
    service = instance.get("service_time", 0)
    columns = zip(
        instance["node_coord"],
        instance["demand"],
        instance.get("time_window", [(0, math.inf)] * count),
        service if hasattr(service, "__len__") else [service] * count,
        strict=True,
    )
    points = [
        _Point(str(number), {"x": float(x), "y": float(y)}, *map(float, (demand, ready, due, takes)))
        for number, ((x, y), demand, (ready, due), takes) in enumerate(columns, first_id)
    ]
    depot = points.pop(depots[0])
    model = {"battery_kwh": 1, "initial_kwh": 1, "kwh_per_km": 0, "capacity": float(instance["capacity"])}
    network = {"kind": "plane", "speed_kmh": HOUR / MINUTE}
    return _scenario(depot, points, model, instance.get("vehicles")) | {"network": network}


def _scenario(depot: _Point, customers: Sequence[_Point], model: Document, vehicles: int | None) -> Document:
    def time(minutes: float) -> str:
        return format_time(_TIME_ZERO + minutes * MINUTE, "UTC")

    there_and_back = 2 * sum(math.dist(depot.at.values(), each.at.values()) for each in customers)
    fee = 10 ** math.ceil(math.log10(1 + 2 * there_and_back))
    no_hurry = there_and_back + sum(each.service for each in customers)
    if vehicles is None and depot.due == math.inf and model["capacity"] > 0:
        vehicles = 1 + math.ceil(2 * sum(each.demand for each in customers) / model["capacity"])
    model |= {"start": depot.at, "end": depot.at, "usage_fee": fee}
    model |= {"shift_end": time(depot.due)} if depot.due < math.inf else {}
    return {
        "start": time(depot.ready),
        "costs": {"per_km": 1},
        "vehicles": [{"id": f"v{n + 1}", **model} for n in range(min(vehicles or math.inf, len(customers)))],
        "requests": [
            {
                "id": each.id,
                "pickup": each.at,
                "pickup_time": time(each.ready),
                "pickup_latest": time(each.due if each.due < math.inf else no_hurry),
                "service_min": each.service,
                "load": each.demand,
                "required": True,
            }
            for each in customers
        ],
    }
