"""How long rides take: their limits, their price, and the times that keep them short."""

import math

from dispatcher.model.units import Seconds, Time
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Table
from dispatcher.planning.itineraries.tables import Itineraries, Waypoint
from dispatcher.planning.problem.departure import detour_cost
from dispatcher.planning.problem.tables import Problem, delay_cost
from dispatcher.planning.problem.travel import after_driving
from dispatcher.planning.problem.visits import Rules

_WORTH_MOVING: Seconds = 1e-3
_MOST_MOVES = 8
"""Of parts of one wait."""


@inlined
def ride_deadline(problem: Problem, rules: Rules, visit: int, left: Time) -> Time:
    """The latest dropoff of a ride that `left` its pickup then."""
    role = rules.roles[visit]
    if role.max_detour == math.inf:
        return left + role.max_ride
    direct = after_driving(problem.traffic, left, problem.requests[visit].direct) - left
    return left + min(role.max_ride, role.max_detour * direct)


@inlined
def price_rides(problem: Problem, plans: Itineraries, slot: int) -> None:
    head, points = plans.heads[slot], plans.waypoints[slot]
    vehicle = problem.vehicles[head.vehicle]
    for position in range(1, head.count - 1):
        point = points[position]
        if point.visit != NONE:
            row = problem.requests[point.visit]
            head.detour += detour_cost(problem, vehicle, row, point.begin, point.begin + point.service)
            head.delay += delay_cost(row, point.begin)


@inner
def move_waits_out_of_rides(problem: Problem, plans: Itineraries, slot: int) -> bool:
    """Put off the stops before each wait, so that it falls where the fewest are aboard.

    No later stop is put off. Returns whether any `begin` has changed.
    """
    points, has_moved = plans.waypoints[slot], False
    for last in range(1, plans.heads[slot].count - 2):
        point, after = points[last], points[last + 1]
        for _ in range(_MOST_MOVES if _aboard(plans.rules, point) else 0):
            leave = after_driving(problem.traffic, after.begin, -after.seconds)
            first, seconds = _best_move(
                problem, plans.rules, points, last, leave - point.begin - point.service
            )
            if not first:
                break
            for position in range(first, last + 1):
                points[position].begin += seconds
            has_moved = True
    return has_moved


@inlined
def _aboard(rules: Rules, point: Waypoint) -> int:
    """Freight may as well wait, unless its time has a price."""
    return point.rides if rules.prices_rides else point.riders


@inlined
def _best_move(
    problem: Problem, rules: Rules, points: Table[Waypoint], last: int, room: Seconds
) -> tuple[int, Seconds]:
    """The first of the waypoints up to `last` to put off, or 0; and by how much."""
    best, seconds, fewest = 0, 0.0, _aboard(rules, points[last])
    for first in range(last, 0, -1):
        point, aboard = points[first], _aboard(rules, points[first - 1])
        due = point.latest if point.visit == NONE else problem.requests[point.visit].due
        room = min(room, due - point.begin)
        if room < _WORTH_MOVING:
            break
        if aboard < fewest:
            allowed = room
            for position in range(first, last + 1):
                dropoff = points[position]
                if 0 < dropoff.pickup < first:
                    left = points[dropoff.pickup].begin + points[dropoff.pickup].service
                    allowed = min(allowed, ride_deadline(problem, rules, dropoff.visit, left) - dropoff.begin)
            if allowed >= _WORTH_MOVING:
                best, seconds, fewest = first, allowed, aboard
        if not aboard:
            break
    return best, seconds
