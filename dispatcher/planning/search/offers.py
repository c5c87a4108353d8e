"""Offering a request to the routes, to find where it costs least.

Under any of the rules in `problem/rules.py`, the places come from `route/insertion.py`, as they do outside
the search. Where neither the request nor the route has any, the route's segments answer for time, charge and
load at once, so a scan of them needs no itinerary at all. That scan is most of the search's time for taxis
and couriers, which is why it is kept as a short cut.
"""

import math
from typing import NamedTuple

from dispatcher.model.units import Money
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.rules import RIDE_PRICE
from dispatcher.planning.problem.tables import LOAD_EPSILON, delay_cost, has_reloads, may_serve
from dispatcher.planning.problem.travel import after_driving, factor_at, leg, leg_to
from dispatcher.planning.route.insertion import (
    EVERYWHERE,
    NO_RELOAD,
    RELOAD_FIRST,
    RELOAD_NEXT,
    Offer,
    cheapest_placement,
    mark_of,
    needs_a_survey,
)
from dispatcher.planning.route.reloading import cheapest_with_a_reload
from dispatcher.planning.search.approximate_route import (
    after_serving,
    fits_between,
    leads_on,
    stays_home,
    way_to,
)
from dispatcher.planning.search.bids import Bid
from dispatcher.planning.search.parameters import RECREATE
from dispatcher.planning.search.segment import FINE_TIME_EPSILON, FORWARD, Segment, driven
from dispatcher.planning.search.state import ApproximateRoute, Search, prefix, uniform
from dispatcher.planning.search.surveying import survey_route


class Insertion(NamedTuple):
    cost: Money
    vehicle: int
    first: int
    second: int
    reload: int
    """These three are as in a `Placement`."""
    is_a_guess: bool
    """It has passed only the quick tests, under rules for which those may err."""


class Choices(NamedTuple):
    """These are the cheapest insertion that holds, and the two cheapest that only lack charge."""

    best: Insertion
    flat: Insertion
    next_flat: Insertion


@inlined
def best_insertions(
    search: Search, request: int, bid: Bid, surveys_all: bool, needs_a_reload: bool
) -> Choices:
    """Offer the request to the vehicles of the bid. Without `surveys_all`, some choices may be guesses.

    If it `needs_a_reload`, only the places that bring a new one are tried.
    """
    search.counters[0].work += 20 + _offered(search, bid)
    nowhere = Insertion(bid.below, NONE, 0, 0, NO_RELOAD, False)
    choices, has_rules = Choices(nowhere, nowhere, nowhere), True
    if not search.problem.stops[request].rules and not needs_a_reload:
        choices, has_rules = _scan_segments(search, request, bid)
    if has_rules:
        if not needs_a_reload:
            choices = _place_by_rules(search, request, bid, surveys_all, choices, False)
        if has_reloads(search.problem):  # these come last, since most then cost too much to be tried
            choices = _place_by_rules(search, request, bid, surveys_all, choices, True)
    return choices


@inlined
def _offered(search: Search, bid: Bid) -> int:
    return len(search.touched) if bid.vehicles == NONE else bid.vehicles


@inlined
def _positions(route: ApproximateRoute, bid: Bid) -> int:
    return route.nearby_positions if bid.is_nearby else EVERYWHERE


@inlined
def _asked_by(search: Search, number: int, request: int, bid: Bid, least: Money) -> Money:
    """Return what the vehicle asks for the request besides driving.

    That is infinite if it is out of the running. It is so if its fee alone is above the
    `least` that has been found.
    """
    problem, route = search.problem, search.routes[number]
    fee = 0.0 if route.served or bid.waives_fees else problem.vehicles[number].fee
    if route.is_fixed or fee > least or not may_serve(problem, number, problem.stops[request]):
        return math.inf
    if problem.requests[request].last_vehicle == number:
        return fee - problem.requests[request].nuisance
    return fee


@inlined
def _driving_rates(search: Search, number: int, factor: float) -> tuple[Money, Money]:
    """Return what a second in free flow and a km cost this route, in traffic of this `factor`."""
    rates, vehicle = search.problem.rates, search.problem.vehicles[number]
    per_second = (rates.drive_second + vehicle.more_per_second) * factor
    return per_second, rates.km + vehicle.more_per_km + search.routes[number].marginal * vehicle.kwh_per_km


