"""The recreate step: putting removed requests back where each costs least, with a charge if need be."""

import math
from typing import NamedTuple

from dispatcher.model.units import Money
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.tables import delay_cost, may_serve
from dispatcher.planning.problem.travel import after_driving, factor_at, leg, leg_to
from dispatcher.planning.search.approximate_route import (
    add_request,
    after_serving,
    cut,
    leads_on,
    refresh,
    stays_home,
    way_to,
)
from dispatcher.planning.search.bids import (
    Allowance,
    Bid,
    bid_for,
    forced_bid,
    prepare_group,
    shuffle,
    spent_on,
)
from dispatcher.planning.search.charge_moves import add_charge, add_intermediate_charge
from dispatcher.planning.search.parameters import RECREATE
from dispatcher.planning.search.segment import FINE_TIME_EPSILON, FORWARD, driven
from dispatcher.planning.search.state import (
    TRIAL,
    Search,
    copy_route,
    prefix,
    touch,
    uniform,
)


@inner
def recreate(search: Search, seed: int, allowance: Allowance) -> bool:
    """Returns whether it kept within the budget."""
    goes_anywhere, budget = allowance.is_forced and prepare_group(search, seed), allowance.budget
    shuffle(search)
    for index in range(-1 if allowance.is_forced else 0, search.counters[0].pooled):
        request = seed if index < 0 else search.pool[index]
        if search.request_states[request].vehicle == NONE:
            bid = (
                forced_bid(search, goes_anywhere)
                if index < 0
                else bid_for(search, request, seed, allowance, budget)
            )
            budget -= spent_on(search, request, _insert(search, request, bid))
            if budget < 0:
                return False
    return True


@inner
def _insert(search: Search, request: int, bid: Bid) -> Money:
    """Returns what it costs if it finds a place, without any new charges."""
    problem, routes, visits, counters = search.problem, search.routes, search.visits, search.counters[0]
    best, flat, next_flat = best_insertions(search, request, bid)
    trial = TRIAL * len(search.touched)
    for place in (flat, next_flat):
        if place.cost >= best.cost:
            break
        copy_route(routes, visits, place.vehicle, trial)
        add_request(problem, routes[trial], visits[trial], place.position, request)
        failed = refresh(search, trial, place.position, place.position + 1)
        goes_far = uniform(counters) < RECREATE.several_charges_chance or not routes[place.vehicle].served
        if charge_for(search, trial, failed, best.cost - place.cost, goes_far):
            touch(search, place.vehicle)
            routes[trial].is_touched = True
            copy_route(routes, visits, trial, place.vehicle)
            search.request_states[request].vehicle = place.vehicle
            return place.cost
    if best.vehicle != NONE:
        touch(search, best.vehicle)
        add_request(problem, routes[best.vehicle], visits[best.vehicle], best.position, request)
        if refresh(search, best.vehicle, best.position, best.position + 1):  # traffic bends the segments
            cut(routes[best.vehicle], visits[best.vehicle], best.position, 1)
            refresh(search, best.vehicle, best.position, best.position)
        else:
            search.request_states[request].vehicle = best.vehicle
    return best.cost


@inlined
def charge_for(search: Search, slot: int, failed: int, below: Money, goes_far: bool) -> bool:
    for _ in range(RECREATE.most_new_charges):
        count = search.routes[slot].count
        if not failed or add_charge(search, slot, below) < math.inf:
            return True
        if not goes_far or search.routes[slot].count > count:
            break
        failed, cost = add_intermediate_charge(search, slot, failed)
        below -= cost
        if below <= 0:
            break
    return False


class Insertion(NamedTuple):
    cost: Money
    vehicle: int
    position: int


