"""Which requests are related: near in place, and in time. Worked out when first asked for."""

import math

from dispatcher.planning.compiled.jit import inlined, inner, kernel
from dispatcher.planning.compiled.table import NONE, Floats, Ints
from dispatcher.planning.problem.tables import Problem, RequestRow
from dispatcher.planning.problem.travel import rough_leg
from dispatcher.planning.search.parameters import RUIN
from dispatcher.planning.search.state import Search


@inner
def find_neighbours(search: Search, request_index: int) -> None:
    """Its row ends in NONE if there are too few."""
    problem, request_states, nearest = search.problem, search.request_states, search.neighbours[request_index]
    if not request_states[request_index].has_neighbours:
        request_states[request_index].has_neighbours, found, own = True, 0, problem.requests[request_index]
        search.counters[0].work += 8 * len(request_states)
        for other, request in enumerate(problem.requests):
            if request_states[other].is_possible:
                apart = min(_apart(problem, own, request), _apart(problem, request, own))
                search.ranks[other] = -math.inf if other == request_index else apart
                found = rank_among(nearest, found, other, search.ranks)
        for index in range(found, len(nearest)):
            nearest[index] = NONE


@inlined
def _apart(problem: Problem, first: RequestRow, second: RequestRow) -> float:
    seconds = rough_leg(problem.metric, first.finish, second.pickup)[0]
    takes = first.service + first.ride_seconds + seconds
    waiting, late = second.earliest - first.latest - takes, first.earliest + takes - second.latest
    return seconds + RUIN.waiting_weight * max(0.0, waiting) + RUIN.lateness_weight * max(0.0, late)


@kernel
def nearest_chargers(problem: Problem, nearby: Ints, seconds: Floats) -> None:
    """By place, nearest first."""
    for place in range(len(nearby)):
        nearest, found = nearby[place], 0
        for charger_index, charger in enumerate(problem.chargers):
            seconds[charger_index] = rough_leg(problem.metric, place, charger.place)[0]
            found = rank_among(nearest, found, charger_index, seconds)


@inlined
def rank_among(nearest: Ints, found: int, new: int, distances: Floats) -> int:
    """Put `new` among the `found` nearest, if it belongs there. Returns how many there then are."""
    if found == len(nearest) and distances[new] >= distances[nearest[-1]]:
        return found
    found = min(found + 1, len(nearest))
    index = found - 1
    while index and distances[nearest[index - 1]] > distances[new]:
        nearest[index], index = nearest[index - 1], index - 1
    nearest[index] = new
    return found
