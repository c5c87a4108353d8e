"""Whether an itinerary keeps the rules, and at what times."""

import math

from dispatcher.model.units import Time
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Ints, Table
from dispatcher.planning.itineraries.ride_times import move_waits_out_of_rides, price_rides, ride_deadline
from dispatcher.planning.itineraries.tables import Itineraries, Waypoint, set_waypoint
from dispatcher.planning.itineraries.working_day import earliest_start
from dispatcher.planning.problem.tables import Problem, may_serve
from dispatcher.planning.problem.travel import TIME_EPSILON, after_driving, leg_to
from dispatcher.planning.problem.visits import COLLECTION, DROPOFF, PICKUP, UNLOADING

EPSILON = TIME_EPSILON / 10
"""Finer than the labelling's, so that it accepts what holds here."""
_MOST_PASSES = 8


@inner
def lay_out(problem: Problem, plans: Itineraries, slot: int, vehicle_index: int, visits: Ints) -> None:
    head, points, vehicle = plans.heads[slot], plans.waypoints[slot], problem.vehicles[vehicle_index]
    head.vehicle, head.count = vehicle_index, len(visits) + 2
    set_waypoint(points[0], NONE, vehicle.start, 0.0, 0.0)
    for position in range(1, head.count):
        visit = visits[position - 1] if position <= len(visits) else NONE
        place = vehicle.end if visit == NONE else problem.requests[visit].pickup
        seconds, km = leg_to(problem.metric, points[position - 1].place, place)
        set_waypoint(points[position], visit, place, seconds, km)


@inner
def survey(problem: Problem, plans: Itineraries, slot: int, not_before: Time) -> int:
    """Given each waypoint's visit and leg, and each charge's times. Returns where it fails, or 0."""
    head, points = plans.heads[slot], plans.waypoints[slot]
    vehicle, end = problem.vehicles[head.vehicle], head.count - 1
    head.holds, head.leaves, head.detour, head.delay = False, max(vehicle.free, not_before), 0.0, 0.0
    points[0].begin = points[0].done = head.leaves
    points[end].earliest, points[end].latest, points[end].service = -math.inf, vehicle.closes, 0.0
    failed = _board(problem, plans, slot) or _drive(problem, points, 1, end)
    if not failed and plans.rules.limits_rides:
        failed = _keep_rides_short(problem, plans, points, end)
    has_rules_of_work = vehicle.first_break < vehicle.breaks_end or vehicle.longest_route < math.inf
    if not failed and has_rules_of_work and (end > 1 or vehicle.has_begun):
        head.leaves = earliest_start(problem, plans, slot)
        failed = end if head.leaves == math.inf else 0
    if not failed and not plans.rules.goes_by_windows:
        if plans.rules.prices_rides:
            move_waits_out_of_rides(problem, plans, slot)
        price_rides(problem, plans, slot)
    head.holds = not failed
    return failed