@inner
def best_insertions(search: Search, request_index: int, bid: Bid) -> tuple[Insertion, Insertion, Insertion]:
    """The cheapest place that holds, and the two cheapest that only lack charge."""
    problem, counters = search.problem, search.counters[0]
    request, rates, traffic = problem.requests[request_index], problem.rates, problem.traffic
    factor = factor_at(traffic, request.earliest)
    soonest_done = (
        after_driving(traffic, request.earliest + request.service, request.ride_seconds) - FINE_TIME_EPSILON
    )
    best = flat = next_flat = Insertion(bid.below, NONE, 0)
    # The scan is most of the search's time, so what it reads at each position is in local names.
    work, metric, pickup, finish = 0, problem.metric, request.pickup, request.finish
    earliest, latest, lightest = request.earliest, request.latest + FINE_TIME_EPSILON, search.lightest_traffic
    busy = request.service + request.ride_seconds * lightest - FINE_TIME_EPSILON
    for index in range(len(search.touched) if bid.vehicles == NONE else bid.vehicles):
        vehicle_index = index if bid.vehicles == NONE else search.touched[index]
        route, visits, vehicle = (
            search.routes[vehicle_index],
            search.visits[vehicle_index],
            problem.vehicles[vehicle_index],
        )
        fixed = 0.0 if route.served or bid.waives_fees else vehicle.fee
        work += 1
        if (
            route.is_fixed
            or fixed > best.cost
            or not may_serve(problem, vehicle_index, request)
            or route.count == len(visits)
        ):
            continue
        if not request.has_dropoff and visits[route.count - 1].load + request.load > vehicle.capacity + 1e-9:
            continue
        fixed -= rates.change_penalty if request.last_vehicle == vehicle_index else 0.0
        per_second, driving = (
            (rates.drive_second + vehicle.more_per_second) * factor,
            not stays_home(vehicle, route),
        )
        per_km = rates.km + vehicle.more_per_km + route.marginal * vehicle.kwh_per_km
        fixed += request.ride_seconds * per_second + request.ride_km * per_km
        for position in range(route.count - 1, 0, -1):
            before, after = visits[position - 1], visits[position]
            work += 1
            if -after.suffix_time < soonest_done:
                break
            if before.time > latest:
                continue
            work += 2
            there, there_km = leg(metric, before.finish, pickup)
            on, on_km = leg_to(metric, finish, after.place)
            cost = fixed + (there + on - after.seconds * driving) * per_second
            cost += (there_km + on_km - after.km * driving) * per_km
            if after.place == NONE:
                cost += problem.end_cost[finish] - problem.end_cost[before.finish]
            # One test for cost and for time: apart, each is a branch that the processor often guesses wrong.
            begin = max(earliest, before.time + there * lightest)
            late = max(begin - latest, begin + busy + on * lightest + after.suffix_time)
            if max(cost - best.cost, late) > 0:
                continue
            load = before.load + request.load + (0.0 if request.has_dropoff else after.heaviest)
            if load > vehicle.capacity + 1e-9:
                continue
            work += 3
            begin = max(earliest, after_driving(traffic, before.time, there))
            done = after_driving(traffic, begin + request.service, request.ride_seconds + on)
            if (
                begin > latest
                or done > FINE_TIME_EPSILON - after.suffix_time
                or uniform(counters) < RECREATE.position_blink
            ):
                continue
            cost += delay_cost(request, begin)
            if cost >= best.cost:
                continue
            arrival = driven(
                traffic, FORWARD, prefix(before), there, there_km * vehicle.kwh_per_km, vehicle.reserve
            )
            on_kwh = way_to(problem, route, finish, after.place)[2]
            if leads_on(
                problem, vehicle, after_serving(problem, vehicle, request, arrival), on, on_kwh, after
            ):
                best = Insertion(cost, vehicle_index, position)
            elif cost < flat.cost:
                flat, next_flat = Insertion(cost, vehicle_index, position), flat
            elif flat.cost < cost < next_flat.cost:
                next_flat = Insertion(cost, vehicle_index, position)
    counters.work += work + 20
    return best, flat, next_flat
