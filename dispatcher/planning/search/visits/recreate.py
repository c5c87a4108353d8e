"""The recreate step with visits: each request goes where it costs least, with a charge if need be."""

import math
from typing import NamedTuple

from dispatcher.model.units import Money
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.itineraries.placement import Offer, cheapest_placement
from dispatcher.planning.itineraries.tables import Itineraries
from dispatcher.planning.problem.tables import may_serve, own_rates
from dispatcher.planning.problem.travel import factor_at, leg
from dispatcher.planning.search.approximate_route import add_request, after_serving, leads_on, refresh, way_to
from dispatcher.planning.search.bids import (
    Allowance,
    Bid,
    bid_for,
    forced_bid,
    prepare_group,
    shuffle,
    spent_on,
)
from dispatcher.planning.search.parameters import RECREATE
from dispatcher.planning.search.recreate import charge_for
from dispatcher.planning.search.segment import FORWARD, driven
from dispatcher.planning.search.state import TRIAL, Search, copy_route, prefix, touch, uniform
from dispatcher.planning.search.visits.ruin import pool_partners
from dispatcher.planning.search.visits.surveying import holds_with_its_charges, survey_route


class Insertion(NamedTuple):
    cost: Money
    vehicle: int
    first: int
    second: int
    """As in a `Placement`."""


@inner
def recreate(search: Search, plans: Itineraries, seed: int, allowance: Allowance) -> bool:
    """As `search.recreate.recreate`."""
    goes_anywhere, budget = allowance.is_forced and prepare_group(search, seed), allowance.budget
    if allowance.is_forced:
        pool_partners(search, plans)
    shuffle(search)
    for index in range(-1 if allowance.is_forced else 0, search.counters[0].pooled):
        visit = seed if index < 0 else search.pool[index]
        if search.request_states[visit].vehicle == NONE and 2 * visit < len(search.request_states):
            bid = (
                forced_bid(search, goes_anywhere)
                if index < 0
                else bid_for(search, visit, seed, allowance, budget)
            )
            budget -= spent_on(search, visit, _place(search, plans, visit, bid))
            if budget < 0:
                return False
    return True


@inlined
def _place(search: Search, plans: Itineraries, request: int, bid: Bid) -> Money:
    """Returns what it costs if it finds a place, without any new charges.

    The quick tests seldom err, so unless time has a price, they get one try on their own.
    """
    state, rules = search.request_states[request], plans.rules
    is_priced = rules.prices_rides or search.problem.rates.is_live
    for is_surveyed in range(int(is_priced), 1 if rules.goes_by_windows else 2):
        best, flat, next_flat = _best_insertions(search, plans, request, bid, is_surveyed > 0)
        for place in (flat, next_flat, best):
            if place.vehicle != NONE and place.cost <= best.cost:
                _insert(search, plans, request, place, best.cost - place.cost)
                if state.vehicle != NONE:
                    return place.cost
        if best.vehicle == flat.vehicle == NONE:
            break
    return math.inf


@inlined
def _best_insertions(
    search: Search,
    plans: Itineraries,
    request: int,
    bid: Bid,
    is_surveyed: bool,
) -> tuple[Insertion, Insertion, Insertion]:
    """The cheapest that holds, and the two cheapest that only lack charge."""
    problem, counters, row = search.problem, search.counters[0], search.problem.requests[request]
    factor = factor_at(problem.traffic, row.earliest)
    best = flat = next_flat = Insertion(bid.below, NONE, 0, 0)
    for index in range(len(search.touched) if bid.vehicles == NONE else bid.vehicles):
        number = index if bid.vehicles == NONE else search.touched[index]
        route, vehicle = search.routes[number], problem.vehicles[number]
        fixed = 0.0 if route.served or bid.waives_fees else vehicle.fee
        counters.work += 1
        if route.is_fixed or fixed > best.cost or not may_serve(problem, number, row):
            continue
        if not plans.heads[number].count:
            survey_route(search, plans, number, number, False)
        rates = own_rates(problem.rates, vehicle)
        fixed -= rates.change_penalty if row.last_vehicle == number else 0.0
        uniform(counters)
        per_km, luck = rates.km + route.marginal * vehicle.kwh_per_km, counters.random_state | 1
        found = cheapest_placement(
            problem,
            plans,
            number,
            Offer(request, rates.drive_second * factor, per_km, best.cost - fixed, luck, is_surveyed),
        )
        counters.work += found.work
        if found.first:
            place = Insertion(found.cost + fixed, number, found.first, found.second)
            if not vehicle.kwh_per_km or _has_the_charge(search, plans, request, place):
                best = place
            elif place.cost < flat.cost:
                flat, next_flat = place, flat
            elif flat.cost < place.cost < next_flat.cost:
                next_flat = place
    return best, flat, next_flat


@inner
def _has_the_charge(search: Search, plans: Itineraries, request: int, place: Insertion) -> bool:
    problem, route, visits = search.problem, search.routes[place.vehicle], search.visits[place.vehicle]
    vehicle, last = problem.vehicles[place.vehicle], max(place.first, place.second)
    segment, here = prefix(visits[place.first - 1]), visits[place.first - 1].finish
    search.counters[0].work += 4 * (last - place.first + 2)
    for position in range(place.first - 1, last + (place.second > 0)):
        visit = request if position < place.first else visits[position].request
        visit = plans.rules.roles[request].partner if position == last else visit
        if visit == NONE:  # a charge with it aboard: only a trial can tell
            return False
        row = problem.requests[visit]
        seconds, km = leg(problem.metric, here, row.pickup)
        arrival = driven(problem.traffic, FORWARD, segment, seconds, km * vehicle.kwh_per_km, vehicle.reserve)
        segment, here = after_serving(problem, vehicle, row, arrival), row.pickup
    seconds, _, kwh = way_to(problem, route, here, visits[last].place)
    return leads_on(problem, vehicle, segment, seconds, kwh, visits[last])


@inner
def _insert(search: Search, plans: Itineraries, request: int, place: Insertion, for_charges: Money) -> None:
    """If it holds, with new charges that cost less than `for_charges`."""
    problem, routes, visits, number = search.problem, search.routes, search.visits, place.vehicle
    trial, partner = TRIAL * len(search.touched), plans.rules.roles[request].partner
    copy_route(routes, visits, number, trial)
    if place.second:
        add_request(problem, routes[trial], visits[trial], place.second, partner)
    add_request(problem, routes[trial], visits[trial], place.first, request)
    failed = refresh(search, trial, place.first, max(place.first + 1, place.second + 2))
    if failed:
        goes_far = uniform(search.counters[0]) < RECREATE.several_charges_chance or not routes[number].served
        if not for_charges or not charge_for(search, trial, failed, for_charges, goes_far):
            return
    if not holds_with_its_charges(search, plans, trial) or survey_route(search, plans, trial, number, False):
        plans.heads[number].count = 0
        return
    touch(search, number)
    routes[trial].is_touched = True
    copy_route(routes, visits, trial, number)
    search.request_states[request].vehicle = number
    if place.second:
        search.request_states[partner].vehicle = number
