"""Quick tests, on time and load alone, of which vehicles could take a request."""

import math

from dispatcher.model.units import Money, Time
from dispatcher.planning.compiled.jit import inlined, kernel
from dispatcher.planning.compiled.table import NONE, Floats, Ints, Table
from dispatcher.planning.problem.tables import Problem, RequestRow, VehicleRow
from dispatcher.planning.problem.travel import SLACK, after_driving, leg, leg_to

# How far a vehicle with nothing else to do gets with a request; each implies those before it.
NOT_ITS_OWN, TOO_HEAVY, OFF_SHIFT, TOO_LATE, PAST_SHIFT, IN_TIME = range(6)


class Gap:
    """What follows a tail (a vehicle's start, or a request) in a route, as if nobody had to charge."""

    position: int
    next: int
    place: int
    free: Time
    next_place: int
    next_latest: Time
    load: float


@inlined
def _finishing(problem: Problem, job: RequestRow, arrive: Time) -> Time:
    return after_driving(problem.traffic, max(arrive, job.earliest) + job.service, job.ride_seconds)


@inlined
def _alone(problem: Problem, vehicle: int, job: RequestRow) -> tuple[int, Time]:
    car: VehicleRow = problem.vehicles[vehicle]
    if job.vehicle != NONE and job.vehicle != vehicle:
        return NOT_ITS_OWN, math.inf
    if job.load > car.capacity + 1e-9:
        return TOO_HEAVY, math.inf
    if car.closes < job.earliest - SLACK or (car.free > job.latest + SLACK and not car.away):
        return OFF_SHIFT, math.inf
    arrive = after_driving(problem.traffic, car.free, leg(problem.metric, car.start, job.pickup)[0])
    if arrive > job.latest + SLACK:
        return TOO_LATE, arrive
    if car.closes < math.inf:
        home = leg_to(problem.metric, job.finish, car.end)[0]
        if after_driving(problem.traffic, _finishing(problem, job, arrive), home) > car.closes + SLACK:
            return PAST_SHIFT, arrive
    return IN_TIME, arrive


@kernel
def try_alone(problem: Problem, request: int, outcomes: Ints, arrivals: Floats) -> int:
    """Returns the first to arrive of those that get furthest, or NONE."""
    best = NONE
    for vehicle in range(len(problem.vehicles)):
        outcomes[vehicle], arrivals[vehicle] = outcome, arrive = _alone(
            problem, vehicle, problem.requests[request]
        )
        if (
            best == NONE
            or outcome > outcomes[best]
            or (outcome == outcomes[best] and arrive < arrivals[best])
        ):
            best = vehicle
    return best


@kernel
def soonest_done(problem: Problem, done: Floats) -> None:
    """By request: the earliest that any vehicle could be through with it, or infinity."""
    for request, job in enumerate(problem.requests):
        soonest = math.inf
        for vehicle in range(len(problem.vehicles)):
            outcome, arrive = _alone(problem, vehicle, job)
            soonest = min(soonest, arrive) if outcome == IN_TIME else soonest
            if soonest <= job.earliest:
                break
        done[request] = _finishing(problem, job, soonest)


@kernel
def write_gaps(problem: Problem, gaps: Table[Gap], vehicle: int, order: Ints) -> None:
    car, first = problem.vehicles[vehicle], len(problem.vehicles)
    gap = gaps[vehicle]
    gap.position, gap.place, gap.free, gap.load = 0, car.start, car.free, 0.0
    for request in order:
        job, before, gap = problem.requests[request], gap, gaps[first + request]
        arrive = after_driving(problem.traffic, before.free, leg(problem.metric, before.place, job.pickup)[0])
        before.next, before.next_place = first + request, job.pickup
        gap.position, gap.place, gap.free = before.position + 1, job.finish, _finishing(problem, job, arrive)
        gap.load = before.load + (0.0 if job.has_dropoff else job.load)
    gap.next, gap.next_place, gap.next_latest = NONE, car.end, car.closes
    for index in range(len(order) - 1, -1, -1):
        job, after = problem.requests[order[index]], gaps[first + order[index]]
        driving = job.ride_seconds + leg_to(problem.metric, job.finish, after.next_place)[0]
        latest = after_driving(problem.traffic, after.next_latest, -driving) - job.service
        gaps[first + order[index - 1] if index else vehicle].next_latest = min(job.latest, latest)


@kernel
def find_openings(
    problem: Problem, gaps: Table[Gap], request: int, vehicles: Ints, positions: Ints, costs: Floats
) -> None:
    """For each of `vehicles`: where in its route the request fits at least cost; infinite cost if nowhere."""
    for index, vehicle in enumerate(vehicles):
        positions[index], costs[index] = _opening(problem, gaps, vehicle, vehicle, problem.requests[request])


@kernel
def least_detours(problem: Problem, gaps: Table[Gap], requests: Ints, vehicles: Ints, costs: Floats) -> None:
    """Lower `costs` to each request's cheapest opening. `requests` come earliest first."""
    for vehicle in vehicles:
        tail = vehicle
        for index, request in enumerate(requests):
            job = problem.requests[request]
            while gaps[tail].next != NONE and gaps[tail].next_latest < job.earliest - SLACK:
                tail = gaps[tail].next
            costs[index] = min(costs[index], _opening(problem, gaps, vehicle, tail, job)[1])


@inlined
def _opening(
    problem: Problem, gaps: Table[Gap], vehicle: int, tail: int, job: RequestRow
) -> tuple[int, Money]:
    """The best position in the vehicle's route from `tail` on, and its cost."""
    car, rates, position, least = problem.vehicles[vehicle], problem.rates, 0, math.inf
    tail = tail if job.vehicle == NONE or job.vehicle == vehicle else NONE
    while tail != NONE and gaps[tail].free <= job.latest + SLACK:
        gap = gaps[tail]
        idle, tail = tail == vehicle and gap.next == NONE, gap.next
        if gap.next_latest < job.earliest - SLACK or gap.load + job.load > car.capacity + 1e-9:
            continue
        there, there_km = leg(problem.metric, gap.place, job.pickup)
        arrive = after_driving(problem.traffic, gap.free, there)
        if arrive > job.latest + SLACK:
            continue
        on, on_km = leg_to(problem.metric, job.finish, gap.next_place)
        if after_driving(problem.traffic, _finishing(problem, job, arrive), on) > gap.next_latest + SLACK:
            continue
        saved, saved_km = (
            (0.0, 0.0) if idle and not car.away else leg_to(problem.metric, gap.place, gap.next_place)
        )
        cost: Money = (there + job.ride_seconds + on - saved) * rates.drive_second
        cost += (there_km + job.ride_km + on_km - saved_km) * rates.km + (car.fee if idle else 0.0)
        if gap.next_place == NONE:
            cost += problem.remoteness[job.finish] - problem.remoteness[gap.place]
        if cost < least:
            position, least = gap.position, cost
    return position, least
