"""From solutions with their power schedules to the plan that is published."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from dispatcher.model.assessment.bill import bill
from dispatcher.model.assessment.shortfalls import beyond_limits, shortfalls_of
from dispatcher.model.plan import Plan, Route, Shortfall, Totals, Unserved
from dispatcher.model.units import KWH_TOLERANCE, Kwh, Money
from dispatcher.planning.output.decoding import route_of
from dispatcher.planning.output.repositioning import repositioned
from dispatcher.planning.power import Schedule
from dispatcher.planning.solution import Solution


class Finished(NamedTuple):
    solution: Solution
    routes: list[Route | None]
    """Each vehicle has one, or None if it stays where it is."""
    objective: Money
    totals: Totals

    @property
    def short(self) -> Kwh:
        missing = 0.0
        for vehicle, route in zip(self.solution.encoded.scenario.vehicles, self.routes, strict=True):
            final = route.stops[-1].arrive_kwh + route.stops[-1].charge_kwh if route else vehicle.initial_kwh
            missing += max(0.0, max(vehicle.end_kwh, vehicle.reserve_kwh) - final)
        return missing

    def beats(self, other: "Finished") -> bool:
        if abs(self.short - other.short) > KWH_TOLERANCE / 2:
            return self.short < other.short
        more_priority = self.solution.priority - other.solution.priority
        return self.objective - other.objective < more_priority - 1e-9


def best_routes(candidates: Iterable[tuple[Solution, Schedule]]) -> Finished:
    """Return the best candidate by the true bill, since the charging stage only guesses
    at peaks and cheap hours.
    """
    best, *others = (_decoded(solution, schedule) for solution, schedule in candidates)
    for other in others:
        if other.beats(best):
            best = other
    return best


def plan_of(finished: Finished, unserved: Iterable[Unserved], bound: Money | None) -> Plan:
    solution, maybe_routes, objective, totals = finished
    scenario, outlook = solution.encoded.scenario, solution.encoded.outlook
    by_vehicle = list(zip(scenario.vehicles, maybe_routes, strict=True))
    routes = tuple(route for route in maybe_routes if route)
    reasons = {why.request: why for why in unserved}
    away = outlook.on_the_road if outlook else ()
    under_way = outlook.under_way if outlook else {}
    shortfalls: list[Shortfall] = []
    for vehicle, route in by_vehicle:
        ends_by = under_way[vehicle.id].ends_by if vehicle.id in under_way else None
        shortfalls += shortfalls_of(scenario, vehicle, route, vehicle.id in away, ends_by)
        if route and vehicle.has_limits:
            shortfalls += beyond_limits(vehicle, route, under_way.get(vehicle.id))
    is_closed = bound is not None and math.isclose(bound, objective, rel_tol=1e-8, abs_tol=1e-5)
    return Plan(
        method=scenario.dispatch.method_run,
        timezone=scenario.timezone,
        objective=objective,
        lower_bound=objective if is_closed else bound,
        totals=totals,
        routes=routes,
        unserved=tuple(reasons[request.id] for request in scenario.requests if request.id in reasons),
        shortfalls=tuple(shortfalls),
        warnings=scenario.warnings,
    )


def _decoded(solution: Solution, schedule: Schedule) -> Finished:
    encoded = solution.encoded
    routes = [route_of(encoded, each, solution.tours[each], schedule) for each in range(len(solution.tours))]
    if encoded.scenario.dispatch.method == "auto" and len(encoded.demand):
        routes = repositioned(encoded, routes)
    under_way = encoded.outlook.under_way if encoded.outlook else {}
    return Finished(
        solution, routes, *bill(encoded.scenario, [route for route in routes if route], under_way)
    )