@inlined
def _board(problem: Problem, plans: Itineraries, slot: int) -> int:
    """Who and what is aboard on each leg, and each visit's window and service."""
    head, points, loads, rules = plans.heads[slot], plans.waypoints[slot], plans.loads[slot], plans.rules
    vehicle, room, end = problem.vehicles[head.vehicle], rules.capacities[head.vehicle], head.count - 1
    riders, rides, awaited, site, kinds = 0, 0, NONE, vehicle.site, len(room)
    for kind in range(kinds):
        loads[0, kind] = 0.0
    for position in range(1, end):
        visit = points[position].visit
        if visit != NONE and rules.roles[visit].role == UNLOADING:
            riders -= problem.requests[visit].boards
            rides += problem.requests[visit].detour_cost > 0
            awaited = awaited if rules.roles[visit].is_shared else visit
            for kind in range(kinds):
                loads[0, kind] -= rules.loads[visit, kind]
                if loads[0, kind] > room[kind] + 1e-9 and not vehicle.has_begun:
                    return position
    points[0].riders, points[0].rides, points[0].goes_straight = riders, rides, awaited != NONE
    points[0].bars_riders = points[end].bars_riders = False
    points[end].pickup = 0
    for position in range(1, end):
        point, visit = points[position], points[position].visit
        point.pickup, point.bars_riders = 0, True
        if visit == NONE:
            site = NONE
            for kind in range(kinds):
                loads[position, kind] = loads[position - 1, kind]
        else:
            row, role = problem.requests[visit], rules.roles[visit]
            takes_on = role.role in (PICKUP, COLLECTION)
            if NONE != awaited != visit or not may_serve(problem, head.vehicle, row):
                return position
            for kind in range(kinds):
                loads[position, kind] = loads[position - 1, kind] + rules.loads[visit, kind]
                if rules.loads[visit, kind] > 0 and loads[position, kind] > room[kind] + 1e-9:
                    return position
            point.bars_riders = takes_on and not role.is_shared
            point.earliest, point.latest = row.earliest, row.latest
            point.service = row.service + (0.0 if site == row.site else row.setup)
            plans.positions[visit], site = position, row.site
            awaited = role.partner if point.bars_riders else NONE
            if role.role == DROPOFF:
                point.pickup = plans.positions[role.partner]
                if point.pickup >= position or points[point.pickup].visit != role.partner:
                    return position
        if point.bars_riders and riders:
            return position
        if visit != NONE:
            riders += problem.requests[visit].boards
            rides += (problem.requests[visit].detour_cost < 0) - (problem.requests[visit].detour_cost > 0)
        point.riders, point.rides, point.goes_straight = riders, rides, awaited != NONE
    return 0


@inlined
def _drive(problem: Problem, points: Table[Waypoint], first: int, end: int) -> int:
    """Each begins as soon as it can."""
    time = points[first - 1].done
    for position in range(first, end + 1):
        point = points[position]
        point.begin = max(point.earliest, after_driving(problem.traffic, time, point.seconds))
        if point.begin > point.latest + EPSILON:
            return position
        point.done = time = point.begin + point.service
    return 0


@inner
def _keep_rides_short(problem: Problem, plans: Itineraries, points: Table[Waypoint], end: int) -> int:
    """Put off each pickup by as much as its ride is too long, until none is.

    The times are a system of difference constraints, and this finds its least solution.
    """
    too_long, last_excess = 0, math.inf
    for _ in range(_MOST_PASSES):
        first, total = end, 0.0
        for position in range(2, end):
            point = points[position]
            if point.pickup:
                pickup = points[point.pickup]
                excess = point.begin - ride_deadline(problem, plans.rules, point.visit, pickup.done)
                if excess > EPSILON:
                    pickup.earliest = pickup.begin + excess
                    first, too_long, total = min(first, point.pickup), position, total + excess
        if first == end:
            return 0
        if abs(total - last_excess) < EPSILON and not _waits(problem, points, too_long):
            break
        last_excess = total
        if _drive(problem, points, first, end):
            break
    return too_long


@inlined
def _waits(problem: Problem, points: Table[Waypoint], dropoff: int) -> bool:
    """Whether its ride holds a wait, which a later pickup would shorten."""
    for position in range(points[dropoff].pickup + 1, dropoff + 1):
        arrive = after_driving(problem.traffic, points[position - 1].done, points[position].seconds)
        if points[position].begin > arrive + EPSILON:
            return True
    return False


@inner
def find_slack(problem: Problem, plans: Itineraries, slot: int) -> None:
    """Of one that holds: each waypoint's `by` and `spare`."""
    points, end = plans.waypoints[slot], plans.heads[slot].count - 1
    points[end].by = points[end].latest
    for position in range(end - 1, -1, -1):
        point, after = points[position], points[position + 1]
        point.spare = math.inf
        if position:
            leave = after_driving(problem.traffic, after.by, -after.seconds)
            point.by = min(point.latest, leave - point.service)
    busy = 0.0
    for position in range(1, end if plans.rules.limits_rides else 0):
        point, left = points[position], points[position - 1].done
        point.busy = busy + after_driving(problem.traffic, left, point.seconds) - left
        busy = point.busy + point.service
        if point.pickup:
            pickup = points[point.pickup]
            longest = ride_deadline(problem, plans.rules, point.visit, pickup.done) - pickup.done
            spare = longest - (point.busy - pickup.busy - pickup.service)
            for aboard in range(point.pickup, position):
                points[aboard].spare = min(points[aboard].spare, spare)
