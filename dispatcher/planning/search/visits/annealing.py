"""The search's loop, with visits."""

import math

from dispatcher.planning.compiled.jit import inlined, kernel
from dispatcher.planning.compiled.table import NONE, Ints
from dispatcher.planning.itineraries.tables import Itineraries
from dispatcher.planning.search.annealing import (
    accept,
    begin_iteration,
    draw_allowance,
    end_iteration,
    improve_charges,
)
from dispatcher.planning.search.state import Search, Terms, is_making_room, uniform
from dispatcher.planning.search.visits.recreate import recreate
from dispatcher.planning.search.visits.ruin import ruin
from dispatcher.planning.search.visits.surveying import holds_with_its_charges, survey_route


@kernel
def anneal_visits(
    search: Search,
    plans: Itineraries,
    is_first_call: bool,
    seeds: Ints,
    until: int,
    terms: Terms,
) -> bool:
    """As `search.annealing.anneal`. The first call after loading the routes surveys them."""
    counters = search.counters[0]
    for vehicle in range(len(search.touched) if is_first_call else 0):
        if not search.routes[vehicle].is_fixed:
            survey_route(search, plans, vehicle, vehicle, False)
            search.routes[vehicle].cost += plans.heads[vehicle].detour
    while counters.work < until:
        seed = begin_iteration(search, seeds, terms)
        if seed == NONE:
            return True
        is_forced = terms.forces_seeds and search.request_states[seed].vehicle == NONE
        is_kept = ruin(search, plans, seed, not is_making_room(terms))
        if is_kept:
            allowed, detours = -terms.temperature * math.log(uniform(counters)), 0.0
            for vehicle in search.touched[: counters.touched]:
                detours += plans.heads[vehicle].detour
            is_kept = recreate(
                search, plans, seed, draw_allowance(search, terms, allowed - detours, is_forced)
            )
            for vehicle in search.touched[: counters.touched]:
                is_kept = is_kept and _settle(search, plans, vehicle)
            is_kept = is_kept and accept(search, allowed)
        for vehicle in search.touched[: 0 if is_kept else counters.touched]:
            plans.heads[vehicle].count = 0
        end_iteration(search, is_kept, terms.scale)
    return False


@inlined
def _settle(search: Search, plans: Itineraries, vehicle: int) -> bool:
    """Cost the route, with the price of its detours. Returns whether it holds."""
    route, head = search.routes[vehicle], plans.heads[vehicle]
    is_stale = route.count - 2 > route.served or not head.count
    if not improve_charges(search, vehicle) or not holds_with_its_charges(search, plans, vehicle):
        return False
    if is_stale:
        survey_route(search, plans, vehicle, vehicle, False)
    route.cost += head.detour
    return head.holds
