"""The labelling algorithm, which chooses where and how much a vehicle charges along an order of stops.

It grows labels from stop to stop. If it may leave requests out, it finds the best route among
those that keep the rest in order, so that it always has an answer.
"""

import math

from dispatcher.model.units import HOUR
from dispatcher.planning.charging.charge_amounts import by_charger
from dispatcher.planning.charging.extension import has_room_for, stay_home
from dispatcher.planning.charging.fronts import front, leaving_later
from dispatcher.planning.charging.resting import WHERE_IT_IS, go_on, in_time_for_a_break, may_rest, rest
from dispatcher.planning.charging.session import Calendar
from dispatcher.planning.charging.shortlist import shortlist
from dispatcher.planning.charging.workspace import BEST, START, Errand, Hop, Workspace
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.departure import departure, may_wait
from dispatcher.planning.problem.tables import KWH_EPSILON, PATIENCE, Problem, may_serve, most_kw
from dispatcher.planning.problem.travel import TIME_EPSILON, after_driving, leg, leg_to, to_clock, to_time

_MOST_LINKS = 64
"""A search for a chain of chargers goes on from at most so many charges."""


@inner
def begin(problem: Problem, work: Workspace, errand: Errand) -> None:
    """Make ready for a labelling within the windows that the steps and the duty now have."""
    _look_ahead(problem, work, errand)
    vehicle, duty, start = problem.vehicles[errand.vehicle], work.duty[0], work.labels[START]
    start.parent = start.step = start.charger = NONE
    start.place = vehicle.start
    start.time = start.begin = start.flows = duty.leaves
    start.waits_until = -math.inf
    start.kwh = vehicle.kwh
    start.site = vehicle.site
    start.next_break = duty.first_break
    start.cost = start.riders_time = start.collected = start.peak_load = start.km = start.driving = 0.0
    start.returnable = start.price = start.returned = start.short = 0.0
    start.has_served = start.suffices = start.rests = start.goes_on = start.may_repeat = False
    start.out_of_reach = start.stays_home = False
    work.labels[BEST] = start
    work.labels[BEST].short = work.labels[BEST].cost = math.inf
    work.counters[0].next_charge = front(work, len(errand.stops))


@inlined
def _look_ahead(problem: Problem, work: Workspace, errand: Errand) -> None:
    """Work out what the rest of the route asks of each step, from the end backwards."""
    vehicle, duty, traffic = problem.vehicles[errand.vehicle], work.duty[0], problem.traffic
    keeps_reach = duty.leaves < vehicle.reach_until
    last = work.steps[len(errand.stops)]
    last.stop = NONE
    last.place = vehicle.end
    last.earliest = -math.inf
    last.latest = last.in_time = duty.closes
    last.follows_a_rider = last.is_joined = False
    last.labels = 0
    last.ahead = 0.0
    to_drive = vehicle.reserve  # this is `enough` for a vehicle that could end with no more than its reserve
    if keeps_reach and vehicle.end != NONE:
        to_drive += vehicle.kwh_per_km * problem.reach_km[vehicle.end]
    last.enough = last.survives = max(vehicle.final_kwh, to_drive)
    last.rider_first = math.inf
    has_deliveries_ahead = False
    for index in range(len(errand.stops) - 1, -1, -1):
        step, after = work.steps[index], work.steps[index + 1]
        stop = problem.stops[step.stop]
        seconds, km = leg_to(problem.metric, stop.finish, after.place)
        ride, onward = stop.ride_km * vehicle.kwh_per_km, km * vehicle.kwh_per_km
        to_charger = math.inf
        if len(problem.chargers):
            to_charger = vehicle.reserve + vehicle.kwh_per_km * problem.reach_km[stop.finish]
        leave = to_time(traffic, to_clock(traffic, after.in_time) - seconds - stop.ride_seconds)
        step.labels = 0
        step.has_deliveries_ahead = has_deliveries_ahead
        step.in_time = max(step.earliest, min(stop.due, step.latest, leave - stop.service))
        step.ahead = ride + onward + after.ahead
        step.enough = ride + onward + after.enough
        to_drive += ride + onward
        if keeps_reach and after.place == NONE:
            step.enough = max(step.enough, ride + to_charger)
            to_drive = max(to_drive, ride + to_charger)
        step.rider_first = math.inf
        if problem.rates.riders_first and stop.keeps_waiting:
            step.rider_first = step.enough if duty.final_charge_first else to_drive
        if after.follows_a_rider:
            step.survives = min(step.enough, ride + (onward + after.survives))
        else:
            step.survives = min(step.enough, ride + to_charger)
        has_deliveries_ahead |= stop.delivers > 0


