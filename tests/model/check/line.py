"""A world to check on paper: places on a line, a km a minute, a kWh a km, times in minutes from 08:00."""

from datetime import UTC, datetime

from dispatcher.model.check import check
from dispatcher.model.place import Point
from dispatcher.model.plan import Plan, PowerStep, Route, Stop
from dispatcher.model.scenario import Charger, Request, Scenario, Vehicle
from dispatcher.network.straight_lines import Plane

EIGHT = datetime(2026, 1, 5, 8, tzinfo=UTC).timestamp()
SECOND = 1 / 60


def at(minute):
    return EIGHT + 60 * minute


def km(x):
    return Point(x, 0)


def vehicle(id="v", **fields):
    return Vehicle(id=id, **{"start": km(0), "battery_kwh": 100, "initial_kwh": 50, "kwh_per_km": 1} | fields)


def request(id="a", **fields):
    return Request(id=id, **{"pickup": km(10), "pickup_time": at(10)} | fields)


def charger(id="c", **fields):
    return Charger(id=id, **{"at": km(0), "power_kw": 60} | fields)


def scenario(*records, **fields):
    tables = {
        name: tuple(record for record in records if isinstance(record, kind))
        for name, kind in {"vehicles": Vehicle, "requests": Request, "chargers": Charger}.items()
    }
    return Scenario(**{"network": Plane(60), "start": at(0)} | tables | fields)


def stop(kind, id=None, *, x, arrive, begin=None, depart=None, kwh, **fields):
    begin = arrive if begin is None else begin
    depart = begin if depart is None else depart
    times = {"arrive": at(arrive), "begin": at(begin), "depart": at(depart)}
    return Stop(kind=kind, id=id, at=km(x), arrive_kwh=kwh, **times, **fields)


def start(x=0, depart=0):
    return stop("start", x=x, arrive=depart, kwh=0)


def charge(amount, *, id="c", x=0, arrive=0, kwh=50, profile=(), **times):
    """`profile` is a list of (from, to, kW)."""
    steps = tuple(PowerStep(at(since), at(until), kw) for since, until, kw in profile)
    return stop("charge", id, x=x, arrive=arrive, kwh=kwh, charge_kwh=amount, profile=steps, **times)


def route(*stops, vehicle="v"):
    """These stops, after a start at km 0 at 08:00."""
    return Route(vehicle, (start(), *stops))


def plan(*routes, **fields):
    return Plan(routes=routes, **fields)


def broken(scenario, plan, **options):
    return [violation.rule for violation in check(scenario, plan, **options).violations]
