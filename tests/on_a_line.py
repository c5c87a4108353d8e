"""Scenarios to check on paper: on one line, at 1 km a minute, 0.5 kWh a km and 0.1 a minute driven."""

import dispatcher
from tests.random_scenarios import MORNING, at


def km(x):
    return {"x": x, "y": 0}


def minutes(time):
    return round((time - MORNING.timestamp()) / 60, 3)


def van(id="van", x=0, kwh=40, **fields):
    return {"id": id, "start": km(x), "battery_kwh": 40, "initial_kwh": kwh, "kwh_per_km": 0.5, **fields}


def request(id, x, minute, to=None, until=None, revenue=30, **fields):
    dropoff, latest = None if to is None else km(to), None if until is None else at(until)
    times = {"pickup_time": at(minute), "pickup_latest": latest}
    return {"id": id, "pickup": km(x), "dropoff": dropoff, "revenue": revenue, **times, **fields}


def charger(id="post", x=0, kw=60, price=0.2, **fields):
    return {"id": id, "at": km(x), "power_kw": kw, "price_per_kwh": price, **fields}


def line(vehicles, requests=(), chargers=(), **fields):
    document = {
        "start": at(0),
        "network": {"kind": "plane", "speed_kmh": 60},
        "costs": {"drive_per_hour": 6},
        "vehicles": list(vehicles),
        "requests": list(requests),
        "chargers": list(chargers),
    }
    return dispatcher.load(document | fields)


def solved(*tables, **fields):
    return checked(line(*tables, **fields))


def checked(scenario, **options):
    plan = dispatcher.solve(scenario, **options)
    assert dispatcher.check(scenario, plan).violations == ()
    return plan


def replayed(*tables, **fields):
    """A day without noise, whose every plan and whose outcome must keep the rules."""
    return checked_day(line(*tables, **fields))


def checked_day(scenario):
    day = dispatcher.replay(scenario)
    assert dispatcher.check(scenario, day.driven).violations == ()
    assert "plan_rejected" not in alerts(day)
    return day


def alerts(day):
    return [event.details["kind"] for event in day.events if event.type == "alert"]


def stops(plan, kind):
    return [stop for route in plan.routes for stop in route.stops if stop.kind == kind]


def servers(plan):
    return {stop.id: route.vehicle for route in plan.routes for stop in route.stops if stop.kind == "pickup"}


def reasons(plan):
    return {why.request: why.reason for why in plan.unserved}