@inlined
def choose_charges(problem: Problem, calendar: Calendar, work: Workspace, errand: Errand) -> None:
    """Grow labels along the steps, and leave the best ending in the label `BEST`."""
    vehicle = problem.vehicles[errand.vehicle]
    end = len(errand.stops)
    must_drive_home = vehicle.away and vehicle.end != NONE
    if not must_drive_home and (errand.skips or not end):
        stay_home(problem, work, errand.vehicle)
    for step in range(end + 1):
        if step == end or may_serve(problem, errand.vehicle, problem.stops[errand.stops[step]]):
            _reach_step(problem, calendar, work, errand, step)


@inlined
def _reach_step(problem: Problem, calendar: Calendar, work: Workspace, errand: Errand, step: int) -> None:
    """Extend to this step the labels of each step that may come just before it.

    With `skips`, that is any of the last few steps that were reached. It is also the last step that has
    priority, however far back, so that any number of requests can make way between two with priority.
    """
    vehicle, target = problem.vehicles[errand.vehicle], work.steps[step]
    is_end = target.stop == NONE
    furthest_back = -1 if errand.skips and not target.is_joined else step - 1
    tried, has_seen_priority = 0, False
    for before in range(step - 1, furthest_back - 1, -1):
        if before < step - 1 and work.steps[before + 1].is_joined:
            continue
        first, count, has_priority = START, 1, True
        if before >= 0:
            first, count = front(work, before), work.steps[before].labels
            has_priority = work.steps[before].has_priority
        if not count:
            continue
        if tried <= errand.skips or is_end or (has_priority and not has_seen_priority):
            for source in range(first, first + count):
                is_hopeless = is_end and vehicle.wants <= vehicle.useful and not _may_end_best(work, source)
                if not is_hopeless and has_room_for(problem, vehicle, work.labels[source], target):
                    _extend(problem, calendar, work, errand.vehicle, source, step)
        tried += 1
        has_seen_priority |= has_priority


@inlined
def _may_end_best(work: Workspace, source: int) -> bool:
    """Return whether the label could match the best ending, if it handed back all that it last bought."""
    label, best = work.labels[source], work.labels[BEST]
    least = label.cost - label.returnable * max(0.0, label.price)
    if best.short > KWH_EPSILON or least < best.cost:
        return True
    return least <= best.cost + 1e-9 and label.riders_time < best.riders_time


@inner
def _extend(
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
        if not may_rest(problem, work, hop, source):
            return
        source = rest(problem, calendar, work, hop, source, WHERE_IT_IS)


@inlined
def _by_chargers(
    problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int, survives: bool
) -> None:
    """Try the shortlisted chargers, and then chains of chargers if nothing gets to the step fit to carry on.

    `survives` says whether the vehicle does so with no charge at all.
    """
    shortlist(problem, calendar, work, hop, source)
    for charger in work.shortlist:
        if charger == NONE:
            continue
        survives |= by_charger(problem, calendar, work, hop, source, charger)
        if may_wait(problem):
            waited = _after_the_jam(problem, work, hop, source, charger)
            if waited != NONE:
                by_charger(problem, calendar, work, hop, waited, charger)
        if may_rest(problem, work, hop, source):
            waited = in_time_for_a_break(problem, work, source, charger)
            if waited != NONE:
                survives |= by_charger(problem, calendar, work, hop, waited, charger)
    if not survives:
        _by_chains(problem, calendar, work, Hop(hop.vehicle, hop.step, hop.unhurried, True), source)


@inlined
def _after_the_jam(problem: Problem, work: Workspace, hop: Hop, source: int, charger_index: int) -> int:
    """Return a copy of `source` that sets off later, if that pays and leaves time to charge, or else NONE."""
    vehicle, label, target = problem.vehicles[hop.vehicle], work.labels[source], work.steps[hop.step]
    charger = problem.chargers[charger_index]
    there, there_km = leg(problem.metric, label.place, charger.place)
    on, on_km = leg_to(problem.metric, charger.place, target.place)
    level = min(vehicle.battery, target.enough + on_km * vehicle.kwh_per_km)
    amount = max(0.0, level - label.kwh + there_km * vehicle.kwh_per_km)
    takes = amount * HOUR / most_kw(vehicle, charger)
    due = min(target.in_time - problem.rates.lead, label.time + PATIENCE)
    plugs_in_by = after_driving(problem.traffic, due, -on) - takes - charger.plug_in
    last = after_driving(problem.traffic, plugs_in_by, -there)
    if last <= label.time:
        return NONE
    return leaving_later(work, source, departure(problem, there, label.time, last))


@inlined
def _by_chains(problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int) -> None:
    """Search all chargers breadth first, going on from one again only with more charge."""
    counters = work.counters[0]
    for charger in range(len(work.fullest)):
        work.fullest[charger] = 0.0
    waiting = counters.next_charge
    for _ in range(_MOST_LINKS):
        last = work.labels[source]
        for charger in range(len(problem.chargers)):
            if last.may_repeat or charger != last.charger:
                by_charger(problem, calendar, work, hop, source, charger)
        while waiting < counters.next_charge and not work.labels[waiting].goes_on:
            waiting += 1
        if waiting == counters.next_charge:
            return
        source = waiting
        waiting += 1
