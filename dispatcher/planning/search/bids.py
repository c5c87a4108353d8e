"""In what order the recreate step offers requests, to which vehicles, and at what cost."""

import math
from typing import NamedTuple

from dispatcher.model.units import Money
from dispatcher.planning.compiled.jit import inlined
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.search.neighbours import find_neighbours
from dispatcher.planning.search.parameters import RECREATE
from dispatcher.planning.search.state import (
    Search,
    random_below,
    to_pool,
    touch,
    uniform,
)


class Allowance(NamedTuple):
    """What one iteration's insertions may cost, and where they may go."""

    budget: Money
    """For all of them. Beyond it the iteration would be undone, so it is given up."""
    loss: Money
    """That each request may make, with fees overlooked: some only pay together."""
    is_forced: bool
    """The seed goes in first, at any cost."""
    by_priority: bool
    """A request may cost all of its priority, and not just its penalty."""
    is_nearby: bool


class Bid(NamedTuple):
    """The terms on which one request is offered."""

    below: Money
    vehicles: int
    """How many from the start of `Search.touched`; NONE for the whole fleet."""
    waives_fees: bool


@inlined
def forced_bid(search: Search, goes_anywhere: bool) -> Bid:
    return Bid(math.inf, NONE if goes_anywhere else search.counters[0].touched, not goes_anywhere)


@inlined
def bid_for(search: Search, request: int, seed: int, allowance: Allowance, budget: Money) -> Bid:
    row, state = search.problem.requests[request], search.request_states[request]
    below = row.revenue + (row.priority if allowance.by_priority else state.penalty) + allowance.loss
    vehicles = NONE
    if not (state.was_served or request == seed or row.priority > 0):
        vehicles = search.counters[0].touched  # it can only have gained a place where routes have changed
    elif allowance.is_nearby:
        vehicles = _list_nearby_routes(search, request)
    return Bid(min(below, budget), vehicles, allowance.loss > 0)


@inlined
def spent_on(search: Search, request: int, insertion: Money) -> Money:
    """Of the budget: what the `insertion` cost, or else what is lost without the request."""
    state = search.request_states[request]
    lost = search.problem.requests[request].revenue + state.penalty
    return insertion if state.vehicle != NONE else lost if state.was_served else max(0.0, lost)


@inlined
def _list_nearby_routes(search: Search, request: int) -> int:
    """After the touched ones, in `Search.touched`. Returns how many are then listed."""
    counters, count = search.counters[0], search.counters[0].touched
    find_neighbours(search, request)
    counters.work += RECREATE.nearby_requests
    for neighbour in search.neighbours[request][: RECREATE.nearby_requests]:
        vehicle = NONE if neighbour == NONE else search.request_states[neighbour].vehicle
        if vehicle != NONE:
            route = search.routes[vehicle]
            if not route.is_touched and route.offered_at != counters.work:
                route.offered_at, search.touched[count], count = counters.work, vehicle, count + 1
    return count


@inlined
def prepare_group(search: Search, seed: int) -> bool:
    """Pool all its unserved neighbours. Returns whether it may go to any vehicle.

    The cheapest vehicle for it may have no room for the others, so often only a few are offered it.
    """
    for request in search.neighbours[seed]:
        if request != NONE and search.request_states[request].vehicle == NONE:
            to_pool(search, request)
    if uniform(search.counters[0]) < RECREATE.cheapest_vehicle_chance:
        return True
    vehicle = random_below(search.counters[0], len(search.touched))
    if not search.routes[vehicle].is_fixed:
        touch(search, vehicle)
    return False


@inlined
def shuffle(search: Search) -> None:
    """By one of several rules, and those with priority first."""
    request_states, pool, counters, requests = (
        search.request_states,
        search.pool,
        search.counters[0],
        search.problem.requests,
    )
    rule = random_below(counters, 8)
    for count in range(counters.pooled):
        request_index, index = pool[count], count
        request, rank = requests[request_index], uniform(counters)
        if rule == 0:
            rank = -request.revenue - request.load * (1 + rank)
        elif rule == 1:
            rank += request.latest - request.earliest - request.revenue
        elif rule == 2:
            rank += request.earliest
        elif rule == 3:
            rank -= request.latest
        elif rule == 4:
            rank = -request_states[request_index].penalty * (1 + rank) - request.revenue / (
                60 + request.service + request.ride_seconds
            )
        search.ranks[request_index] = rank
        while index and (-requests[pool[index - 1]].priority, search.ranks[pool[index - 1]]) > (
            -request.priority,
            rank,
        ):
            pool[index], index = pool[index - 1], index - 1
        pool[index] = request_index
