"""The order in which the recreate step offers requests. Those that are hard to place do best to go first."""

import math

import numpy as np

from dispatcher.model.units import Money
from dispatcher.planning.compiled.jit import inlined
from dispatcher.planning.compiled.table import NONE, Floats, Ints
from dispatcher.planning.problem.tables import Problem
from dispatcher.planning.problem.travel import least_costs
from dispatcher.planning.search.parameters import ANNEALING, RECREATE
from dispatcher.planning.search.state import Search, random_below, uniform

_RICHEST, _NARROWEST_WINDOW, _FIRST_TO_OPEN, _LAST_TO_CLOSE, _MOST_PENALISED, _BY_CHANCE = range(6)
_HEAVIEST, _FURTHEST, _NEAREST = range(6, 9)
_MOST_DEPOTS = 50


def seconds_from_home(problem: Problem) -> Floats:
    """Return the drive from each stop to the nearest end place. It is 0 in a re-plan, or with no depots."""
    ends = problem.vehicles["end"]
    if problem.rates.is_live or not len(ends) or (ends == NONE).any():
        return np.zeros(len(problem.stops))
    seconds = np.full(len(problem.reach_km), math.inf)
    some_ends = ends[:: math.ceil(len(ends) / _MOST_DEPOTS)].copy()
    least_costs(problem.metric, some_ends, 1.0, 0.0, seconds)
    return np.asarray(seconds[problem.stops["place"]])


def sorting_rules(problem: Problem, from_home: Floats) -> Ints:
    """List the rules that tell this problem's requests apart, each as often as it is to be drawn."""
    requests = problem.requests
    rules = [_RICHEST, _NARROWEST_WINDOW, _FIRST_TO_OPEN, _LAST_TO_CLOSE, _MOST_PENALISED, *[_BY_CHANCE] * 3]
    if not from_home.any():
        return np.array(rules)
    if _are_alike(requests["earliest"]) and _are_alike(requests["latest"]):
        rules = [_RICHEST, _MOST_PENALISED, *[_BY_CHANCE] * 3]
    elif len(requests) < ANNEALING.many_requests:  # Its windows decide more than its places do.
        return np.array(rules)
    if not _are_alike(requests["load"]):
        rules += [_HEAVIEST] * 3
    return np.array([*rules, _FURTHEST, _FURTHEST, _NEAREST])


def _are_alike(values: Floats) -> bool:
    return bool((values == values[:1]).all())


@inlined
def sort_the_pool(search: Search) -> None:
    """Sort the pool by a rule that is drawn at random, with the requests that have priority first."""
    pool, counters = search.pool, search.counters[0]
    rule = search.sorting_rules[random_below(counters, len(search.sorting_rules))]
    ignores_grades = search.problem.rates.has_grades and uniform(counters) < RECREATE.ungraded_chance
    for count in range(counters.pooled):
        request = pool[count]
        search.ranks[request] = _rank(search, request, rule, uniform(counters))
        key = _sorting_key(search, request, ignores_grades)
        index = count
        while index and _sorting_key(search, pool[index - 1], ignores_grades) > key:
            pool[index] = pool[index - 1]
            index -= 1
        pool[index] = request


@inlined
def _sorting_key(search: Search, request: int, ignores_grades: bool) -> tuple[Money, float]:
    """Two requests may outweigh one of a higher priority, so the grades cannot always decide. Promises do."""
    priority, rates = search.problem.requests[request].priority, search.problem.rates
    if ignores_grades and not (rates.is_live and priority > rates.out_of_reach):
        priority = min(priority, 1.0)
    return -priority, search.ranks[request]


@inlined
def _rank(search: Search, request_index: int, rule: int, chance: float) -> float:
    request = search.problem.requests[request_index]
    if rule == _RICHEST:
        return -request.revenue - request.load * (1 + chance)
    if rule == _NARROWEST_WINDOW:
        return chance + (request.latest - request.earliest - request.revenue)
    if rule == _FIRST_TO_OPEN:
        return chance + request.earliest
    if rule == _LAST_TO_CLOSE:
        return chance - request.latest
    if rule == _MOST_PENALISED:
        per_second = request.revenue / (60 + request.service + request.ride_seconds)
        return -search.states[request_index].penalty * (1 + chance) - per_second
    if rule == _HEAVIEST:
        return -request.load * (1 + chance / 100)
    if rule == _FURTHEST:
        return chance - search.states[request_index].from_home
    if rule == _NEAREST:
        return chance + search.states[request_index].from_home
    return chance
