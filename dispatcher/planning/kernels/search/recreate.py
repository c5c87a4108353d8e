"""Putting the pool's requests back one by one, each where it costs least, with a new charge if need be."""

import math

from dispatcher.model.units import Money
from dispatcher.planning.kernels.jit import inlined, inner
from dispatcher.planning.kernels.search.chargers import add_charge, add_stepping_stone
from dispatcher.planning.kernels.search.places import places_for
from dispatcher.planning.kernels.search.sketch import (
    add_request,
    cut,
    refresh,
)
from dispatcher.planning.kernels.search.state import TRIAL, Search, chance, copy_sketch, pick, touch
from dispatcher.planning.kernels.table import NONE

_MOST_STEPPING_STONES = 4
_GO_FAR = 0.1
"""The chance that a request which has another place is tried with several new charges."""


@inner
def recreate(search: Search, seed: int, daring: Money) -> None:
    """With `daring`, a request may lose that much, and fees are overlooked: some only pay together."""
    _shuffle(search)
    for request in search.pool[: search.tally[0].pooled]:
        job = search.problem.requests[request]
        # What was unserved can only have gained a place in the routes that have changed.
        everywhere = search.jobs[request].was_served or request == seed or job.priority > 0
        _insert(search, request, job.revenue + job.priority + daring, everywhere, daring > 0)


@inlined
def _shuffle(search: Search) -> None:
    """By one of several rules, and those with priority first."""
    jobs, pool, tally, requests = search.jobs, search.pool, search.tally[0], search.problem.requests
    rule = pick(tally, 8)
    for count in range(tally.pooled):
        request, index = pool[count], count
        job, rank = requests[request], chance(tally)
        if rule == 0:
            rank = -job.revenue - job.load * (1 + rank)
        elif rule == 1:
            rank += job.latest - job.earliest - job.revenue
        elif rule == 2:
            rank += job.earliest
        elif rule == 3:
            rank -= job.latest
        elif rule == 4:
            rank = -jobs[request].weight * (1 + rank) - job.revenue / (60 + job.service + job.ride_seconds)
        search.ranks[request] = rank
        while index and (-requests[pool[index - 1]].priority, search.ranks[pool[index - 1]]) > (
            -job.priority,
            rank,
        ):
            pool[index], index = pool[index - 1], index - 1
        pool[index] = request


@inner
def _insert(search: Search, request: int, below: Money, everywhere: bool, waives_fees: bool) -> None:
    problem, sketches, visits, tally = search.problem, search.sketches, search.visits, search.tally[0]
    best, flat, next_flat = places_for(search, request, below, everywhere, waives_fees)
    trial, is_placed = TRIAL * len(search.touched), False
    for place in (flat, next_flat):
        if is_placed or place.cost >= best.cost:
            break
        copy_sketch(sketches, visits, place.vehicle, trial)
        add_request(problem, sketches[trial], visits[trial], place.position, request)
        failed = refresh(search, trial, place.position, place.position + 1)
        goes_far = chance(tally) < _GO_FAR or not sketches[place.vehicle].served
        if _charge_for(search, trial, failed, best.cost - place.cost, goes_far):
            touch(search, place.vehicle)
            sketches[trial].is_touched = is_placed = True
            copy_sketch(sketches, visits, trial, place.vehicle)
            search.jobs[request].vehicle = place.vehicle
    if not is_placed and best.vehicle != NONE:
        touch(search, best.vehicle)
        add_request(problem, sketches[best.vehicle], visits[best.vehicle], best.position, request)
        if refresh(search, best.vehicle, best.position, best.position + 1):  # traffic bends the margins
            cut(sketches[best.vehicle], visits[best.vehicle], best.position, 1)
            refresh(search, best.vehicle, best.position, best.position)
        else:
            search.jobs[request].vehicle = best.vehicle


@inlined
def _charge_for(search: Search, slot: int, failed: int, below: Money, goes_far: bool) -> bool:
    for _ in range(_MOST_STEPPING_STONES):
        count = search.sketches[slot].count
        if not failed or add_charge(search, slot, below) < math.inf:
            return True
        if not goes_far or search.sketches[slot].count > count:
            break
        failed, cost = add_stepping_stone(search, slot, failed)
        below -= cost
        if below <= 0:
            break
    return False
