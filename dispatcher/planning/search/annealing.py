"""The search's loop: ruin, recreate, then keep the result or undo it."""

import math

from dispatcher.model.units import Money
from dispatcher.planning.compiled.jit import inlined, inner, kernel
from dispatcher.planning.compiled.table import NONE, Ints
from dispatcher.planning.search.approximate_route import cut, refresh
from dispatcher.planning.search.charge_moves import add_charge, drop_charges
from dispatcher.planning.search.costing import settle
from dispatcher.planning.search.recreate import recreate
from dispatcher.planning.search.ruin import ruin
from dispatcher.planning.search.state import (
    BEFORE,
    BEST,
    TRIAL,
    Search,
    chance,
    copy_sketch,
    pick,
    to_pool,
)

_DARE = 0.15
"""The chance that an iteration takes on requests at a loss."""
_MOST_URGED = 12


@kernel
def anneal(search: Search, seeds: Ints, until: int, temperature: Money, scale: Money, urge: Money) -> bool:
    """Iterate until the work done reaches `until`. `scale` is what a request typically costs to serve.

    With `urge`, each iteration for which a request with priority stays unserved adds that to its weight,
    until others make way. It then returns True as soon as all are served.
    """
    tally, jobs = search.tally[0], search.jobs
    while tally.work < until:
        tally.iterations, tally.work, tally.touched, tally.pooled = (
            tally.iterations + 1,
            tally.work + 50,
            0,
            0,
        )
        seed = seeds[pick(tally, len(seeds))]
        if urge:
            _urge(search, seeds, urge)
            if not tally.pooled:
                return True
            seed = search.pool[pick(tally, tally.pooled)] if chance(tally) < 0.5 else seed
        is_kept = ruin(search, seed)
        if is_kept:
            recreate(search, seed, 3 * scale * chance(tally) if chance(tally) < _DARE else 0.0)
            is_kept = _judge(search, -temperature * math.log(chance(tally)))
        if not is_kept:
            _undo(search)
        for vehicle in search.touched[: tally.touched]:
            search.sketches[vehicle].is_touched = False
        for request in search.pool[: tally.pooled]:
            jobs[request].is_pooled = False
        if tally.behind < -1e-6 * scale:
            _save_best(search)
    return False


@inlined
def _urge(search: Search, seeds: Ints, urge: Money) -> None:
    tally = search.tally[0]
    first = pick(tally, len(seeds))
    tally.work += len(seeds) // 2
    for index in range(first - len(seeds), first):
        job = search.jobs[seeds[index]]
        if job.vehicle == NONE and search.problem.requests[seeds[index]].priority:
            job.weight += urge
            if tally.pooled < _MOST_URGED:
                to_pool(search, seeds[index])


@inlined
def _judge(search: Search, allowed: Money) -> bool:
    """Whether the changes cost less than `allowed`."""
    tally, sketches, vehicles = search.tally[0], search.sketches, len(search.touched)
    weight = priority = cost = 0.0
    for request in search.pool[: tally.pooled]:
        job = search.jobs[request]
        change = int(job.vehicle != NONE) - int(job.was_served)
        weight += change * job.weight
        priority += change * search.problem.requests[request].priority
    for vehicle in search.touched[: tally.touched]:
        if not _tidy(search, vehicle):
            return False
        cost += sketches[vehicle].cost - sketches[BEFORE * vehicles + vehicle].cost
    if cost - weight >= allowed and tally.behind + cost - priority >= 0:
        return False
    tally.behind += cost - priority
    for vehicle in search.touched[: tally.touched]:
        sketches[vehicle].is_unsaved = True
    return True


@inner
def _tidy(search: Search, vehicle: int) -> bool:
    """Cost the route, having dropped needless charges and tried one elsewhere. Returns whether it holds."""
    sketches, visits, trial = search.sketches, search.visits, TRIAL * len(search.touched)
    sketch = sketches[vehicle]
    if sketch.count > 2 and visits[vehicle][sketch.count - 1].time == math.inf:
        return False
    settle(search, vehicle)
    if sketch.count - 2 > sketch.served and drop_charges(search, vehicle, 0.0):
        settle(search, vehicle)
    if sketch.count - 2 > sketch.served:
        position, charges = 0, 1 + pick(search.tally[0], sketch.count - 2 - sketch.served)
        while charges:
            position += 1
            charges -= visits[vehicle][position].charger != NONE
        copy_sketch(sketches, visits, vehicle, trial)
        cut(sketches[trial], visits[trial], position, 1)
        if not refresh(search, trial, position, position) or add_charge(search, trial, math.inf) < math.inf:
            settle(search, trial)
            if sketches[trial].cost < sketch.cost:
                copy_sketch(sketches, visits, trial, vehicle)
    return True


@inlined
def _undo(search: Search) -> None:
    tally = search.tally[0]
    for request in search.pool[: tally.pooled]:
        search.jobs[request].vehicle = NONE
    for vehicle in search.touched[: tally.touched]:
        copy_sketch(search.sketches, search.visits, BEFORE * len(search.touched) + vehicle, vehicle)
        for visit in search.visits[vehicle][: search.sketches[vehicle].count]:
            if visit.request != NONE:
                search.jobs[visit.request].vehicle = vehicle


@inlined
def _save_best(search: Search) -> None:
    tally, vehicles = search.tally[0], len(search.touched)
    tally.gained, tally.behind = tally.gained - tally.behind, 0.0
    for vehicle in range(vehicles):
        if search.sketches[vehicle].is_unsaved:
            copy_sketch(search.sketches, search.visits, vehicle, BEST * vehicles + vehicle)
            search.sketches[vehicle].is_unsaved = False
