"""Keeping each approximate route's itinerary up to date."""

import math

from dispatcher.planning.compiled.jit import inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.itineraries.survey import find_slack, survey
from dispatcher.planning.itineraries.tables import Itineraries, set_waypoint
from dispatcher.planning.search.costing import cost_route
from dispatcher.planning.search.state import Search


@inner
def survey_route(search: Search, plans: Itineraries, source: int, slot: int, is_costed: bool) -> int:
    """Write the route in `source` into the itinerary in `slot`. Returns where that fails, or 0.

    Unless the route `is_costed`, its charges take no time beyond plugging in: their amounts may change.
    """
    problem, route, visits = search.problem, search.routes[source], search.visits[source]
    head, points = plans.heads[slot], plans.waypoints[slot]
    head.vehicle, head.count = route.vehicle, route.count
    search.counters[0].work += 3 * route.count + 4
    set_waypoint(points[0], NONE, visits[0].finish, 0.0, 0.0)
    for position in range(1, route.count):
        visit, point = visits[position], points[position]
        set_waypoint(point, visit.request, visit.place, visit.seconds, visit.km)
        if visit.charger != NONE:
            point.earliest, point.latest = visit.opens, math.inf
            point.service = (
                problem.chargers[visit.charger].plug_in + is_costed * visit.amount * visit.own_pace
            )
    failed = survey(problem, plans, slot, -math.inf)
    if not failed:
        find_slack(problem, plans, slot)
    return failed


@inner
def holds_with_its_charges(search: Search, plans: Itineraries, source: int) -> bool:
    """The segments know what charging does to the windows, but not to breaks or to limits on time."""
    route = search.routes[source]
    if not plans.rules.minds_charging_time or route.count - 2 == route.served:
        return True
    cost_route(search, source)
    return not survey_route(search, plans, source, len(plans.heads) - 1, True)
