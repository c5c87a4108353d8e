"""The recreate step: putting removed requests back where each costs least, with a charge if need be."""

import math
from typing import NamedTuple

from dispatcher.model.units import Money
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.tables import delay_cost, may_serve
from dispatcher.planning.problem.travel import after_driving, factor_at, leg
from dispatcher.planning.search.approximate_route import (
    add_request,
    after_serving,
    cut,
    leads_on,
    refresh,
    stays_home,
    way_to,
)
from dispatcher.planning.search.charge_moves import add_charge, add_intermediate_charge
from dispatcher.planning.search.parameters import RECREATE
from dispatcher.planning.search.segment import FINE_TIME_EPSILON, FORWARD, driven
from dispatcher.planning.search.state import (
    TRIAL,
    Search,
    copy_route,
    prefix,
    random_below,
    to_pool,
    touch,
    uniform,
)


@inner
def recreate(search: Search, seed: int, allowed_loss: Money, is_forced: bool) -> None:
    """With `allowed_loss`, a request may lose that much, and fees are overlooked: some only pay together.

    A seed that `is_forced` goes in first, at any cost.
    """
    goes_anywhere = is_forced and prepare_group(search, seed)
    shuffle(search)
    for index in range(-1 if is_forced else 0, search.counters[0].pooled):
        request_index = seed if index < 0 else search.pool[index]
        request, state = search.problem.requests[request_index], search.request_states[request_index]
        # What was unserved can only have gained a place in the routes that have changed.
        everywhere = state.was_served or request_index == seed or request.priority > 0
        below, waives_fees = request.revenue + request.priority + allowed_loss, allowed_loss > 0
        if index < 0:
            below, everywhere, waives_fees = math.inf, goes_anywhere, not goes_anywhere
        if state.vehicle == NONE:
            _insert(search, request_index, below, everywhere, waives_fees)


@inlined
def prepare_group(search: Search, seed: int) -> bool:
    """Pool all its unserved neighbours. Returns whether it may go to any vehicle.

    The cheapest vehicle for it may have no room for the others, so often only a few are offered it.
    """
    for request in search.neighbours[seed]:
        if request != NONE and search.request_states[request].vehicle == NONE:
            to_pool(search, request)
    if uniform(search.counters[0]) < RECREATE.cheapest_vehicle_chance:
        return True
    vehicle = random_below(search.counters[0], len(search.touched))
    if not search.routes[vehicle].is_fixed:
        touch(search, vehicle)
    return False


@inlined
def shuffle(search: Search) -> None:
    """By one of several rules, and those with priority first."""
    request_states, pool, counters, requests = (
        search.request_states,
        search.pool,
        search.counters[0],
        search.problem.requests,
    )
    rule = random_below(counters, 8)
    for count in range(counters.pooled):
        request_index, index = pool[count], count
        request, rank = requests[request_index], uniform(counters)
        if rule == 0:
            rank = -request.revenue - request.load * (1 + rank)
        elif rule == 1:
            rank += request.latest - request.earliest - request.revenue
        elif rule == 2:
            rank += request.earliest
        elif rule == 3:
            rank -= request.latest
        elif rule == 4:
            rank = -request_states[request_index].penalty * (1 + rank) - request.revenue / (
                60 + request.service + request.ride_seconds
            )
        search.ranks[request_index] = rank
        while index and (-requests[pool[index - 1]].priority, search.ranks[pool[index - 1]]) > (
            -request.priority,
            rank,
        ):
            pool[index], index = pool[index - 1], index - 1
        pool[index] = request_index


@inner
def _insert(search: Search, request: int, below: Money, everywhere: bool, waives_fees: bool) -> None:
    problem, routes, visits, counters = search.problem, search.routes, search.visits, search.counters[0]
    best, flat, next_flat = best_insertions(search, request, below, everywhere, waives_fees)
    trial, is_placed = TRIAL * len(search.touched), False
    for place in (flat, next_flat):
        if is_placed or place.cost >= best.cost:
            break
        copy_route(routes, visits, place.vehicle, trial)
        add_request(problem, routes[trial], visits[trial], place.position, request)
        failed = refresh(search, trial, place.position, place.position + 1)
        goes_far = uniform(counters) < RECREATE.several_charges_chance or not routes[place.vehicle].served
        if charge_for(search, trial, failed, best.cost - place.cost, goes_far):
            touch(search, place.vehicle)
            routes[trial].is_touched = is_placed = True
            copy_route(routes, visits, trial, place.vehicle)
            search.request_states[request].vehicle = place.vehicle
    if not is_placed and best.vehicle != NONE:
        touch(search, best.vehicle)
        add_request(problem, routes[best.vehicle], visits[best.vehicle], best.position, request)
        if refresh(search, best.vehicle, best.position, best.position + 1):  # traffic bends the segments
            cut(routes[best.vehicle], visits[best.vehicle], best.position, 1)
            refresh(search, best.vehicle, best.position, best.position)
        else:
            search.request_states[request].vehicle = best.vehicle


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
def best_insertions(
    search: Search, request_index: int, below: Money, everywhere: bool, waives_fees: bool
) -> tuple[Insertion, Insertion, Insertion]:
    """The cheapest place that holds, and the two cheapest that only lack charge."""
    problem, counters = search.problem, search.counters[0]
    request, rates, traffic = problem.requests[request_index], problem.rates, problem.traffic
    factor = factor_at(traffic, request.earliest)
    soonest_done = (
        after_driving(traffic, request.earliest + request.service, request.ride_seconds) - FINE_TIME_EPSILON
    )
    best = flat = next_flat = Insertion(below, NONE, 0)
    work = 0
    for index in range(len(search.touched) if everywhere else counters.touched):
        vehicle_index = index if everywhere else search.touched[index]
        route, visits, vehicle = (
            search.routes[vehicle_index],
            search.visits[vehicle_index],
            problem.vehicles[vehicle_index],
        )
        fixed = 0.0 if route.served or waives_fees else vehicle.fee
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
        for position in range(route.count - 1, 0, -1):
            before, after = visits[position - 1], visits[position]
            work += 1
            if -after.suffix_time < soonest_done:
                break
            if before.time > request.latest + FINE_TIME_EPSILON:
                continue
            work += 2
            there, there_km = leg(problem.metric, before.finish, request.pickup)
            on, on_km, on_kwh = way_to(problem, route, request.finish, after.place)
            cost = fixed + (there + request.ride_seconds + on - after.seconds * driving) * per_second
            cost += (there_km + request.ride_km + on_km - after.km * driving) * per_km
            if after.place == NONE:
                cost += problem.end_cost[request.finish] - problem.end_cost[before.finish]
            load = before.load + request.load + (0.0 if request.has_dropoff else after.heaviest)
            if cost >= best.cost or load > vehicle.capacity + 1e-9:
                continue
            work += 3
            begin = max(request.earliest, after_driving(traffic, before.time, there))
            done = after_driving(traffic, begin + request.service, request.ride_seconds + on)
            if (
                begin > request.latest + FINE_TIME_EPSILON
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
