"""Turning the rules on one order of visits into windows, which the labelling can keep stop by stop."""

import math

from dispatcher.model.units import Time
from dispatcher.planning.charging import TourStop
from dispatcher.planning.compiled.jit import kernel
from dispatcher.planning.compiled.table import NONE, Ints, Table
from dispatcher.planning.itineraries.ride_times import move_waits_out_of_rides, ride_deadline
from dispatcher.planning.itineraries.survey import find_slack, lay_out, survey
from dispatcher.planning.itineraries.tables import Itineraries
from dispatcher.planning.itineraries.working_day import clear_of, first_break_after
from dispatcher.planning.problem.tables import Problem, RequestRow, VehicleRow
from dispatcher.planning.problem.travel import TIME_EPSILON, after_driving
from dispatcher.planning.problem.visits import DROPOFF


@kernel
def narrow(
    problem: Problem,
    plans: Itineraries,
    rows: Table[RequestRow],
    vehicles: Table[VehicleRow],
    vehicle_index: int,
    visits: Ints,
    not_before: Time,
    moves_waits: bool,
) -> tuple[bool, bool, Time]:
    """Write the visits into `rows` and the vehicle into `vehicles`, with the times that this order leaves.

    Returns whether it holds, whether waits were moved, and the start that would save the first break.
    """
    lay_out(problem, plans, 0, vehicle_index, visits)
    head, points, breaks = plans.heads[0], plans.waypoints[0], plans.rules.breaks
    if survey(problem, plans, 0, not_before) and len(visits):
        return False, False, math.inf
    vehicles[vehicle_index] = problem.vehicles[vehicle_index]
    vehicle, has_moved = vehicles[vehicle_index], False
    if len(visits):
        find_slack(problem, plans, 0)
        if moves_waits and not plans.rules.prices_rides:  # or the survey has done it
            move_waits_out_of_rides(problem, plans, 0)
    for position in range(1, head.count - 1):
        point = points[position]
        rows[point.visit] = problem.requests[point.visit]
        row, soonest = rows[point.visit], point.done - point.service
        has_moved |= moves_waits and point.begin > soonest + TIME_EPSILON
        opens = point.begin if moves_waits else soonest
        row.revenue -= row.wait_cost * (opens - row.earliest)
        row.earliest, row.latest = opens, max(opens, point.by)
        row.due, row.follows_a_rider = min(row.due, row.latest), points[position - 1].riders > 0
    if vehicle.free < head.leaves < math.inf:
        vehicle.free, vehicle.plugged = head.leaves, NONE
    vehicle.first_break = first_break_after(breaks, vehicle, vehicle.free)
    may_save = vehicle.first_break < vehicle.breaks_end and not vehicle.has_begun
    vehicle.on_call_until = min(vehicle.on_call_until, vehicle.free + vehicle.longest_route)
    return True, has_moved, clear_of(breaks[vehicle.first_break]) if may_save else math.inf


@kernel
def tighten(
    problem: Problem,
    plans: Itineraries,
    vehicle_index: int,
    stops: Table[TourStop],
    share: float,
) -> tuple[bool, Time]:
    """Whether a tour keeps the limits on its rides and its length, and if so, when it has to be over.

    Charges and traffic can make them too long. Each such span is then pinned in the narrowed `problem`:
    `share` of its excess by beginning later, and the rest by ending sooner.
    """
    vehicle, rules, holds, next_break = problem.vehicles[vehicle_index], plans.rules, True, 0
    for index, stop in enumerate(stops):
        next_break += stop.rests
        if stop.visit == NONE:
            continue
        plans.positions[stop.visit] = index
        if rules.roles[stop.visit].role == DROPOFF:
            pickup, row = (
                stops[plans.positions[rules.roles[stop.visit].partner]],
                problem.requests[stop.visit],
            )
            excess = stop.begin - ride_deadline(problem, rules, stop.visit, pickup.done)
            if excess > 2 * TIME_EPSILON:
                holds, first = False, problem.requests[pickup.visit]
                first.revenue -= first.wait_cost * (pickup.begin + share * excess - first.earliest)
                first.earliest = pickup.begin + share * excess
                row.latest = min(
                    row.latest, ride_deadline(problem, rules, stop.visit, pickup.done + share * excess)
                )
                row.due = min(row.due, row.latest)
                if first.earliest > first.latest or row.earliest > row.latest + TIME_EPSILON:
                    row.latest = -math.inf
    next_break += vehicle.first_break
    closes = rules.breaks[next_break].latest if next_break < vehicle.breaks_end else math.inf
    if len(stops) and vehicle.longest_route < math.inf:
        opening, needed = stops[0], stops[len(stops) - 1].done - vehicle.longest_route
        last_start = max(opening.leave, after_driving(problem.traffic, opening.begin, -opening.seconds))
        if needed > last_start + 2 * TIME_EPSILON:
            holds, vehicle.free, vehicle.plugged = False, last_start + share * (needed - last_start), NONE
            vehicle.closes = min(vehicle.closes, vehicle.free + vehicle.longest_route)
            vehicle.first_break = first_break_after(rules.breaks, vehicle, vehicle.free)
        elif needed > opening.leave:
            opening.leave = min(needed, last_start)
            opening.arrive = min(
                opening.begin, after_driving(problem.traffic, opening.leave, opening.seconds)
            )
        closes = min(closes, opening.leave + vehicle.longest_route)
    return holds, closes
