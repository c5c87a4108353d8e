"""Fitting a driver's breaks into an itinerary, and the itinerary into the limit on its length."""

import math

from dispatcher.model.units import Time
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Floats, Table
from dispatcher.planning.itineraries.tables import Itineraries
from dispatcher.planning.problem.tables import (
    BreakRow,
    Problem,
    VehicleRow,
    is_in_sight,
    owes_break,
)
from dispatcher.planning.problem.travel import TIME_EPSILON, after_driving

_MOST_STARTS = 8


@inlined
def first_break_after(breaks: Table[BreakRow], vehicle: VehicleRow, leaves: Time) -> int:
    """The first that a route which begins then may need."""
    first = vehicle.first_break
    while first < vehicle.breaks_end and not vehicle.has_begun and leaves >= clear_of(breaks[first]):
        first += 1
    return first


@inlined
def clear_of(due: BreakRow) -> Time:
    """The earliest start of a route that needs not take it."""
    return due.earliest + due.seconds


@inner
def earliest_start(problem: Problem, plans: Itineraries, slot: int) -> Time:
    """Infinite if none is found. A later one leaves out waiting, and perhaps a break."""
    breaks, vehicle = plans.rules.breaks, problem.vehicles[plans.heads[slot].vehicle]
    leaves = plans.heads[slot].leaves
    for attempt in range(_MOST_STARTS):
        first = first_break_after(breaks, vehicle, leaves)
        over = _soonest_over(problem, plans, slot, leaves, breaks[first : vehicle.breaks_end])
        if over < math.inf and over <= leaves + vehicle.longest_route + TIME_EPSILON / 10:
            return leaves
        if vehicle.has_begun or (first == vehicle.breaks_end and over == math.inf):
            break
        if first == vehicle.breaks_end:
            leaves = over - vehicle.longest_route
        elif over == math.inf or attempt % 4 == 3:
            leaves = clear_of(breaks[first])
        else:
            leaves = min(over - vehicle.longest_route, clear_of(breaks[first]))
    return math.inf


@inner
def _soonest_over(
    problem: Problem, plans: Itineraries, slot: int, leaves: Time, breaks: Table[BreakRow]
) -> Time:
    """By dynamic programming: the soonest time at each waypoint for each number of breaks taken."""
    head, points, times = plans.heads[slot], plans.waypoints[slot], plans.times
    vehicle, end, most = problem.vehicles[head.vehicle], head.count - 1, 0
    times[0] = leaves
    for position in range(1, end + 1):
        point, may_rest = points[position], not points[position - 1].riders
        ahead = vehicle.on_call_until if position == end else point.earliest
        most = _rest(breaks, times, most, ahead) if may_rest else most
        for taken in range(most + 1):
            times[taken] = after_driving(problem.traffic, times[taken], point.seconds)
        most = _rest(breaks, times, most, ahead) if may_rest else most
        for taken in range(most, -1, -1):
            begin = max(times[taken], point.earliest)
            times[taken] = begin + point.service if begin <= point.latest + TIME_EPSILON / 10 else math.inf
            if taken < len(breaks):
                due = breaks[taken]
                if point.visit == NONE and position < end and taken < most and begin <= due.latest:
                    done = max(begin, due.earliest) + max(point.service, due.seconds)
                    times[taken + 1] = min(times[taken + 1], done)
                if owes_break(vehicle, due, times[taken]) if position == end else times[taken] > due.latest:
                    times[taken] = math.inf
    over = math.inf
    for taken in range(most + 1):
        over = min(over, times[taken])
    return over


@inlined
def _rest(breaks: Table[BreakRow], times: Floats, most: int, ahead: Time) -> int:
    """Let each take its next break here. Returns the most that any has then taken."""
    taken = 0
    while taken <= most and taken < len(breaks):
        due, time = breaks[taken], times[taken]
        if time <= due.latest + TIME_EPSILON / 10 and is_in_sight(due, max(time, ahead)):
            done = max(time, due.earliest) + due.seconds
            times[taken + 1] = done if taken == most else min(done, times[taken + 1])
            most = max(most, taken + 1)
        taken += 1
    return most
