"""Narrowing the offer of a request to the places beside its neighbours, which keeps a large search quick.

Nearly every insertion that is ever chosen lies just before or after a related stop, or at a route's end.
"""

from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.route.insertion import EVERYWHERE, mark_of
from dispatcher.planning.search.neighbours import find_neighbours
from dispatcher.planning.search.parameters import RECREATE
from dispatcher.planning.search.state import Search


@inlined
def list_nearby_routes(search: Search, request: int, spare: int) -> int:
    """List the routes of the request's neighbours after the touched ones, and mark the positions to try.

    The idle vehicle `spare` is listed too, unless it is NONE. Return how many routes are then listed.
    """
    counters, dropoff = search.counters[0], search.problem.stops[request].partner
    find_neighbours(search, request)
    counters.work += 2 * RECREATE.nearby_requests
    counters.listed_at = counters.work  # No other request is offered at this very amount of work.
    # A ride's cheapest pickup depends on where its dropoff can follow, so it is tried all along each route.
    is_a_ride, count = dropoff != NONE, counters.touched
    for vehicle in search.touched[:count]:
        _mark_anew(search, vehicle, is_a_ride)
    if is_a_ride:
        count = _list_whole_routes(search, request, count)
        find_neighbours(search, dropoff)
        count = _list_whole_routes(search, dropoff, count)
    else:
        for neighbour in search.neighbours[request][1 : RECREATE.nearby_requests + 1]:
            vehicle = _server_of(search, neighbour)
            if vehicle != NONE:
                count = _list(search, vehicle, count, False)
                position = _position_of(search, neighbour, vehicle)
                search.routes[vehicle].nearby_positions |= mark_of(position) | mark_of(position + 1)
    if spare != NONE:
        count = _list(search, spare, count, False)
    return count


@inner
def _list_whole_routes(search: Search, stop: int, count: int) -> int:
    for neighbour in search.neighbours[stop][1 : RECREATE.nearby_a_ride + 1]:
        vehicle = _server_of(search, neighbour)
        if vehicle != NONE:
            count = _list(search, vehicle, count, True)
    return count


@inlined
def _server_of(search: Search, stop: int) -> int:
    """Return the vehicle that makes this stop, or NONE if the search may not change any that does."""
    vehicle = NONE if stop == NONE else search.states[stop].vehicle
    return NONE if vehicle == NONE or search.routes[vehicle].is_fixed else vehicle


@inlined
def _list(search: Search, vehicle: int, count: int, is_whole: bool) -> int:
    """List the route after `count` others, unless it is among them. Return how many are then listed."""
    if search.routes[vehicle].offered_at == search.counters[0].listed_at:
        return count
    _mark_anew(search, vehicle, is_whole)
    search.touched[count] = vehicle
    return count + 1


@inlined
def _mark_anew(search: Search, vehicle: int, is_whole: bool) -> None:
    route = search.routes[vehicle]
    route.offered_at = search.counters[0].listed_at
    route.nearby_positions = EVERYWHERE if is_whole else mark_of(1) | mark_of(route.count - 1)


@inlined
def _position_of(search: Search, stop: int, vehicle: int) -> int:
    """Return where the vehicle's route has this stop. A route that has changed is numbered anew."""
    visits, count, state = search.visits[vehicle], search.routes[vehicle].count, search.states[stop]
    if state.position >= count or visits[state.position].stop != stop:
        search.counters[0].work += count // 2
        for position in range(1, count - 1):
            if visits[position].stop != NONE:
                search.states[visits[position].stop].position = position
    return state.position
