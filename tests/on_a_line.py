"""Scenarios to check on paper: on one line, at 1 km a minute, 0.5 kWh a km and 0.1 a minute driven."""

import dispatcher
from scripts.support.scenarios import MORNING, at, km, line, request, van

__all__ = ["MORNING", "at", "km", "line", "request", "van"]  # shared with the benchmarks


def minutes(time):
    return round((time - MORNING.timestamp()) / 60, 3)


def charger(id="post", x=0, kw=60, price=0.2, **fields):
    return {"id": id, "at": km(x), "power_kw": kw, "price_per_kwh": price, **fields}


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