@inlined
def _with_flat(flat: Insertion, next_flat: Insertion, place: Insertion) -> tuple[Insertion, Insertion]:
    """Return the two cheapest of three places that lack charge."""
    if place.cost < flat.cost:
        return place, flat
    if flat.cost < place.cost < next_flat.cost:
        return flat, place
    return flat, next_flat


@inner
def _scan_segments(search: Search, request: int, bid: Bid) -> tuple[Choices, bool]:
    """Try a request that has no rules at each position of the routes that have none, in constant time.

    Return too whether any route was passed over for having rules.
    """
    problem, counters, stop = search.problem, search.counters[0], search.problem.stops[request]
    # What the loops read at each position is in local names, since they run so often.
    metric, traffic, lightest = problem.metric, problem.traffic, problem.lightest_traffic
    place, finish, earliest, latest = stop.place, stop.finish, stop.earliest, stop.latest + FINE_TIME_EPSILON
    busy = stop.service + stop.ride_seconds * lightest - FINE_TIME_EPSILON
    soonest_done = after_driving(traffic, earliest + stop.service, stop.ride_seconds) - FINE_TIME_EPSILON
    factor = factor_at(traffic, earliest)
    best = flat = next_flat = Insertion(bid.below, NONE, 0, 0, NO_RELOAD, False)
    work, has_rules = 0, False
    for index in range(_offered(search, bid)):
        number = index if bid.vehicles == NONE else search.touched[index]
        route, visits, vehicle = search.routes[number], search.visits[number], problem.vehicles[number]
        has_rules |= route.rules != 0
        fixed = _asked_by(search, number, request, bid, best.cost)
        if route.rules or fixed == math.inf or route.count == len(visits):
            continue
        room = vehicle.capacity + LOAD_EPSILON
        if stop.collects and visits[route.count - 1].collected + stop.collects > room:
            continue
        if stop.delivers and visits[1].to_deliver + stop.delivers > room:
            continue
        per_second, per_km = _driving_rates(search, number, factor)
        fixed += stop.ride_seconds * per_second + stop.ride_km * per_km
        drives = not stays_home(vehicle, route)  # otherwise no leg is saved
        positions = _positions(route, bid)
        for position in range(route.count - 1, 0, -1):
            if not positions & mark_of(position):
                continue
            before, after = visits[position - 1], visits[position]
            work += 1
            if -after.suffix_time < soonest_done:
                break
            if before.time > latest:
                continue
            work += 2
            there, there_km = leg(metric, before.finish, place)
            on, on_km = leg_to(metric, finish, after.place)
            cost = fixed + (there + on - after.seconds * drives) * per_second
            cost += (there_km + on_km - after.km * drives) * per_km
            if after.place == NONE:
                cost += problem.end_cost[finish] - problem.end_cost[before.finish]
            # Cost and time share one test. Apart, each is a branch that the processor often guesses wrong.
            begin = max(earliest, before.time + there * lightest)
            late = max(begin - latest, begin + busy + on * lightest + after.suffix_time)
            if max(cost - best.cost, late) > 0 or not fits_between(vehicle, before, stop, after):
                continue
            work += 3
            begin = max(earliest, after_driving(traffic, before.time, there))
            arrive = after_driving(traffic, begin + stop.service, stop.ride_seconds + on)
            if begin > latest or arrive > FINE_TIME_EPSILON - after.suffix_time:
                continue
            cost += delay_cost(stop, begin)
            if uniform(counters) < RECREATE.position_blink or cost >= best.cost:
                continue
            there_kwh, on_kwh = there_km * vehicle.kwh_per_km, way_to(problem, route, finish, after.place)[2]
            arrival = driven(traffic, FORWARD, prefix(before), there, there_kwh, vehicle.reserve)
            found = Insertion(cost, number, position, 0, NO_RELOAD, False)
            if leads_on(problem, vehicle, after_serving(problem, vehicle, stop, arrival), on, on_kwh, after):
                best = found
            else:
                flat, next_flat = _with_flat(flat, next_flat, found)
    counters.work += work
    return Choices(best, flat, next_flat), has_rules


