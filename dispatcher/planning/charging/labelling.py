"""The labelling algorithm, which chooses where and how much a vehicle charges along an order of requests.

It grows labels from stop to stop. If it may leave requests out, it finds the best route among
those that keep the rest in order, so that it always has an answer that breaks no rule.
"""

import math

from dispatcher.model.units import HOUR, Kwh, Money
from dispatcher.planning.charging.breaks import WHERE_IT_IS, go_on, in_time_for_a_break, may_rest, rest
from dispatcher.planning.charging.charge_amounts import by_charger
from dispatcher.planning.charging.extension import stay_home
from dispatcher.planning.charging.labels import BEST, START, Hop, Workspace, front, leaving_later
from dispatcher.planning.charging.session import Calendar
from dispatcher.planning.charging.shortlist import shortlist
from dispatcher.planning.charging.timetable import TourStop, timetable
from dispatcher.planning.compiled.jit import inlined, inner, kernel
from dispatcher.planning.compiled.table import NONE, Ints, Table
from dispatcher.planning.problem.departure import departure, may_wait
from dispatcher.planning.problem.tables import KWH_EPSILON, PATIENCE, Problem, may_serve
from dispatcher.planning.problem.travel import TIME_EPSILON, after_driving, leg, leg_to, to_clock, to_time


@kernel
def charge_along(
    problem: Problem,
    calendar: Calendar,
    work: Workspace,
    vehicle_index: int,
    order: Ints,
    skips: int,
    stops: Table[TourStop],
) -> tuple[int, Kwh, Money, bool]:
    """Write the best route into `stops`. Returns their number (NONE for no route) and the route's score.

    Up to `skips` requests in a row may be left out, and any number that make way for one with
    priority. With none, the route serves them all.
    """
    vehicle, labels, end = problem.vehicles[vehicle_index], work.labels, len(order)
    begin(problem, work, vehicle_index, order)
    if not (vehicle.away and vehicle.end != NONE) and (skips or not end):
        stay_home(problem, work, vehicle_index)
    for step in range(end + 1):
        if step < end and not may_serve(problem, vehicle_index, problem.requests[order[step]]):
            continue
        room = vehicle.capacity + 1e-9 - (problem.requests[order[step]].load if step < end else 0.0)
        tried, priority_seen = 0, False
        for before in range(step - 1, -2 if skips else step - 2, -1):
            first, count = (START, 1) if before < 0 else (front(work, before), work.steps[before].labels)
            anchors = count > 0 and (before < 0 or problem.requests[order[before]].priority > 0)
            if tried <= skips or step == end or (anchors and not priority_seen):
                for source in range(first, first + count):
                    if labels[source].load <= room and (
                        step < end or vehicle.wants > vehicle.useful or _may_end_best(work, source)
                    ):
                        extend(problem, calendar, work, vehicle_index, source, step)
            tried += count > 0
            priority_seen |= anchors
    best = labels[BEST]
    count = timetable(problem, calendar, work, vehicle_index, stops) if best.short < math.inf else NONE
    return count, best.short, best.cost, best.out_of_reach


@inlined
def _may_end_best(work: Workspace, source: int) -> bool:
    label, best = work.labels[source], work.labels[BEST]
    return best.short > KWH_EPSILON or label.cost - label.returnable * max(0.0, label.price) < best.cost


@inner
def begin(problem: Problem, work: Workspace, vehicle_index: int, order: Ints) -> None:
    _look_ahead(problem, work, vehicle_index, order)
    vehicle, start = problem.vehicles[vehicle_index], work.labels[START]
    start.parent = start.request = start.charger = NONE
    start.place, start.time, start.kwh = vehicle.start, vehicle.free, vehicle.kwh
    start.waits_until, start.site, start.next_break = -math.inf, vehicle.site, vehicle.first_break
    work.labels[BEST].short = work.labels[BEST].cost = math.inf
    work.next_charge[0] = front(work, len(order))


