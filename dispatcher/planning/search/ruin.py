"""Taking related strings of visits out of a few routes, after Christiaens and Vanden Berghe (2020)."""

import math

from dispatcher.model.units import HOUR
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.search.approximate_route import cut, refresh
from dispatcher.planning.search.charge_moves import add_charge, drop_charges
from dispatcher.planning.search.neighbours import find_neighbours
from dispatcher.planning.search.state import (
    TRIAL,
    Search,
    chance,
    copy_sketch,
    pick,
    to_pool,
    touch,
)

_MOST_ROUTES, _LONGEST_STRING = 4, 10
_SPLIT, _CROSS, _ANY_PARTNER, _KEEP_CHARGE = 0.3, 0.3, 0.3, 0.5
"""The chances of sparing a string's middle, of swapping two routes' tails, of the second route being an
unrelated one, and of a charge in a string staying."""
_WAITING_NEIGHBOURS = 16
"""Of each request taken out: those that are unserved get a try at the gap."""


@inner
def ruin(search: Search, seed: int) -> bool:
    """Fill the pool. Returns whether every route still holds."""
    jobs, sketches, tally = search.jobs, search.sketches, search.tally[0]
    routes, longest = 1 + pick(tally, _MOST_ROUTES), 1 + pick(tally, _LONGEST_STRING)
    crosses, holds, first_gap = chance(tally) < _CROSS, True, 0
    if jobs[seed].vehicle == NONE:
        to_pool(search, seed)
    find_neighbours(search, seed)
    for request in search.neighbours[seed]:
        if request == NONE or tally.touched >= routes + crosses:
            break
        vehicle = jobs[request].vehicle
        if vehicle == NONE or sketches[vehicle].is_touched or sketches[vehicle].is_fixed:
            continue
        gap = _take_string(search, vehicle, request, longest)
        if crosses and tally.touched == 2:
            _swap_tails(search, search.touched[0], first_gap, vehicle, gap)
        elif crosses and tally.touched == 1 and chance(tally) < _ANY_PARTNER:
            _swap_with_any(search, vehicle, gap)
        first_gap = gap
    for vehicle in search.touched[: tally.touched]:
        holds = holds and _mend(search, vehicle)
    for taken in search.pool[: tally.pooled]:
        find_neighbours(search, taken)
        for request in search.neighbours[taken][:_WAITING_NEIGHBOURS]:
            if request != NONE and jobs[request].vehicle == NONE:
                to_pool(search, request)
    return holds


@inlined
def _take_string(search: Search, vehicle: int, request: int, longest: int) -> int:
    """Returns the position of the gap."""
    sketch, visits, tally = search.sketches[vehicle], search.visits[vehicle], search.tally[0]
    touch(search, vehicle)
    inner_visits, position = sketch.count - 2, 1
    while visits[position].request != request:
        position += 1
    taken, spared = 1 + pick(tally, min(longest, inner_visits)), 0
    if 1 < taken < inner_visits and chance(tally) < _SPLIT:
        spared = 1 + pick(tally, min(longest, inner_visits - taken))
    span = taken + spared
    first = min(max(1, position - pick(tally, span)), inner_visits - span + 1)
    middle = first + 1 + pick(tally, max(1, taken - 1))
    for index in range(first + span - 1, first - 1, -1):
        if not middle <= index < middle + spared:
            if visits[index].request != NONE:
                to_pool(search, visits[index].request)
            if visits[index].request != NONE or chance(tally) >= _KEEP_CHARGE:
                cut(sketch, visits, index, 1)
    return first


@inlined
def _swap_with_any(search: Search, vehicle: int, gap: int) -> None:
    """At the same time of day, or the whole route: this is how work gets to an idle vehicle."""
    tally = search.tally[0]
    other = pick(tally, len(search.touched))
    if other != vehicle and not search.sketches[other].is_fixed:
        touch(search, other)
        gap = gap if chance(tally) < 0.7 else 1
        position, time = 1, search.visits[vehicle][gap - 1].time
        while position < search.sketches[other].count - 1 and search.visits[other][position].time <= time:
            position += 1
        _swap_tails(search, vehicle, gap, other, position)


@inner
def _swap_tails(search: Search, one: int, one_from: int, other: int, other_from: int) -> None:
    sketches, trial = search.sketches, TRIAL * len(search.touched)
    longer = max(one_from + sketches[other].count - other_from, other_from + sketches[one].count - one_from)
    if longer <= len(search.visits[one]):
        copy_sketch(sketches, search.visits, one, trial)
        _graft(search, one, one_from, other, other_from)
        _graft(search, other, other_from, trial, one_from)


@inner
def _graft(search: Search, vehicle: int, position: int, donor: int, donor_from: int) -> None:
    sketch, visits, given = search.sketches[vehicle], search.visits[vehicle], search.sketches[donor].count - 1
    cut(sketch, visits, position, sketch.count - 1 - position)
    sketch.count += given - donor_from
    visits[sketch.count - 1] = visits[position]
    for index in range(donor_from, given):
        visits[position + index - donor_from] = search.visits[donor][index]
        visit = visits[position + index - donor_from]
        if visit.request == NONE:
            visit.own_pace = max(visit.own_pace, HOUR / search.problem.vehicles[vehicle].top_kw)
        else:
            search.jobs[visit.request].vehicle, sketch.served = vehicle, sketch.served + 1


@inner
def _mend(search: Search, vehicle: int) -> bool:
    """Add a charge, or give up visits, until the route holds."""
    sketch, visits = search.sketches[vehicle], search.visits[vehicle]
    while True:
        count, failed = sketch.count, refresh(search, vehicle, 1, sketch.count - 1)
        if not failed or add_charge(search, vehicle, math.inf) < math.inf:
            break
        if sketch.count == 2 or sketch.count > count:
            return False
        position = max(1, min(failed, sketch.count - 2) - pick(search.tally[0], 2))
        if visits[position].request != NONE:
            to_pool(search, visits[position].request)
        cut(sketch, visits, position, 1)
    if sketch.count - 2 > sketch.served:
        drop_charges(search, vehicle, 0.5)
    return True