@inner
def _place_by_rules(
    search: Search, request: int, bid: Bid, surveys_all: bool, so_far: Choices, with_a_reload: bool
) -> Choices:
    """Try the request, alone or `with_a_reload`, in the itineraries where it or the route has rules."""
    problem, counters, stop = search.problem, search.counters[0], search.problem.stops[request]
    factor = factor_at(problem.traffic, stop.earliest)
    best, flat, next_flat = so_far
    for index in range(_offered(search, bid)):
        number = index if bid.vehicles == NONE else search.touched[index]
        rules = stop.rules | search.routes[number].rules
        fixed = _asked_by(search, number, request, bid, best.cost)
        if not rules or fixed == math.inf or (with_a_reload and problem.vehicles[number].reload == NONE):
            continue
        if not search.routes[number].is_surveyed:
            survey_route(search, number)
        may_err = with_a_reload or needs_a_survey(problem, rules)
        has_a_price_on_time = problem.rates.is_live or rules & RIDE_PRICE != 0  # only a survey can tell that
        is_surveyed = may_err and (surveys_all or has_a_price_on_time)
        per_second, per_km = _driving_rates(search, number, factor)
        uniform(counters)
        luck, positions = counters.random_state | 1, _positions(search.routes[number], bid)
        offer = Offer(request, per_second, per_km, best.cost - fixed, luck, is_surveyed, positions)
        if with_a_reload:
            placement = cheapest_with_a_reload(problem, search.plans, number, offer)
        else:
            placement = cheapest_placement(problem, search.plans, number, offer)
        counters.work += placement.work
        if placement.first:
            is_a_guess = may_err and not is_surveyed
            found = Insertion(
                placement.cost + fixed,
                number,
                placement.first,
                placement.second,
                placement.reload,
                is_a_guess,
            )
            if not problem.vehicles[number].kwh_per_km or _has_the_charge(search, request, found):
                best = found
            else:
                flat, next_flat = _with_flat(flat, next_flat, found)
    return Choices(best, flat, next_flat)


@inlined
def _has_the_charge(search: Search, request: int, place: Insertion) -> bool:
    """Return whether the route's segments allow the insertion with no new charge."""
    problem, route, visits = search.problem, search.routes[place.vehicle], search.visits[place.vehicle]
    last = max(place.first, place.second)
    search.counters[0].work += 4 * (last - place.first + 2)
    start = visits[place.first - 1]
    left, here, reload = prefix(start), start.finish, problem.vehicles[place.vehicle].reload
    if place.reload == RELOAD_FIRST:
        left, here = _after_stop(search, place.vehicle, left, here, reload)
    left, here = _after_stop(search, place.vehicle, left, here, request)
    if place.second:
        for position in range(place.first, place.second):
            if (
                visits[position].stop == NONE
            ):  # it would charge with the load aboard, which only a trial can tell
                return False
            left, here = _after_stop(search, place.vehicle, left, here, visits[position].stop)
        left, here = _after_stop(search, place.vehicle, left, here, problem.stops[request].partner)
    if place.reload == RELOAD_NEXT:
        left, here = _after_stop(search, place.vehicle, left, here, reload)
    seconds, _, kwh = way_to(problem, route, here, visits[last].place)
    return leads_on(problem, problem.vehicles[place.vehicle], left, seconds, kwh, visits[last])


@inner
def _after_stop(
    search: Search, number: int, left: Segment, here: int, stop_index: int
) -> tuple[Segment, int]:
    """Return the segment and the place of a vehicle that has `left` from `here` and made the stop."""
    problem = search.problem
    vehicle, stop = problem.vehicles[number], problem.stops[stop_index]
    seconds, km = leg(problem.metric, here, stop.place)
    arrival = driven(problem.traffic, FORWARD, left, seconds, km * vehicle.kwh_per_km, vehicle.reserve)
    return after_serving(problem, vehicle, stop, arrival), stop.finish
