"""Insertion candidates: quick tests, on time and load alone, of which vehicles could take a request."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from dispatcher.model.units import Money, Time
from dispatcher.planning.compiled.jit import inlined, kernel
from dispatcher.planning.compiled.table import NONE, Floats, Ints, Table, flattened, table
from dispatcher.planning.problem.tables import (
    DECLINED,
    HAS_SET_OUT,
    LACKS_ROOM,
    LACKS_SKILL,
    Problem,
    RequestRow,
    VehicleRow,
    may_serve,
    own_rates,
)
from dispatcher.planning.problem.travel import TIME_EPSILON, after_driving, is_surely_late, leg, leg_to

# How far a vehicle with nothing else to do gets with a request; each implies those before it.
NOT_ITS_OWN, NO_SKILL, TOO_HEAVY, GONE, OFF_SHIFT, TOO_LATE, PAST_SHIFT, IN_TIME = range(8)


class Gap:
    """What follows a tail (a vehicle's start, or a request) in a route, as if nobody had to charge."""

    position: int
    next: int
    place: int
    free: Time
    next_place: int
    next_latest: Time
    load: float


class Candidates:
    """The gaps in each vehicle's order, as last written."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._gaps = problem, table(Gap, len(problem.vehicles) + len(problem.requests))

    def write(self, orders: Mapping[int, tuple[int, ...]]) -> None:
        """By vehicle."""
        _write(self._problem, self._gaps, *flattened(orders))

    def least_detours(self, requests: Ints, vehicles: Ints) -> Floats:
        """What each request's cheapest insertion costs. They come earliest first."""
        costs = np.full(len(requests), math.inf)
        least_detours(self._problem, self._gaps, requests, vehicles, costs)
        return costs

    def insertions(
        self, request: int, vehicles: Ints
    ) -> tuple[Floats, Callable[[int, tuple[int, ...]], tuple[int, ...]]]:
        """The cost of its cheapest insertion for each of `vehicles`, and what that makes of an order."""
        positions, costs = np.empty(len(vehicles), dtype=np.int64), np.empty(len(vehicles))
        best_insertions_of(self._problem, self._gaps, request, vehicles, positions, costs)
        return costs, lambda index, order: (*order[: positions[index]], request, *order[positions[index] :])


@inlined
def finishing(problem: Problem, request: RequestRow, arrive: Time) -> Time:
    return after_driving(
        problem.traffic, max(arrive, request.earliest) + request.service, request.ride_seconds
    )


@inlined
def alone(problem: Problem, vehicle_index: int, request: RequestRow) -> tuple[int, Time]:
    vehicle: VehicleRow = problem.vehicles[vehicle_index]
    obstacle = problem.obstacles[request.needs, vehicle_index]
    if NONE != request.vehicle != vehicle_index or obstacle == DECLINED:
        return NOT_ITS_OWN, math.inf
    if obstacle == LACKS_SKILL:
        return NO_SKILL, math.inf
    if obstacle == LACKS_ROOM or request.load > vehicle.capacity + 1e-9:
        return TOO_HEAVY, math.inf
    if obstacle == HAS_SET_OUT:
        return GONE, math.inf
    if vehicle.closes < request.earliest - TIME_EPSILON or (
        vehicle.free > request.latest + TIME_EPSILON and not vehicle.away
    ):
        return OFF_SHIFT, math.inf
    arrive = after_driving(
        problem.traffic, vehicle.free, leg(problem.metric, vehicle.start, request.pickup)[0]
    )
    if arrive > request.latest + TIME_EPSILON:
        return TOO_LATE, arrive
    if vehicle.closes < math.inf:
        home = leg_to(problem.metric, request.finish, vehicle.end)[0]
        if (
            after_driving(problem.traffic, finishing(problem, request, arrive), home)
            > vehicle.closes + TIME_EPSILON
        ):
            return PAST_SHIFT, arrive
    return IN_TIME, arrive


@kernel
def try_alone(problem: Problem, request: int, outcomes: Ints, arrivals: Floats) -> int:
    """Returns the first to arrive of those that get furthest, or NONE."""
    best = NONE
    for vehicle in range(len(problem.vehicles)):
        outcomes[vehicle], arrivals[vehicle] = outcome, arrive = alone(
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
    for request_index, request in enumerate(problem.requests):
        soonest = request.by_way_round
        for vehicle in range(len(problem.vehicles)):
            outcome, arrive = alone(problem, vehicle, request)
            soonest = min(soonest, arrive) if outcome == IN_TIME else soonest
            if soonest <= request.earliest:
                break
        done[request_index] = finishing(problem, request, soonest)


@kernel
def _write(problem: Problem, gaps: Table[Gap], vehicles: Ints, requests: Ints, first: Ints) -> None:
    for index, vehicle in enumerate(vehicles):
        _write_gaps(problem, gaps, vehicle, requests[first[index] : first[index + 1]])


@inlined
def _write_gaps(problem: Problem, gaps: Table[Gap], vehicle_index: int, order: Ints) -> None:
    vehicle, first = problem.vehicles[vehicle_index], len(problem.vehicles)
    gap = gaps[vehicle_index]
    gap.position, gap.place, gap.free, gap.load = 0, vehicle.start, vehicle.free, 0.0
    for request_index in order:
        request, before, gap = problem.requests[request_index], gap, gaps[first + request_index]
        arrive = after_driving(
            problem.traffic, before.free, leg(problem.metric, before.place, request.pickup)[0]
        )
        before.next, before.next_place = first + request_index, request.pickup
        gap.position, gap.place, gap.free = (
            before.position + 1,
            request.finish,
            finishing(problem, request, arrive),
        )
        gap.load = before.load + (0.0 if request.has_dropoff else request.load)
    gap.next, gap.next_place, gap.next_latest = NONE, vehicle.end, vehicle.closes
    for index in range(len(order) - 1, -1, -1):
        request, after = problem.requests[order[index]], gaps[first + order[index]]
        driving = request.ride_seconds + leg_to(problem.metric, request.finish, after.next_place)[0]
        latest = after_driving(problem.traffic, after.next_latest, -driving) - request.service
        gaps[first + order[index - 1] if index else vehicle_index].next_latest = min(request.latest, latest)


@kernel
def best_insertions_of(
    problem: Problem, gaps: Table[Gap], request: int, vehicles: Ints, positions: Ints, costs: Floats
) -> None:
    """For each of `vehicles`: where in its route the request fits at least cost; infinite cost if nowhere."""
    for index, vehicle in enumerate(vehicles):
        positions[index], costs[index] = _best_insertion(
            problem, gaps, vehicle, vehicle, problem.requests[request]
        )


@kernel
def least_detours(problem: Problem, gaps: Table[Gap], requests: Ints, vehicles: Ints, costs: Floats) -> None:
    """Lower `costs` to each request's cheapest insertion. `requests` come earliest first."""
    for vehicle in vehicles:
        tail = vehicle
        for index, request_index in enumerate(requests):
            request = problem.requests[request_index]
            while gaps[tail].next != NONE and gaps[tail].next_latest < request.earliest - TIME_EPSILON:
                tail = gaps[tail].next
            costs[index] = min(costs[index], _best_insertion(problem, gaps, vehicle, tail, request)[1])


@inlined
def _is_surely_too_short(problem: Problem, gap: Gap, request: RequestRow) -> bool:
    metric, traffic = problem.metric, problem.traffic
    return len(metric.labels) > 0 and (
        is_surely_late(metric, traffic, gap.place, request.pickup, gap.free, request.latest)
        or is_surely_late(
            metric,
            traffic,
            request.finish,
            gap.next_place,
            finishing(problem, request, gap.free),
            gap.next_latest,
        )
    )


@inlined
def _best_insertion(
    problem: Problem, gaps: Table[Gap], vehicle_index: int, tail: int, request: RequestRow
) -> tuple[int, Money]:
    """The best position in the vehicle's route from `tail` on, and its cost."""
    vehicle, position, least = problem.vehicles[vehicle_index], 0, math.inf
    rates = own_rates(problem.rates, vehicle)
    tail = tail if may_serve(problem, vehicle_index, request) else NONE
    while tail != NONE and gaps[tail].free <= request.latest + TIME_EPSILON:
        gap = gaps[tail]
        idle, tail = tail == vehicle_index and gap.next == NONE, gap.next
        if (
            gap.next_latest < request.earliest - TIME_EPSILON
            or gap.load + request.load > vehicle.capacity + 1e-9
            or _is_surely_too_short(problem, gap, request)
        ):
            continue
        there, there_km = leg(problem.metric, gap.place, request.pickup)
        arrive = after_driving(problem.traffic, gap.free, there)
        if arrive > request.latest + TIME_EPSILON:
            continue
        on, on_km = leg_to(problem.metric, request.finish, gap.next_place)
        if (
            after_driving(problem.traffic, finishing(problem, request, arrive), on)
            > gap.next_latest + TIME_EPSILON
        ):
            continue
        saved, saved_km = (
            (0.0, 0.0) if idle and not vehicle.away else leg_to(problem.metric, gap.place, gap.next_place)
        )
        cost: Money = (there + request.ride_seconds + on - saved) * rates.drive_second
        cost += (there_km + request.ride_km + on_km - saved_km) * rates.km + (vehicle.fee if idle else 0.0)
        if gap.next_place == NONE:
            cost += problem.end_cost[request.finish] - problem.end_cost[gap.place]
        if cost < least:
            position, least = gap.position, cost
    return position, least
