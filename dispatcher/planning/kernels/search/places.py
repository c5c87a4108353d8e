"""Where in the sketches a request could go, and at what cost."""

from typing import NamedTuple

from dispatcher.model.units import Money
from dispatcher.planning.kernels.jit import inner
from dispatcher.planning.kernels.search.margin import FORWARD, LEEWAY, driven
from dispatcher.planning.kernels.search.sketch import (
    after_serving,
    leads_on,
    stays_home,
    way_to,
)
from dispatcher.planning.kernels.search.state import Search, chance, has
from dispatcher.planning.kernels.table import NONE
from dispatcher.planning.kernels.travel import after_driving, factor_at, leg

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
