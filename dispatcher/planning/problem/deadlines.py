"""A re-plan's deadlines: sooner than the window's end by a margin, or later for a promise that is behind.

Both give way only as far as the last plan now needs, so no new work is ever paid for with them.
"""

import math
from collections.abc import Sequence

import numpy as np

from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.series import Traffic
from dispatcher.model.units import TIME_TOLERANCE, Seconds
from dispatcher.planning.compiled.table import Floats
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.problem.tables import Problem
from dispatcher.planning.problem.travel import legs

_WORTH_A_FARE: Seconds = 10.0
"""So much lateness costs more than the best fare in view."""
_SHARE_OF_PRIORITY = 0.25
"""The most that lateness may cost, so that late stays better than never."""


def set_deadlines(
    problem: Problem, scenario: Scenario, requests: Sequence[Request], outlook: Outlook
) -> None:
    if not outlook.may_be_late and not outlook.margin.share:
        return
    rows, numbers = problem.requests, {request.id: number for number, request in enumerate(requests)}
    closes = rows["latest"].copy()
    allowed = np.array([outlook.may_be_late.get(request.id, 0.0) for request in requests])
    orders = [
        [numbers[stop.id] for stop in route.stops if stop.kind == "pickup" and stop.id in numbers]
        if (route := outlook.previous.get(vehicle.id))
        else []
        for vehicle in scenario.vehicles
    ]
    traffic, is_protected = Traffic(scenario.traffic), (allowed > 0).tolist()

    # On their own, without the fares and charges that could make way for them.
    needed = _arrivals(problem, traffic, [[r for r in order if is_protected[r]] for order in orders])
    for route in outlook.previous.values():
        for stop in route.stops if any(stop.late_s for stop in route.stops) else ():
            if stop.late_s and stop.id in numbers:  # it may have had to wait for a charge
                needed[numbers[stop.id]] = max(needed[numbers[stop.id]], stop.begin)
    is_late = (allowed > 0) & (outlook.is_lenient | (needed > closes + TIME_TOLERANCE / 100))

    latest = closes
    if outlook.margin.share:
        driving = np.clip(closes - scenario.start, 0.0, outlook.margin.usual_drive)
        planned = _arrivals(problem, traffic, orders)
        planned = np.where(np.isfinite(planned), planned, np.where(allowed > 0, closes, -math.inf))
        latest = np.clip(planned, closes - outlook.margin.share * driving, closes)
    limit = closes + allowed
    rows["latest"][:] = np.where(is_late, limit if outlook.is_lenient else np.minimum(needed, limit), latest)
    rows["due"][:] = np.minimum(closes, rows["latest"])
    per_second = max(1.0, rows["revenue"].max(initial=0.0)) / _WORTH_A_FARE
    most = _SHARE_OF_PRIORITY * rows["priority"] / np.maximum(1.0, allowed)
    rows["late_cost"][:] = is_late * np.minimum(per_second, most)
    # A deadline before the window opens: the wait until then counts as service.
    early = np.maximum(0.0, rows["earliest"] - rows["latest"])
    rows["earliest"][:] -= early
    rows["service"][:] += early


def _arrivals(problem: Problem, traffic: Traffic, orders: list[list[int]]) -> Floats:
    """By request, if these orders were driven from now with no charging. Infinite for one in none."""
    rows, vehicles = problem.requests, problem.vehicles
    earliest, service, ride, finish = (
        rows[name].tolist() for name in ("earliest", "service", "ride_seconds", "finish")
    )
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
