"""The ruin step with visits: whatever loses its partner leaves the route too."""

import math

from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.itineraries.tables import Itineraries
from dispatcher.planning.search.approximate_route import cut, refresh
from dispatcher.planning.search.charge_moves import add_charge, drop_charges
from dispatcher.planning.search.ruin import pool_unserved_neighbours, remove_strings
from dispatcher.planning.search.state import Search, random_below, to_pool, uniform
from dispatcher.planning.search.visits.surveying import survey_route


@inner
def ruin(search: Search, plans: Itineraries, seed: int, may_repeat: bool) -> bool:
    """Fill the pool with both visits of each request. Returns whether every route still holds."""
    counters, roles, holds = search.counters[0], plans.rules.roles, True
    has_a_dropoff = roles[seed].partner != NONE and search.request_states[seed].vehicle != NONE
    remove_strings(
        search, roles[seed].partner if has_a_dropoff and uniform(counters) < 0.5 else seed, may_repeat
    )
    for vehicle in search.touched[: counters.touched]:
        holds = holds and _repair(search, plans, vehicle)
    pool_unserved_neighbours(search)
    pool_partners(search, plans)
    return holds


@inlined
def pool_partners(search: Search, plans: Itineraries) -> None:
    for visit in search.pool[: search.counters[0].pooled]:
        if plans.rules.roles[visit].partner != NONE:
            to_pool(search, plans.rules.roles[visit].partner)


@inlined
def _repair(search: Search, plans: Itineraries, vehicle: int) -> bool:
    """Add a charge, or give up visits, until the route holds."""
    route, visits = search.routes[vehicle], search.visits[vehicle]
    while True:
        _drop_the_parted(search, plans, vehicle)
        count, failed = route.count, refresh(search, vehicle, 1, route.count - 1)
        if failed and add_charge(search, vehicle, math.inf) < math.inf:
            count, failed = route.count, 0
        if not failed and route.count - 2 > route.served:
            drop_charges(search, vehicle, 0.5)
        failed = failed or survey_route(search, plans, vehicle, vehicle, False)
        if not failed:
            return True
        if not route.served or route.count > count:
            return False
        position = max(1, min(failed, route.count - 2) - random_below(search.counters[0], 2))
        while visits[position].request == NONE:  # a charge would only come back
            cut(route, visits, position, 1)
            position = min(position, route.count - 2)
        to_pool(search, visits[position].request)
        cut(route, visits, position, 1)


@inlined
def _drop_the_parted(search: Search, plans: Itineraries, vehicle: int) -> None:
    route, visits, kept = search.routes[vehicle], search.visits[vehicle], 1
    for position in range(1, route.count):
        visit = visits[position].request
        partner = NONE if visit == NONE else plans.rules.roles[visit].partner
        if partner != NONE and search.request_states[partner].vehicle != vehicle:
            to_pool(search, visit)
            route.served -= 1
        else:
            if kept < position:
                visits[kept] = visits[position]
            kept += 1
    route.count = kept
