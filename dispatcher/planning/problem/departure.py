"""When to set off, where traffic changes and time at the wheel costs money."""

import math

from dispatcher.model.units import Money, Seconds, Time
from dispatcher.planning.compiled.jit import inlined, inner, kernel
from dispatcher.planning.compiled.table import Table
from dispatcher.planning.problem.tables import AT_ONCE, PATIENCE, Problem, RequestRow, VehicleRow, delay_cost
from dispatcher.planning.problem.travel import TrafficRow, after_driving, row_at

_MONEY_EPSILON: Money = 1e-6

_Weights = tuple[Money, Money, Money]


@inner
def _best_departure(
    traffic: Table[TrafficRow], seconds: Seconds, preferred: Time, furthest: Time, weights: _Weights
) -> Time:
    """From `preferred` as far as `furthest`, which may be earlier.

    `weights` are the cost of a second's driving, that of each second away from `preferred`, and the least
    gain. The time at the wheel bends only where the leg begins or ends at a change of traffic.
    """
    drive_second, idle_second, least_gain = weights
    first, last = min(preferred, furthest), max(preferred, furthest)
    low, high = row_at(traffic, first) + 1, row_at(traffic, after_driving(traffic, last, seconds)) + 1
    if low == high:
        return preferred
    best = preferred
    least = (after_driving(traffic, preferred, seconds) - preferred) * drive_second - least_gain
    for option in range(2 * low, 2 * high + 1):
        leave = furthest
        if option < 2 * high:
            leave = after_driving(traffic, traffic[option // 2].since, -seconds * (option % 2))
        if first <= leave <= last:
            away = abs(leave - preferred)
            cost = (after_driving(traffic, leave, seconds) - leave) * drive_second + away * idle_second
            if cost < least + (_MONEY_EPSILON if away < abs(best - preferred) else -_MONEY_EPSILON):
                best, least = leave, cost
    return best


@kernel
def best_departure(
    traffic: Table[TrafficRow], seconds: Seconds, preferred: Time, furthest: Time, weights: _Weights
) -> Time:
    """The same, for Python."""
    return _best_departure(traffic, seconds, preferred, furthest, weights)


@inlined
def traffic_costs(problem: Problem) -> bool:
    return len(problem.traffic) > 1 and problem.rates.drive_second > 0


@inlined
def may_wait(problem: Problem) -> bool:
    """Whether a stop may be put off for lighter traffic."""
    return traffic_costs(problem) and problem.rates.timing != AT_ONCE


@inlined
def departure(problem: Problem, seconds: Seconds, preferred: Time, furthest: Time) -> Time:
    weights = problem.rates.drive_second, problem.rates.idle_second, problem.rates.change_penalty
    return _best_departure(problem.traffic, seconds, preferred, furthest, weights)


@inlined
def driving_for(problem: Problem, seconds: Seconds, free: Time, due: Time) -> Seconds:
    """The time at the wheel on a leg that may begin at `free`, to a stop that begins no sooner than `due`."""
    if traffic_costs(problem) and seconds and due > free:
        last = after_driving(problem.traffic, due - problem.rates.lead, -seconds)
        free = departure(problem, seconds, last, free) if last > free else free
    return after_driving(problem.traffic, free, seconds) - free


@inlined
def driving_home(problem: Problem, vehicle: VehicleRow, seconds: Seconds, free: Time) -> Seconds:
    """Likewise to the end place, which is aimed at for the end of the day and due by the end of the shift."""
    traffic, rates, leave = problem.traffic, problem.rates, free
    if traffic_costs(problem) and seconds:
        if min(vehicle.closes, rates.day_end) < math.inf:
            aim = after_driving(traffic, min(vehicle.closes, rates.day_end) - rates.lead, -seconds)
            leave = departure(problem, seconds, max(free, aim), free)
        last = min(free + PATIENCE, after_driving(traffic, vehicle.closes - rates.lead, -seconds))
        leave = departure(problem, seconds, leave, max(leave, last))
    return after_driving(traffic, leave, seconds) - leave


@inner
def later_pickup(
    problem: Problem, request: RequestRow, seconds: Seconds, driving: Seconds, first: Time, last: Time
) -> tuple[Time, Money]:
    """The best time up to `last` for a pickup that could begin at `first`, and what that saves in driving.

    The leg to it is of `seconds` in free flow, and can be done by `first` with `driving` at the wheel.
    A live vehicle only sets off later: it never stands at the kerb and keeps the rider waiting.
    """
    traffic, rates, ride = problem.traffic, problem.rates, request.ride_seconds
    last = min(last - rates.lead, first + PATIENCE)
    if last <= first or (rates.is_live and not seconds):
        return first, 0.0
    low = row_at(traffic, after_driving(traffic, first, -seconds)) + 1
    high = row_at(traffic, after_driving(traffic, last + request.service, ride)) + 1
    at_first = driving + after_driving(traffic, first + request.service, ride) - first
    best, saved, most = first, 0.0, rates.change_penalty
    for option in range(4 * low, 4 * high + (high > low)):
        begin = last
        if option < 4 * high:  # the leg or the ride begins or ends as traffic changes
            change, kind = traffic[option // 4].since, option % 4
            begin = after_driving(traffic, change, seconds if kind == 0 else -ride if kind == 3 else 0.0)
            begin -= request.service if kind > 1 else 0.0
        if first < begin <= last:
            then = begin - after_driving(traffic, begin, -seconds)
            then = then if rates.is_live else min(driving, then)
            then += after_driving(traffic, begin + request.service, ride) - begin
            saves = (at_first - then) * rates.drive_second
            gain = saves - (begin - first) * rates.idle_second
            gain -= delay_cost(request, begin) - delay_cost(request, first)
            if gain > most + (-_MONEY_EPSILON if begin < best else _MONEY_EPSILON):
                best, saved, most = begin, saves, gain
    return best, saved


@inlined
def detour_cost(problem: Problem, vehicle: VehicleRow, visit: RequestRow, begin: Time, done: Time) -> Money:
    """A dropoff pays for all the time up to it, and its pickup takes off that up to a direct arrival."""
    time = after_driving(problem.traffic, done, visit.direct) if visit.detour_cost < 0 else begin
    return visit.detour_cost * (time - vehicle.free)
