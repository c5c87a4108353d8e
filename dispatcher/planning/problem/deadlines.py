"""A re-plan's deadlines: sooner than the window's end by a margin, or later for a promise that is behind.

Both give way only as far as the last plan now needs, so no new work is ever paid for with them.
"""

import math
from collections.abc import Sequence

import numpy as np

from dispatcher.model.plan import Route, Stop
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.series import Traffic
from dispatcher.model.units import TIME_TOLERANCE, Seconds
from dispatcher.planning.compiled.table import Floats
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.problem.tables import Problem
from dispatcher.planning.problem.travel import legs
from dispatcher.planning.problem.visits import DROPOFF, UNLOADING, Visits

_WORTH_A_FARE: Seconds = 10.0
"""So much lateness costs more than the best fare in view."""
_SHARE_OF_PRIORITY = 0.25
"""The most that lateness may cost, so that late stays better than never."""


def set_deadlines(
    problem: Problem, scenario: Scenario, requests: Sequence[Request], outlook: Outlook, visits: Visits | None
) -> None:
    """In the rows of the `visits`, if there are any."""
    if not outlook.may_be_late and not outlook.margin.share:
        return
    numbers: dict[str | None, int] = {request.id: number for number, request in enumerate(requests)}
    allowed = np.array([outlook.may_be_late.get(request.id, 0.0) for request in requests])
    priority, is_protected = problem.requests["priority"], allowed > 0
    if visits:
        problem, aboard = visits.within(problem), [request for own in visits.aboard for request in own]
        allowed[aboard], is_protected[aboard] = 0.0, True  # theirs are set already
        allowed, priority, is_protected = (np.tile(each, 2) for each in (allowed, priority, is_protected))
    rows, traffic = problem.requests, Traffic(scenario.traffic)
    closes = rows["latest"].copy()
    stops = [_stops_by_row(outlook.previous.get(each.id), numbers, visits) for each in scenario.vehicles]
    orders = [list(own) for own in stops]

    # On their own, without the fares and charges that could make way for them.
    needed = _arrivals(problem, traffic, [[r for r in order if is_protected.item(r)] for order in orders])
    for own in stops:
        for row, stop in own.items():
            if stop.late_s:  # it may have had to wait for a charge
                needed[row] = max(needed[row], stop.begin)
    is_late = (allowed > 0) & (outlook.is_lenient | (needed > closes + TIME_TOLERANCE / 100))

    latest = closes
    if outlook.margin.share:
        driving = np.clip(closes - scenario.start, 0.0, outlook.margin.usual_drive)
        planned = _arrivals(problem, traffic, orders)
        planned = np.where(np.isfinite(planned), planned, np.where(allowed > 0, closes, -math.inf))
        soonest = closes - outlook.margin.share * driving
        if visits:
            for row, stop in (item for own in stops for item in own.items()):
                planned[row] = max(planned[row], stop.begin)  # a break or a limit on a ride may hold it up
            sets_down = np.isin(visits.rules.roles["role"], (DROPOFF, UNLOADING))
            soonest = np.where(sets_down, np.maximum(soonest, rows["earliest"]), soonest)
            for order, rides in zip(orders, visits.aboard, strict=True):
                if not set(rides) <= set(order):
                    soonest[list(rides)] = math.inf
        latest = np.minimum(np.maximum(planned, soonest), closes)
    limit = closes + allowed
    rows["latest"][:] = np.where(is_late, limit if outlook.is_lenient else np.minimum(needed, limit), latest)
    rows["due"][:] = np.minimum(closes, rows["latest"])
    per_second = max(1.0, rows["revenue"].max(initial=0.0)) / _WORTH_A_FARE
    most = _SHARE_OF_PRIORITY * priority / np.maximum(1.0, allowed)
    rows["late_cost"][:] = is_late * np.minimum(per_second, most)
    # A deadline before the window opens: the wait until then counts as service.
    early = np.maximum(0.0, np.minimum(rows["earliest"], closes) - rows["latest"])
    rows["earliest"][:] -= early
    rows["service"][:] += early


def _stops_by_row(
    route: Route | None, numbers: dict[str | None, int], visits: Visits | None
) -> dict[int, Stop]:
    """In the route's order."""
    if not route:
        return {}
    if visits:
        return {visit: route.stops[index] for index, visit in visits.along(route, numbers).items()}
    return {numbers[stop.id]: stop for stop in route.stops if stop.kind == "pickup" and stop.id in numbers}


def _arrivals(problem: Problem, traffic: Traffic, orders: list[list[int]]) -> Floats:
    """By request, if these orders were driven from now with no charging. Infinite for one in none."""
    rows, vehicles = problem.requests, problem.vehicles
    earliest, ride, finish = (rows[name].tolist() for name in ("earliest", "ride_seconds", "finish"))
    service = (rows["service"] + rows["setup"]).tolist()
    listed = [request for order in orders for request in order]
    origins = [
        place
        for start, order in zip(vehicles["start"].tolist(), orders, strict=True)
        for place in [start, *(finish[request] for request in order)][:-1]
    ]
    approach = dict(
        zip(listed, legs(problem.metric, origins, rows["pickup"][listed])[0].tolist(), strict=True)
    )
    arrivals = np.full(len(rows), math.inf)
    for time, order in zip(vehicles["free"].tolist(), orders, strict=True):
        for request in order:
            arrivals[request] = time = traffic.arrival(time, approach[request])
            time = traffic.arrival(max(time, earliest[request]) + service[request], ride[request])
    return arrivals
