"""Putting the pool's requests back one by one, each where it costs least, with a new charge if need be."""

import math
from typing import NamedTuple

from dispatcher.model.units import Money
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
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
from dispatcher.planning.search.charge_moves import add_charge, add_stepping_stone
from dispatcher.planning.search.segment import FORWARD, LEEWAY, driven
from dispatcher.planning.search.state import TRIAL, Search, chance, copy_sketch, has, pick, touch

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


_BLINK = 0.01
"""The chance of overlooking a position."""


class Place(NamedTuple):
    cost: Money
    vehicle: int
    position: int


@inner
def places_for(
    search: Search, request: int, below: Money, everywhere: bool, waives_fees: bool
) -> tuple[Place, Place, Place]:
    """The cheapest place that holds, and the two cheapest that only lack charge."""
    problem, tally = search.problem, search.tally[0]
    job, rates, traffic = problem.requests[request], problem.rates, problem.traffic
    per_second = rates.drive_second * factor_at(traffic, job.earliest)
    soonest_done = after_driving(traffic, job.earliest + job.service, job.ride_seconds) - LEEWAY
    best = flat = next_flat = Place(below, NONE, 0)
    work = 0
    for index in range(len(search.touched) if everywhere else tally.touched):
        vehicle = index if everywhere else search.touched[index]
        sketch, visits, car = search.sketches[vehicle], search.visits[vehicle], problem.vehicles[vehicle]
        fixed = 0.0 if sketch.served or waives_fees else car.fee
        work += 1
        if (
            sketch.is_fixed
            or fixed > best.cost
            or NONE != job.vehicle != vehicle
            or sketch.count == len(visits)
        ):
            continue
        if not job.has_dropoff and visits[sketch.count - 1].load + job.load > car.capacity + 1e-9:
            continue
        fixed -= rates.loyalty if job.keeper == vehicle else 0.0
        per_km, driving = rates.km + sketch.marginal * car.kwh_per_km, not stays_home(car, sketch)
        for position in range(sketch.count - 1, 0, -1):
            before, after = visits[position - 1], visits[position]
            work += 1
            if -after.asked_time < soonest_done:
                break
            if before.time > job.latest + LEEWAY:
                continue
            work += 2
            there, there_km = leg(problem.metric, before.finish, job.pickup)
            on, on_km, on_kwh = way_to(problem, sketch, job.finish, after.place)
            cost = fixed + (there + job.ride_seconds + on - after.seconds * driving) * per_second
            cost += (there_km + job.ride_km + on_km - after.km * driving) * per_km
            if after.place == NONE:
                cost += problem.remoteness[job.finish] - problem.remoteness[before.finish]
            load = before.load + job.load + (0.0 if job.has_dropoff else after.heaviest)
            if cost >= best.cost or load > car.capacity + 1e-9:
                continue
            work += 3
            begin = max(job.earliest, after_driving(traffic, before.time, there))
            done = after_driving(traffic, begin + job.service, job.ride_seconds + on)
            if begin > job.latest + LEEWAY or done > LEEWAY - after.asked_time or chance(tally) < _BLINK:
                continue
            cost += (begin - job.earliest) * job.impatience
            if cost >= best.cost:
                continue
            arrival = driven(traffic, FORWARD, has(before), there, there_km * car.kwh_per_km, car.reserve)
            if leads_on(problem, car, after_serving(problem, car, job, arrival), on, on_kwh, after):
                best = Place(cost, vehicle, position)
            elif cost < flat.cost:
                flat, next_flat = Place(cost, vehicle, position), flat
            elif flat.cost < cost < next_flat.cost:
                next_flat = Place(cost, vehicle, position)
    tally.work += work + 20
    return best, flat, next_flat
