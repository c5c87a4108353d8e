"""Loading a solution's tours into the search, as approximate routes."""

import math

from dispatcher.planning.charging import TourStop
from dispatcher.planning.compiled.jit import inlined, kernel
from dispatcher.planning.compiled.table import NONE, Floats, Ints, Table
from dispatcher.planning.problem.tables import KWH_EPSILON
from dispatcher.planning.search.approximate_route import add_request, cut, make_room, refresh
from dispatcher.planning.search.charge_moves import charge_terms
from dispatcher.planning.search.costing import cost_route
from dispatcher.planning.search.segment import NEVER
from dispatcher.planning.search.state import BEST, Search, copy_route


@kernel
def load_routes(search: Search, stops: Table[TourStop], first: Ints, short: Floats, eliminated: int) -> None:
    """A vehicle's stops run from its `first` to the next one's. One that cannot be approximated is fixed.

    The requests of the `eliminated` vehicle are then taken from it, and no idle vehicle may start.
    """
    problem, counters, vehicles = search.problem, search.counters[0], len(search.touched)
    counters.behind = counters.gained = 0.0
    counters.fewest_left_out = len(search.request_states)
    for request in search.request_states:
        request.vehicle = NONE
    for vehicle_index in range(vehicles):
        vehicle, route, visits = (
            problem.vehicles[vehicle_index],
            search.routes[vehicle_index],
            search.visits[vehicle_index],
        )
        route.vehicle, route.count, route.served, route.is_unsaved = vehicle_index, 2, 0, False
        start, end = visits[0], visits[1]
        start.request = start.charger = end.request = end.charger = NONE
        start.finish, start.time, start.kwh, start.extra, start.pace = (
            vehicle.start,
            vehicle.free,
            vehicle.kwh,
            0.0,
            1.0,
        )
        end.place, end.heaviest, end.suffix_extra, end.suffix_pace = vehicle.end, 0.0, 0.0, 1.0
        end.suffix_time, end.riders = -min(NEVER, vehicle.closes), 0
        for stop in stops[first[vehicle_index] : first[vehicle_index + 1]]:
            _append(search, vehicle_index, stop)
        route.is_fixed = True
        for attempt in range(2):
            if route.is_fixed:
                route.keeps_reach = vehicle.free < vehicle.reach_until and not attempt
                route.final_kwh = (
                    vehicle.final_kwh
                    - short[vehicle_index]
                    - (KWH_EPSILON / 10 if short[vehicle_index] else 0.0)
                )
                if route.keeps_reach and vehicle.end != NONE:
                    in_reach = vehicle.reserve + vehicle.kwh_per_km * problem.reach_km[vehicle.end]
                    route.final_kwh = max(route.final_kwh, in_reach)
                visits[route.count - 1].suffix_kwh = vehicle.battery + vehicle.reserve - route.final_kwh
                route.is_fixed = refresh(search, vehicle_index, 1, route.count - 1) > 0
        if not route.is_fixed:
            cost_route(search, vehicle_index)
        copy_route(search.routes, search.visits, vehicle_index, BEST * vehicles + vehicle_index)
        if vehicle_index == eliminated and not route.is_fixed:
            _eliminate(search, vehicle_index)
        route.is_fixed |= eliminated != NONE and not route.served


@inlined
def _append(search: Search, vehicle: int, stop: TourStop) -> None:
    problem, route, visits = search.problem, search.routes[vehicle], search.visits[vehicle]
    if stop.visit != NONE:
        add_request(problem, route, visits, route.count - 1, stop.visit)
        search.request_states[stop.visit].vehicle = vehicle
    elif stop.charger != NONE and stop.level - stop.kwh > KWH_EPSILON:
        visit, amount = make_room(route, visits, route.count - 1), stop.level - stop.kwh
        visit.request, visit.charger, visit.place, visit.finish = NONE, stop.charger, stop.place, stop.place
        charger = problem.chargers[stop.charger]
        now = charge_terms(search, vehicle, stop.charger, stop.arrive, stop.kwh, amount, stop.arrive)
        then = charge_terms(search, vehicle, stop.charger, stop.begin, stop.kwh, amount, stop.begin)
        visit.opens = now.opens if now.closes >= stop.done else stop.begin
        visit.closes, visit.price = max(then.closes, stop.done), then.price
        visit.own_pace = min(then.pace, max(1.0, stop.done - stop.begin - charger.plug_in) / amount)


@inlined
def _eliminate(search: Search, vehicle: int) -> None:
    route, visits, counters = search.routes[vehicle], search.visits[vehicle], search.counters[0]
    for position in range(route.count - 2, 0, -1):
        request = visits[position].request
        if request != NONE:
            search.request_states[request].vehicle = NONE
            counters.behind += search.problem.requests[request].priority
            cut(route, visits, position, 1)
    if search.problem.vehicles[vehicle].kwh >= route.final_kwh:
        cut(route, visits, 1, route.count - 2)
    counters.behind -= route.cost
    if refresh(search, vehicle, 1, route.count - 1):
        route.cost = math.inf
    else:
        cost_route(search, vehicle)
    counters.behind, route.is_unsaved = counters.behind + route.cost, True
