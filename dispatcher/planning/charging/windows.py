"""The windows within which a route is labelled.

Labels keep windows, loads, batteries and breaks one stop at a time. Every other rule is turned into narrower
windows for them, in the workspace. The problem itself is never changed.
"""

import math

from dispatcher.model.units import Time
from dispatcher.planning.charging.workspace import LATEST, Errand, Workspace
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.rules import GAPS, LIMITS
from dispatcher.planning.problem.tables import DROPOFF, PICKUP, RELOAD, WHOLE_RIDE, Problem
from dispatcher.planning.problem.travel import TIME_EPSILON, after_driving
from dispatcher.planning.route.breaks import first_break_after
from dispatcher.planning.route.ride_times import ride_deadline

_FAVOUR = 1.5
"""The priority of a favoured request is multiplied by this."""


@inner
def write_steps(problem: Problem, work: Workspace, errand: Errand) -> int:
    """Write the steps and the duty with the windows that the problem states. Return the route's rules."""
    vehicle = problem.vehicles[errand.vehicle]
    rules, riders, rides = vehicle.rules, 0, 0
    for stop_index in errand.stops:
        stop = problem.stops[stop_index]
        rules |= stop.rules
        if stop.is_aboard:
            riders -= stop.boards
            rides += 1
    for index, stop_index in enumerate(errand.stops):
        step, stop = work.steps[index], problem.stops[stop_index]
        step.stop = stop_index
        step.place = stop.place
        step.earliest = stop.earliest
        step.latest = stop.latest
        step.prize = 0.0 if stop.kind in (DROPOFF, RELOAD) else _prize(problem, errand, stop.request)
        step.has_priority = stop.kind != RELOAD and problem.requests[stop.request].priority > 0
        step.follows_a_rider = riders > 0
        step.is_joined = rides > 0
        riders += stop.boards
        if stop.kind == PICKUP:
            rides += 1
        elif stop.kind == DROPOFF or stop.is_aboard:
            rides -= 1
    _write_duty(problem, work, errand.vehicle, vehicle.free)
    return rules


@inlined
def _prize(problem: Problem, errand: Errand, request_index: int) -> float:
    request = problem.requests[request_index]
    priority = request.priority
    for favoured in errand.favoured:
        if favoured == request_index:
            priority = _FAVOUR * request.priority
    if request.last_vehicle == errand.vehicle:
        return request.revenue + priority + request.nuisance
    return request.revenue + priority


@inlined
def _write_duty(problem: Problem, work: Workspace, vehicle_index: int, leaves: Time) -> None:
    """Write the duty of a vehicle that begins its route no sooner than `leaves`."""
    vehicle, duty = problem.vehicles[vehicle_index], work.duty[0]
    duty.leaves = leaves
    duty.closes = vehicle.closes
    duty.plugged = NONE if leaves > vehicle.free else vehicle.plugged
    duty.first_break = first_break_after(problem, vehicle, leaves)
    duty.on_call_until = min(vehicle.on_call_until, leaves + vehicle.longest_route)


@inlined
def narrow(problem: Problem, work: Workspace, errand: Errand, moves_waits: bool) -> None:
    """Give the steps and the duty the times that the survey of this order leaves them.

    With `moves_waits`, stops open as late as keeps riders from waiting aboard. That may
    leave no time to charge.
    """
    vehicle, head, points = problem.vehicles[errand.vehicle], work.plans.heads[0], work.plans.waypoints[0]
    for index in range(len(errand.stops)):
        step, point = work.steps[index], points[index + 1]
        step.earliest = point.begin if moves_waits else point.soonest
        step.latest = max(step.earliest, point.by)
    _write_duty(problem, work, errand.vehicle, head.leaves if head.leaves < math.inf else vehicle.free)


@inlined
def has_moved_waits(work: Workspace) -> bool:
    """Return whether `narrow` makes different windows with `moves_waits` and without."""
    points = work.plans.waypoints[0]
    has_moved = False
    for position in range(1, work.plans.heads[0].count - 1):
        has_moved |= points[position].begin > points[position].soonest + TIME_EPSILON
    return has_moved


@inner
def tighten(problem: Problem, work: Workspace, vehicle_index: int, share: float) -> bool:
    """Return whether the latest tour keeps the limits on its rides and on its length.

    Charges and traffic can make those too long. Each such span is then pinned in the windows, for another
    labelling: `share` of its excess by beginning later, and the rest by ending sooner.
    """
    rides_hold = _tighten_rides(problem, work, share)
    if not _tighten_length(problem, work, vehicle_index, share) or not rides_hold:
        return False
    return not problem.vehicles[vehicle_index].rules & LIMITS or _keeps_to_its_driving(
        problem, work, vehicle_index
    )


