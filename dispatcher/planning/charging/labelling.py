"""The charging stage: where and how much one vehicle charges along a given order of requests.

It grows labels from stop to stop. If it may leave requests out, it finds the best route among
those that keep the rest in order, so that it always has an answer that breaks no rule.
"""

import math

from dispatcher.model.units import Kwh, Money
from dispatcher.planning.charging.charge_amounts import by_charger
from dispatcher.planning.charging.extension import arrive, stay_home
from dispatcher.planning.charging.labels import BEST, START, Hop, Workspace, front
from dispatcher.planning.charging.session import Calendar
from dispatcher.planning.charging.shortlist import shortlist
from dispatcher.planning.charging.timetable import Call, timetable
from dispatcher.planning.compiled.jit import inlined, inner, kernel
from dispatcher.planning.compiled.table import NONE, Ints, Table
from dispatcher.planning.problem.tables import CRUMB, Problem
from dispatcher.planning.problem.travel import SLACK, after_driving, leg_to, to_clock, to_time


@kernel
def charge_along(
    problem: Problem,
    calendar: Calendar,
    work: Workspace,
    vehicle: int,
    order: Ints,
    skips: int,
    calls: Table[Call],
) -> tuple[int, Kwh, Money, bool]:
    """Write the best route into `calls`. Returns their number (NONE for no route) and the route's score.

    Up to `skips` requests in a row may be left out, and any number that make way for one with
    priority. With none, the route serves them all.
    """
    car, labels, end = problem.vehicles[vehicle], work.labels, len(order)
    begin(problem, work, vehicle, order)
    if not (car.away and car.end != NONE) and (skips or not end):
        stay_home(problem, work, vehicle)
    for step in range(end + 1):
        if step < end and NONE != problem.requests[order[step]].vehicle != vehicle:
            continue
        room = car.capacity + 1e-9 - (problem.requests[order[step]].load if step < end else 0.0)
        tried, priority_seen = 0, False
        for before in range(step - 1, -2 if skips else step - 2, -1):
            first, count = (START, 1) if before < 0 else (front(work, before), work.steps[before].labels)
            anchors = count > 0 and (before < 0 or problem.requests[order[before]].priority > 0)
            if tried <= skips or step == end or (anchors and not priority_seen):
                for source in range(first, first + count):
                    if labels[source].load <= room and (
                        step < end or car.wants > car.useful or _may_end_best(work, source)
                    ):
                        extend(problem, calendar, work, vehicle, source, step)
            tried += count > 0
            priority_seen |= anchors
    best = labels[BEST]
    count = timetable(problem, calendar, work, vehicle, calls) if best.short < math.inf else NONE
    return count, best.short, best.cost, best.out_of_reach


@inlined
def _may_end_best(work: Workspace, source: int) -> bool:
    label, best = work.labels[source], work.labels[BEST]
    return best.short > CRUMB or label.cost - label.returnable * max(0.0, label.price) < best.cost


@inner
def begin(problem: Problem, work: Workspace, vehicle: int, order: Ints) -> None:
    _look_ahead(problem, work, vehicle, order)
    car, start = problem.vehicles[vehicle], work.labels[START]
    start.parent = start.request = start.charger = NONE
    start.place, start.time, start.kwh = car.start, car.free, car.kwh
    work.labels[BEST].short = work.labels[BEST].cost = math.inf
    work.next_charge[0] = front(work, len(order))


@inlined
def _look_ahead(problem: Problem, work: Workspace, vehicle: int, order: Ints) -> None:
    """Fill in the steps, from the end backwards."""
    car, last = problem.vehicles[vehicle], work.steps[len(order)]
    keeps_reach = car.free < car.reach_until
    last.request, last.place, last.labels = NONE, car.end, 0
    last.earliest, last.in_time, last.latest = -math.inf, car.closes, car.closes
    last.ahead, last.enough = 0.0, car.final_kwh
    if keeps_reach and car.end != NONE:
        last.enough = max(last.enough, car.reserve + car.kwh_per_km * problem.reach_km[car.end])
    last.survives = last.enough
    for index in range(len(order) - 1, -1, -1):
        job, step, after = problem.requests[order[index]], work.steps[index], work.steps[index + 1]
        seconds, km = leg_to(problem.metric, job.finish, after.place)
        ride, onward = job.ride_km * car.kwh_per_km, km * car.kwh_per_km
        to_charger = (
            car.reserve + car.kwh_per_km * problem.reach_km[job.finish] if len(problem.chargers) else math.inf
        )
        step.request, step.place, step.labels = order[index], job.pickup, 0
        step.earliest, step.latest = job.earliest, job.latest
        leave = to_time(
            problem.traffic, to_clock(problem.traffic, after.in_time) - seconds - job.ride_seconds
        )
        step.in_time = max(job.earliest, min(job.latest, leave - job.service))
        step.ahead = ride + onward + after.ahead
        step.enough = ride + onward + after.enough
        if keeps_reach and after.place == NONE:
            step.enough = max(step.enough, ride + to_charger)
        step.survives = min(step.enough, ride + to_charger)


_MOST_LINKS = 64


@inner
def extend(
    problem: Problem, calendar: Calendar, work: Workspace, vehicle: int, source: int, step: int
) -> None:
    """Offer `step` each promising way to get there from `source`."""
    car, label, target = problem.vehicles[vehicle], work.labels[source], work.steps[step]
    seconds, km = leg_to(problem.metric, label.place, target.place)
    soonest = after_driving(problem.traffic, label.time, seconds)
    if soonest > target.latest + SLACK:
        return
    hop = Hop(vehicle, step, max(soonest, target.earliest), False)
    survives = arrive(problem, work, hop, source)
    if label.kwh - km * car.kwh_per_km >= max(target.enough, target.ahead + car.wants) - CRUMB:
        return
    shortlist(problem, calendar, work, vehicle, source, step)
    for charger in work.shortlist:
        if charger != NONE:
            survives |= by_charger(problem, calendar, work, hop, source, charger)
    if not survives:
        _by_chains(problem, calendar, work, Hop(vehicle, step, hop.unhurried, True), source)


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
