"""The ruin step: removing related strings of visits, after Christiaens and Vanden Berghe (2020)."""

import math

from dispatcher.model.units import HOUR
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.travel import leg_to
from dispatcher.planning.search.approximate_route import cut, refresh
from dispatcher.planning.search.charge_moves import add_charge, drop_charges
from dispatcher.planning.search.neighbours import find_neighbours
from dispatcher.planning.search.parameters import RUIN
from dispatcher.planning.search.state import (
    TRIAL,
    Search,
    copy_route,
    random_below,
    to_pool,
    touch,
    uniform,
)


@inner
def ruin(search: Search, seed: int, may_repeat: bool) -> bool:
    """Fill the pool. Returns whether every route still holds."""
    remove_strings(search, seed, may_repeat)
    holds = True
    for vehicle in search.touched[: search.counters[0].touched]:
        holds = holds and _repair(search, vehicle)
    pool_unserved_neighbours(search)
    return holds


@inlined
def remove_strings(search: Search, seed: int, may_repeat: bool) -> None:
    """With `may_repeat`, a long route that passes the seed more than once may lose several."""
    request_states, routes, counters = search.request_states, search.routes, search.counters[0]
    strings, longest = (
        1 + random_below(counters, RUIN.most_strings),
        1 + random_below(counters, RUIN.longest_string),
    )
    crosses, first_gap = uniform(counters) < RUIN.tail_swap_chance, 0
    if request_states[seed].vehicle == NONE:
        to_pool(search, seed)
    find_neighbours(search, seed)
    strings += crosses
    for request in search.neighbours[seed]:
        if request == NONE or strings <= 0:
            break
        vehicle = request_states[request].vehicle
        if vehicle == NONE or routes[vehicle].is_fixed:
            continue
        if routes[vehicle].is_touched and (
            crosses or not may_repeat or routes[vehicle].count < RUIN.long_route * (1 + uniform(counters))
        ):
            continue
        gap, strings = _take_string(search, vehicle, request, longest), strings - 1
        if crosses and counters.touched == 2:
            _swap_tails(search, search.touched[0], first_gap, vehicle, gap)
        elif crosses and uniform(counters) < RUIN.any_partner_chance:
            _swap_with_any(search, vehicle, gap)
            strings -= counters.touched - 1
        crosses, first_gap = crosses and counters.touched < 2, gap


@inlined
def pool_unserved_neighbours(search: Search) -> None:
    request_states = search.request_states
    for taken in search.pool[: search.counters[0].pooled]:
        find_neighbours(search, taken)
        for request in search.neighbours[taken][: RUIN.unserved_neighbours]:
            if request != NONE and request_states[request].vehicle == NONE:
                to_pool(search, request)


@inlined
def _take_string(search: Search, vehicle: int, request: int, longest: int) -> int:
    """Returns the position of the gap."""
    route, visits, counters = search.routes[vehicle], search.visits[vehicle], search.counters[0]
    touch(search, vehicle)
    inner_visits, position = route.count - 2, 1
    while visits[position].request != request:
        position += 1
    taken, spared = 1 + random_below(counters, min(longest, inner_visits)), 0
    if 1 < taken < inner_visits and uniform(counters) < RUIN.split_chance:
        spared = 1 + random_below(counters, min(longest, inner_visits - taken))
    span = taken + spared
    first = min(max(1, position - random_below(counters, span)), inner_visits - span + 1)
    middle = first + 1 + random_below(counters, max(1, taken - 1))
    for index in range(first + span - 1, first - 1, -1):
        if not middle <= index < middle + spared:
            if visits[index].request != NONE:
                to_pool(search, visits[index].request)
            if visits[index].request != NONE or uniform(counters) >= RUIN.keep_charge_chance:
                cut(route, visits, index, 1)
    return first


@inlined
def _swap_with_any(search: Search, vehicle: int, gap: int) -> None:
    """At the same time of day, or the whole route: this is how work gets to an idle vehicle."""
    counters, vehicles = search.counters[0], search.problem.vehicles
    other = random_below(counters, len(search.touched))
    if other != vehicle and not search.routes[other].is_fixed:
        gap = gap if uniform(counters) < 0.7 else 1
        if (
            gap > 1
            and not search.routes[other].served
            and vehicles[other].fee > 0
            and uniform(counters) < 0.9
        ):
            return  # a second fee seldom pays
        position, time = 1, search.visits[vehicle][gap - 1].time
        while position < search.routes[other].count - 1 and search.visits[other][position].time <= time:
            position += 1
        _swap_tails(search, vehicle, gap, other, position)


@inner
def _swap_tails(search: Search, one: int, one_from: int, other: int, other_from: int) -> None:
    routes, trial = search.routes, TRIAL * len(search.touched)
    longer = max(one_from + routes[other].count - other_from, other_from + routes[one].count - one_from)
    if (
        longer <= len(search.visits[one])
        and _may_follow(search, one, one_from, other, other_from)
        and _may_follow(search, other, other_from, one, one_from)
    ):
        touch(search, other)
        copy_route(routes, search.visits, one, trial)
        _graft(search, one, one_from, other, other_from)
        _graft(search, other, other_from, trial, one_from)


@inlined
def _may_follow(search: Search, head: int, head_to: int, tail: int, tail_from: int) -> bool:
    """Whether there is time for it, if the repair gives up one visit on either side of the join."""
    before = search.visits[head][max(0, head_to - 2)]
    after = search.visits[tail][min(search.routes[tail].count - 1, tail_from + 1)]
    seconds = leg_to(search.problem.metric, before.finish, after.place)[0]
    return before.time + seconds * search.lightest_traffic <= -after.suffix_time


@inner
def _graft(search: Search, vehicle: int, position: int, donor: int, donor_from: int) -> None:
    route, visits, given = search.routes[vehicle], search.visits[vehicle], search.routes[donor].count - 1
    cut(route, visits, position, route.count - 1 - position)
    route.count += given - donor_from
    visits[route.count - 1] = visits[position]
    for index in range(donor_from, given):
        visits[position + index - donor_from] = search.visits[donor][index]
        visit = visits[position + index - donor_from]
        if visit.request == NONE:
            visit.own_pace = max(visit.own_pace, HOUR / search.problem.vehicles[vehicle].top_kw)
        else:
            search.request_states[visit.request].vehicle, route.served = vehicle, route.served + 1


@inner
def _repair(search: Search, vehicle: int) -> bool:
    """Add a charge, or give up visits, until the route holds."""
    route, visits = search.routes[vehicle], search.visits[vehicle]
    while True:
        count, failed = route.count, refresh(search, vehicle, 1, route.count - 1)
        if not failed or add_charge(search, vehicle, math.inf) < math.inf:
            break
        if route.count == 2 or route.count > count:
            return False
        position = max(1, min(failed, route.count - 2) - random_below(search.counters[0], 2))
        if visits[position].request != NONE:
            to_pool(search, visits[position].request)
        cut(route, visits, position, 1)
    if route.count - 2 > route.served:
        drop_charges(search, vehicle, 0.5)
    return True
