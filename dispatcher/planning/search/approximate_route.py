"""Editing an approximate route, and working out its time and energy segments."""

import math

from dispatcher.model.units import Km, Kwh, Seconds
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Table
from dispatcher.planning.problem.tables import Problem, RequestRow, VehicleRow, floor_to_charger, may_serve
from dispatcher.planning.problem.travel import leg
from dispatcher.planning.search.segment import (
    BACKWARD,
    FORWARD,
    NEVER,
    Segment,
    can_join,
    driven,
    later,
    plugged,
    within,
)
from dispatcher.planning.search.state import ApproximateRoute, Search, Visit, prefix, suffix


@inlined
def way_to(problem: Problem, route: ApproximateRoute, origin: int, place: int) -> tuple[Seconds, Km, Kwh]:
    """A route with no end place ends where it is, with the charge to get to a charger if it must keep one."""
    vehicle = problem.vehicles[route.vehicle]
    if place != NONE:
        seconds, km = leg(problem.metric, origin, place)
        return seconds, km, km * vehicle.kwh_per_km
    if route.keeps_reach:
        return (
            0.0,
            0.0,
            max(0.0, vehicle.reserve + problem.reach_km[origin] * vehicle.kwh_per_km - route.final_kwh),
        )
    return 0.0, 0.0, 0.0


@inlined
def after_serving(problem: Problem, vehicle: VehicleRow, request: RequestRow, arrival: Segment) -> Segment:
    begun = later(within(arrival, request.earliest, request.latest), request.service)
    return driven(
        problem.traffic,
        FORWARD,
        begun,
        request.ride_seconds,
        request.ride_km * vehicle.kwh_per_km,
        vehicle.reserve,
    )


@inlined
def leads_on(
    problem: Problem, vehicle: VehicleRow, left: Segment, seconds: Seconds, kwh: Kwh, then: Visit
) -> bool:
    """Whether a vehicle that has `left` can drive this leg to `then`, and do the rest of the route."""
    return can_join(
        vehicle, driven(problem.traffic, FORWARD, left, seconds, kwh, vehicle.reserve), suffix(then)
    )


@inlined
def stays_home(vehicle: VehicleRow, route: ApproximateRoute) -> bool:
    return route.count == 2 and not vehicle.away


@inlined
def make_room(route: ApproximateRoute, visits: Table[Visit], position: int) -> Visit:
    for index in range(route.count, position, -1):
        visits[index] = visits[index - 1]
    route.count += 1
    return visits[position]


@inlined
def add_request(
    problem: Problem, route: ApproximateRoute, visits: Table[Visit], position: int, request_index: int
) -> None:
    visit, request = make_room(route, visits, position), problem.requests[request_index]
    visit.request, visit.charger, visit.place, visit.finish = (
        request_index,
        NONE,
        request.pickup,
        request.finish,
    )
    route.served += 1


@inner
def cut(route: ApproximateRoute, visits: Table[Visit], position: int, count: int) -> None:
    for index in range(position, position + count):
        route.served -= visits[index].request != NONE
    route.count -= count
    for index in range(position, route.count):
        visits[index] = visits[index + count]


@inner
def refresh(search: Search, slot: int, first: int, last: int) -> int:
    """After a change to the legs into positions `first` to `last`. Returns where the route fails, or 0."""
    problem, route, visits = search.problem, search.routes[slot], search.visits[slot]
    vehicle, end = problem.vehicles[route.vehicle], route.count - 1
    search.counters[0].work += 4 * (end + last - first) + 8
    for position in range(first, last + 1):
        visit = visits[position]
        way = way_to(problem, route, visits[position - 1].finish, visit.place)
        visit.seconds, visit.km, visit.leg_kwh = way
    for position in range(first, end + 1):
        _forward(problem, vehicle, route, visits[position - 1], visits[position])
    for position in range(last - 1, 0, -1):
        _backward(problem, vehicle, visits[position], visits[position + 1])
    if visits[end].time < math.inf or (stays_home(vehicle, route) and vehicle.kwh >= route.final_kwh):
        return 0
    while visits[end - 1].time == math.inf:
        end -= 1
    return end


@inlined
def _forward(
    problem: Problem, vehicle: VehicleRow, route: ApproximateRoute, before: Visit, visit: Visit
) -> None:
    floor = vehicle.reserve if visit.request != NONE else route.final_kwh
    floor = floor_to_charger(vehicle, before.kwh) if visit.charger != NONE else floor
    segment = driven(problem.traffic, FORWARD, prefix(before), visit.seconds, visit.leg_kwh, floor)
    visit.load = before.load
    if visit.request != NONE:
        request = problem.requests[visit.request]
        segment = after_serving(problem, vehicle, request, segment)
        if before.load + request.load > vehicle.capacity + 1e-9 or not may_serve(
            problem, route.vehicle, request
        ):
            segment = later(segment, math.inf)
        visit.load += 0.0 if request.has_dropoff else request.load
    elif visit.charger != NONE:
        charger = problem.chargers[visit.charger]
        segment = plugged(segment, vehicle, charger, visit.opens, visit.closes, visit.own_pace)
    else:
        segment = within(segment, -NEVER, min(NEVER, vehicle.closes))
    visit.time, visit.kwh, visit.extra, visit.pace = segment


@inlined
def _backward(problem: Problem, vehicle: VehicleRow, visit: Visit, after: Visit) -> None:
    seconds, kwh, visit.heaviest, visit.riders = after.seconds, after.leg_kwh, after.heaviest, after.riders
    if visit.request != NONE:
        request = problem.requests[visit.request]
        visit.riders -= request.boards
        seconds, kwh = seconds + request.ride_seconds, kwh + request.ride_km * vehicle.kwh_per_km
        segment = driven(problem.traffic, BACKWARD, suffix(after), seconds, kwh, vehicle.reserve)
        segment = within(later(segment, request.service), -request.latest, -request.earliest)
        visit.heaviest = (
            max(request.load, after.heaviest) if request.has_dropoff else request.load + after.heaviest
        )
    else:
        segment = driven(problem.traffic, BACKWARD, suffix(after), seconds, kwh, vehicle.reserve)
        charger = problem.chargers[visit.charger]
        segment = plugged(segment, vehicle, charger, -visit.closes, -visit.opens, visit.own_pace)
    visit.suffix_time, visit.suffix_kwh, visit.suffix_extra, visit.suffix_pace = segment
