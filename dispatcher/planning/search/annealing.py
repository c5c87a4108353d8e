"""The search's loop: ruin, recreate, then keep the result or undo it."""

import math

from dispatcher.model.units import Money
from dispatcher.planning.compiled.jit import inlined, inner, kernel
from dispatcher.planning.compiled.table import NONE, Ints
from dispatcher.planning.search.approximate_route import cut, refresh
from dispatcher.planning.search.charge_moves import add_charge, drop_charges
from dispatcher.planning.search.costing import cost_route
from dispatcher.planning.search.parameters import ANNEALING, RECREATE
from dispatcher.planning.search.recreate import recreate
from dispatcher.planning.search.ruin import ruin
from dispatcher.planning.search.state import (
    BEFORE,
    BEST,
    TRIAL,
    Search,
    copy_route,
    random_below,
    to_pool,
    uniform,
)


@kernel
def anneal(
    search: Search,
    seeds: Ints,
    until: int,
    temperature: Money,
    scale: Money,
    penalty_step: Money,
    forces_seeds: bool,
) -> bool:
    """Iterate until the work done reaches `until`. `scale` is what a request typically costs to serve.

    With `penalty_step`, a request with priority has that added to its penalty in each iteration that
    it stays unserved, until others make way. It then returns True as soon as all are served.
    With `forces_seeds`, an unserved seed is taken on at any loss, to see whether its neighbours then pay.
    """
    counters = search.counters[0]
    while counters.work < until:
        seed = begin_iteration(search, seeds, penalty_step)
        if seed == NONE:
            return True
        is_forced = forces_seeds and search.request_states[seed].vehicle == NONE
        is_kept = ruin(search, seed)
        if is_kept:
            recreate(search, seed, allowed_loss(search, scale), is_forced)
            allowed = -temperature * math.log(uniform(counters))
            for vehicle in search.touched[: counters.touched]:
                is_kept = is_kept and improve_charges(search, vehicle)
            is_kept = is_kept and accept(search, allowed)
        end_iteration(search, is_kept, scale)
    return False


@inlined
def begin_iteration(search: Search, seeds: Ints, penalty_step: Money) -> int:
    """Returns its seed; NONE if there is a `penalty_step` and nothing is left to penalise."""
    counters = search.counters[0]
    counters.iterations, counters.work = counters.iterations + 1, counters.work + 50
    counters.touched = counters.pooled = 0
    seed = int(seeds[random_below(counters, len(seeds))])
    if penalty_step:
        _raise_penalties(search, seeds, penalty_step)
        if not counters.pooled:
            return NONE
        seed = search.pool[random_below(counters, counters.pooled)] if uniform(counters) < 0.5 else seed
    return seed


@inlined
def allowed_loss(search: Search, scale: Money) -> Money:
    counters = search.counters[0]
    return 3 * scale * uniform(counters) if uniform(counters) < RECREATE.loss_chance else 0.0


@inlined
def end_iteration(search: Search, is_kept: bool, scale: Money) -> None:
    counters = search.counters[0]
    if not is_kept:
        _undo(search)
    for vehicle in search.touched[: counters.touched]:
        search.routes[vehicle].is_touched = False
    for request in search.pool[: counters.pooled]:
        search.request_states[request].is_pooled = False
    if counters.behind < -1e-6 * scale:
        _save_best(search)


@inlined
def _raise_penalties(search: Search, seeds: Ints, penalty_step: Money) -> None:
    counters = search.counters[0]
    first = random_below(counters, len(seeds))
    counters.work += len(seeds) // 2
    for index in range(first - len(seeds), first):
        request = search.request_states[seeds[index]]
        if request.vehicle == NONE and search.problem.requests[seeds[index]].priority:
            request.penalty += penalty_step
            if counters.pooled < ANNEALING.most_penalised:
                to_pool(search, seeds[index])


@inlined
def accept(search: Search, allowed: Money) -> bool:
    """Whether the changes cost less than `allowed`."""
    counters, routes, vehicles = search.counters[0], search.routes, len(search.touched)
    penalty = priority = cost = 0.0
    for request_index in search.pool[: counters.pooled]:
        request = search.request_states[request_index]
        change = int(request.vehicle != NONE) - int(request.was_served)
        penalty += change * request.penalty
        priority += change * search.problem.requests[request_index].priority
    for vehicle in search.touched[: counters.touched]:
        cost += routes[vehicle].cost - routes[BEFORE * vehicles + vehicle].cost
    if cost - penalty >= allowed and counters.behind + cost - priority >= 0:
        return False
    counters.behind += cost - priority
    for vehicle in search.touched[: counters.touched]:
        routes[vehicle].is_unsaved = True
    return True


@inner
def improve_charges(search: Search, vehicle: int) -> bool:
    """Cost the route, having dropped needless charges and tried one elsewhere. Returns whether it holds."""
    routes, visits, trial = search.routes, search.visits, TRIAL * len(search.touched)
    route = routes[vehicle]
    if route.count > 2 and visits[vehicle][route.count - 1].time == math.inf:
        return False
    cost_route(search, vehicle)
    if route.count - 2 > route.served and drop_charges(search, vehicle, 0.0):
        cost_route(search, vehicle)
    if route.count - 2 > route.served:
        position, charges = 0, 1 + random_below(search.counters[0], route.count - 2 - route.served)
        while charges:
            position += 1
            charges -= visits[vehicle][position].charger != NONE
        copy_route(routes, visits, vehicle, trial)
        cut(routes[trial], visits[trial], position, 1)
        if not refresh(search, trial, position, position) or add_charge(search, trial, math.inf) < math.inf:
            cost_route(search, trial)
            if routes[trial].cost < route.cost:
                copy_route(routes, visits, trial, vehicle)
    return True


@inlined
def _undo(search: Search) -> None:
    counters = search.counters[0]
    for request in search.pool[: counters.pooled]:
        search.request_states[request].vehicle = NONE
    for vehicle in search.touched[: counters.touched]:
        copy_route(search.routes, search.visits, BEFORE * len(search.touched) + vehicle, vehicle)
        for visit in search.visits[vehicle][: search.routes[vehicle].count]:
            if visit.request != NONE:
                search.request_states[visit.request].vehicle = vehicle


@inlined
def _save_best(search: Search) -> None:
    counters, vehicles = search.counters[0], len(search.touched)
    counters.gained, counters.behind = counters.gained - counters.behind, 0.0
    for vehicle in range(vehicles):
        if search.routes[vehicle].is_unsaved:
            copy_route(search.routes, search.visits, vehicle, BEST * vehicles + vehicle)
            search.routes[vehicle].is_unsaved = False