@inlined
def put_off_pickups(problem: Problem, work: Workspace) -> bool:
    """Open each pickup later whose ride, in the latest tour, waits for a later window than the survey found.

    A charge or a break has then made it miss the earlier one. Call this after `tighten`. It returns whether
    any pickup has been put off, for another labelling.
    """
    tour, has_put_off, step = work.latest_tour, False, -1
    for stop in tour[: work.outcomes[LATEST].count]:
        if stop.stop == NONE:
            continue
        step += 1
        row = problem.stops[stop.stop]
        if row.kind == DROPOFF and row.rules & GAPS and stop.begin > work.steps[step].earliest + TIME_EPSILON:
            begin = tour[work.plans.positions[row.partner]].begin
            pickup = work.steps[work.plans.waypoints[0][step + 1].pickup - 1]
            later = min(pickup.latest, begin + stop.begin - stop.arrive)
            if later > begin + TIME_EPSILON:
                pickup.earliest = later
                has_put_off = True
    return has_put_off


@inlined
def _keeps_to_its_driving(problem: Problem, work: Workspace, vehicle_index: int) -> bool:
    """Labels count the time at the wheel, but the tour's final times may meet other traffic."""
    driving = 0.0
    for stop in work.latest_tour[: work.outcomes[LATEST].count]:
        driving += after_driving(problem.traffic, stop.leave, stop.seconds) - stop.leave
        if stop.stop != NONE and problem.stops[stop.stop].kind == WHOLE_RIDE:
            driving += stop.done - stop.begin - problem.stops[stop.stop].service
    return driving <= problem.vehicles[vehicle_index].max_driving + 2 * TIME_EPSILON


@inlined
def _tighten_rides(problem: Problem, work: Workspace, share: float) -> bool:
    tour, positions = work.latest_tour, work.plans.positions
    holds = True
    step = -1
    for index in range(work.outcomes[LATEST].count):
        stop = tour[index]
        if stop.stop == NONE:
            continue
        step += 1
        positions[stop.stop] = index
        row = problem.stops[stop.stop]
        if row.kind != DROPOFF:
            continue
        pickup = tour[positions[row.partner]]
        excess = stop.begin - ride_deadline(problem, stop.stop, pickup.done)
        if excess > 2 * TIME_EPSILON:
            holds = False
            first, second = work.steps[work.plans.waypoints[0][step + 1].pickup - 1], work.steps[step]
            first.earliest = pickup.begin + share * excess
            second.latest = min(
                second.latest, ride_deadline(problem, stop.stop, pickup.done + share * excess)
            )
            if first.earliest > first.latest or second.earliest > second.latest + TIME_EPSILON:
                second.latest = -math.inf
    return holds


@inlined
def _tighten_length(problem: Problem, work: Workspace, vehicle_index: int, share: float) -> bool:
    """If the tour's length holds, this also writes when it may begin and when it has to be over."""
    vehicle, duty, outcome = problem.vehicles[vehicle_index], work.duty[0], work.outcomes[LATEST]
    next_break = duty.first_break
    for stop in work.latest_tour[: outcome.count]:
        next_break += stop.rests
    if next_break < vehicle.breaks_end:  # it has done without that break by being over in time
        outcome.closes = problem.breaks[next_break].latest
    if not outcome.count:
        return True
    opening = work.latest_tour[0]
    if vehicle.longest_route < math.inf:
        needed = work.latest_tour[outcome.count - 1].done - vehicle.longest_route
        last_start = max(opening.leave, after_driving(problem.traffic, opening.begin, -opening.seconds))
        if needed > last_start + 2 * TIME_EPSILON:
            duty.leaves = last_start + share * (needed - last_start)
            duty.closes = min(duty.closes, duty.leaves + vehicle.longest_route)
            duty.plugged = NONE
            duty.first_break = first_break_after(problem, vehicle, duty.leaves)
            return False
        if needed > opening.leave:
            opening.leave = min(needed, last_start)
            opening.arrive = min(
                opening.begin, after_driving(problem.traffic, opening.leave, opening.seconds)
            )
        outcome.closes = min(outcome.closes, opening.leave + vehicle.longest_route)
    outcome.leaves = opening.leave
    return True
