"""Which requests are related: near in place, and in time. Worked out when first asked for."""

import math

from dispatcher.planning.compiled.jit import inlined, inner, kernel
from dispatcher.planning.compiled.table import NONE, Floats, Ints
from dispatcher.planning.problem.tables import Problem, RequestRow
from dispatcher.planning.problem.travel import leg
from dispatcher.planning.search.state import Search

_WAITING, _LATENESS = 0.2, 1.0
"""Seconds of driving that one second of each counts for, as in Vidal et al. (2013)."""


@inner
def find_neighbours(search: Search, request: int) -> None:
    """Its row ends in NONE if there are too few."""
    problem, jobs, nearest = search.problem, search.jobs, search.neighbours[request]
    if not jobs[request].has_neighbours:
        jobs[request].has_neighbours, found, own = True, 0, problem.requests[request]
        search.tally[0].work += 8 * len(jobs)
        for other, job in enumerate(problem.requests):
            if jobs[other].is_possible:
                apart = min(_apart(problem, own, job), _apart(problem, job, own))
                search.ranks[other] = -math.inf if other == request else apart
                found = rank_among(nearest, found, other, search.ranks)
        for index in range(found, len(nearest)):
            nearest[index] = NONE


@inlined
def _apart(problem: Problem, first: RequestRow, second: RequestRow) -> float:
    seconds = leg(problem.metric, first.finish, second.pickup)[0]
    takes = first.service + first.ride_seconds + seconds
    waiting, late = second.earliest - first.latest - takes, first.earliest + takes - second.latest
    return seconds + _WAITING * max(0.0, waiting) + _LATENESS * max(0.0, late)


@kernel
def nearest_chargers(problem: Problem, nearby: Ints, seconds: Floats) -> None:
    """By place, nearest first."""
    for place in range(len(nearby)):
        nearest, found = nearby[place], 0
        for charger, post in enumerate(problem.chargers):
            seconds[charger] = leg(problem.metric, place, post.place)[0]
            found = rank_among(nearest, found, charger, seconds)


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