@inlined
def _look_ahead(problem: Problem, work: Workspace, vehicle_index: int, order: Ints) -> None:
    """Fill in the steps, from the end backwards."""
    vehicle, last = problem.vehicles[vehicle_index], work.steps[len(order)]
    keeps_reach = vehicle.free < vehicle.reach_until
    last.request, last.place, last.labels = NONE, vehicle.end, 0
    last.earliest, last.in_time, last.latest = -math.inf, vehicle.closes, vehicle.closes
    last.follows_a_rider = False
    last.ahead, last.enough = 0.0, vehicle.final_kwh
    if keeps_reach and vehicle.end != NONE:
        last.enough = max(last.enough, vehicle.reserve + vehicle.kwh_per_km * problem.reach_km[vehicle.end])
    last.survives = last.enough
    for index in range(len(order) - 1, -1, -1):
        request, step, after = problem.requests[order[index]], work.steps[index], work.steps[index + 1]
        seconds, km = leg_to(problem.metric, request.finish, after.place)
        ride, onward = request.ride_km * vehicle.kwh_per_km, km * vehicle.kwh_per_km
        to_charger = (
            vehicle.reserve + vehicle.kwh_per_km * problem.reach_km[request.finish]
            if len(problem.chargers)
            else math.inf
        )
        step.request, step.place, step.labels = order[index], request.pickup, 0
        step.earliest, step.latest = request.earliest, request.latest
        leave = to_time(
            problem.traffic, to_clock(problem.traffic, after.in_time) - seconds - request.ride_seconds
        )
        step.in_time = max(request.earliest, min(request.due, leave - request.service))
        step.ahead = ride + onward + after.ahead
        step.enough = ride + onward + after.enough
        if keeps_reach and after.place == NONE:
            step.enough = max(step.enough, ride + to_charger)
        step.follows_a_rider = request.follows_a_rider
        step.survives = min(
            step.enough, ride + (onward + after.survives if after.follows_a_rider else to_charger)
        )


_MOST_LINKS = 64


@inner
def extend(
    problem: Problem, calendar: Calendar, work: Workspace, vehicle_index: int, source: int, step: int
) -> None:
    """Offer `step` each promising way to get there from `source`."""
    vehicle, label, target = problem.vehicles[vehicle_index], work.labels[source], work.steps[step]
    seconds, km = leg_to(problem.metric, label.place, target.place)
    soonest = after_driving(problem.traffic, label.time, seconds)
    if soonest > target.latest + TIME_EPSILON:
        return
    hop = Hop(vehicle_index, step, max(soonest, target.earliest), False)
    survives = go_on(problem, calendar, work, hop, source)
    wanted = max(target.enough, target.ahead + vehicle.wants)
    if label.kwh - km * vehicle.kwh_per_km >= wanted - KWH_EPSILON or target.follows_a_rider:
        return
    while source != NONE:
        _by_chargers(problem, calendar, work, hop, source, survives)
        rests = may_rest(problem, work, hop, source)
        source = rest(problem, calendar, work, hop, source, WHERE_IT_IS) if rests else NONE


@inlined
def _by_chargers(
    problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int, survives: bool
) -> None:
    """`survives` says whether it gets to the step fit to carry on without any."""
    shortlist(problem, calendar, work, hop.vehicle, source, hop.step)
    for charger in work.shortlist:
        if charger != NONE:
            survives |= by_charger(problem, calendar, work, hop, source, charger)
            waited = _after_the_jam(problem, work, hop, source, charger) if may_wait(problem) else NONE
            if waited != NONE:
                by_charger(problem, calendar, work, hop, waited, charger)
            rests = may_rest(problem, work, hop, source)
            waited = in_time_for_a_break(problem, work, source, charger) if rests else NONE
            if waited != NONE:
                survives |= by_charger(problem, calendar, work, hop, waited, charger)
    if not survives:
        _by_chains(problem, calendar, work, Hop(hop.vehicle, hop.step, hop.unhurried, True), source)


@inlined
def _after_the_jam(problem: Problem, work: Workspace, hop: Hop, source: int, charger_index: int) -> int:
    """A copy of `source` that sets off later, if that pays and leaves time to charge; or NONE."""
    vehicle, label, target = problem.vehicles[hop.vehicle], work.labels[source], work.steps[hop.step]
    charger = problem.chargers[charger_index]
    there, there_km = leg(problem.metric, label.place, charger.place)
    on, on_km = leg_to(problem.metric, charger.place, target.place)
    level = min(vehicle.battery, target.enough + on_km * vehicle.kwh_per_km)
    takes = (
        max(0.0, level - label.kwh + there_km * vehicle.kwh_per_km) * HOUR / min(charger.kw, vehicle.top_kw)
    )
    due = min(target.in_time - problem.rates.lead, label.time + PATIENCE)
    last = after_driving(
        problem.traffic, after_driving(problem.traffic, due, -on) - takes - charger.plug_in, -there
    )
    leave = departure(problem, there, label.time, last) if last > label.time else label.time
    return leaving_later(work, source, leave)


@inlined
def _by_chains(problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int) -> None:
    """Search all chargers breadth first, going on from one again only with more charge."""
    for charger in range(len(work.fullest)):
        work.fullest[charger] = 0.0
    waiting = work.next_charge[0]
    for _ in range(_MOST_LINKS):
        last = work.labels[source]
        for charger in range(len(problem.chargers)):
            if last.may_repeat or charger != last.charger:
                by_charger(problem, calendar, work, hop, source, charger)
        while waiting < work.next_charge[0] and not work.labels[waiting].goes_on:
            waiting += 1
        if waiting == work.next_charge[0]:
            return
        source, waiting = waiting, waiting + 1
