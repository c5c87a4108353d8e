"""The search's loop: ruin, recreate, then keep the result or undo it."""

import math

from dispatcher.model.units import Money
from dispatcher.planning.compiled.jit import inlined, inner, kernel
from dispatcher.planning.compiled.table import NONE, Ints
from dispatcher.planning.search.approximate_route import cut, refresh
from dispatcher.planning.search.bids import Allowance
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
    Terms,
    copy_route,
    is_making_room,
    random_below,
    to_pool,
    uniform,
)


@kernel
def anneal(search: Search, seeds: Ints, until: int, terms: Terms) -> bool:
    """Iterate until the work done reaches `until`. Returns True if it was making room, and has made it."""
    counters = search.counters[0]
    while counters.work < until:
        seed = begin_iteration(search, seeds, terms)
        if seed == NONE:
            return True
        is_forced = terms.forces_seeds and search.request_states[seed].vehicle == NONE
        is_kept = ruin(search, seed, not is_making_room(terms))
        if is_kept:
            allowed = -terms.temperature * math.log(uniform(counters))
            is_kept = recreate(search, seed, draw_allowance(search, terms, allowed, is_forced))
            for vehicle in search.touched[: counters.touched]:
                is_kept = is_kept and improve_charges(search, vehicle)
            is_kept = is_kept and accept(search, allowed)
        end_iteration(search, is_kept, terms.scale)
    return False


@inlined
def begin_iteration(search: Search, seeds: Ints, terms: Terms) -> int:
    """Returns its seed; NONE if it was making room, and none is needed."""
    counters = search.counters[0]
    counters.iterations, counters.work = counters.iterations + 1, counters.work + 50
    counters.touched = counters.pooled = 0
    seed = int(seeds[random_below(counters, len(seeds))])
    if terms.penalty_step:
        _move_penalties(search, seeds, terms)
        counters.fewest_left_out = min(counters.fewest_left_out, counters.pooled)
        if counters.pooled and uniform(counters) < 0.5:
            seed = search.pool[random_below(counters, counters.pooled)]
    return NONE if is_making_room(terms) and not counters.pooled else seed


@inner
def draw_allowance(search: Search, terms: Terms, allowed: Money, is_forced: bool) -> Allowance:
    """After the ruin, for an iteration that will be kept if it costs less than `allowed`."""
    counters, routes, budget = search.counters[0], search.routes, math.inf
    loss = 3 * terms.scale * uniform(counters) if uniform(counters) < RECREATE.loss_chance else 0.0
    if not is_forced and not is_making_room(terms):
        budget = allowed + RECREATE.budget_margin * terms.scale
        for vehicle in search.touched[: counters.touched]:
            cost_route(search, vehicle)
            budget += routes[BEFORE * len(search.touched) + vehicle].cost - routes[vehicle].cost
        for request in search.pool[: counters.pooled]:
            state, revenue = search.request_states[request], search.problem.requests[request].revenue
            budget += revenue if state.was_served else max(0.0, revenue + state.penalty)
    is_nearby = uniform(counters) < terms.nearby_chance
    return Allowance(budget, loss, is_forced, is_making_room(terms), is_nearby)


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
def _move_penalties(search: Search, seeds: Ints, terms: Terms) -> None:
    """Pools the requests with priority that are unserved."""
    counters = search.counters[0]
    first = random_below(counters, len(seeds))
    counters.work += len(seeds) // 2
    fall = ANNEALING.penalty_fall if terms.least_penalty and not counters.iterations % 64 else 0.0
    for index in range(first - len(seeds), first):
        request = search.request_states[seeds[index]]
        if fall and request.penalty > terms.least_penalty:
            request.penalty -= fall * (request.penalty - terms.least_penalty)
        if request.vehicle == NONE and search.problem.requests[seeds[index]].priority:
            request.penalty += terms.penalty_step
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
        route, before = routes[vehicle], routes[BEFORE * vehicles + vehicle]
        cost += route.cost - before.cost
        if priority < 0 and before.served and not route.served and search.problem.vehicles[vehicle].fee:
            return False  # its fee would outbid the penalties, and keep those requests out for good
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
