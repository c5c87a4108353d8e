"""Extending a label by a driver's break: where it is, at its next stop's place, or during a charge."""

import math

from dispatcher.model.units import Time
from dispatcher.planning.charging.extension import arrive, drive
from dispatcher.planning.charging.labels import Hop, Label, Workspace, leaving_later
from dispatcher.planning.charging.session import Calendar, ChargeDemand, session_from
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem, VehicleRow, is_in_sight
from dispatcher.planning.problem.travel import TIME_EPSILON, after_driving, leg, leg_to

AT_THE_PLUG, WHERE_IT_IS, ON_ARRIVAL = range(3)


@inlined
def may_rest(problem: Problem, work: Workspace, hop: Hop, source: int) -> bool:
    label, target = work.labels[source], work.steps[hop.step]
    if label.next_break == problem.vehicles[hop.vehicle].breaks_end or target.follows_a_rider:
        return False
    due, vehicle = work.breaks[label.next_break], problem.vehicles[hop.vehicle]
    ahead = max(label.time, vehicle.on_call_until if target.request == NONE else target.earliest)
    return due.earliest <= target.latest and is_in_sight(due, ahead)


@inlined
def go_on(problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int) -> bool:
    """As `arrive`, and with any breaks on the way."""
    survives = arrive(problem, work, hop, source)
    if may_rest(problem, work, hop, source):
        survives |= _arrive_rested(problem, calendar, work, hop, source)
    return survives


@inner
def _arrive_rested(problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int) -> bool:
    survives, waiting = False, int(work.next_charge[0])
    while True:
        for where in range(ON_ARRIVAL + 1 if may_rest(problem, work, hop, source) else 0):
            rested = rest(problem, calendar, work, hop, source, where)
            if rested != NONE:
                survives |= arrive(problem, work, hop, rested)
        if waiting == work.next_charge[0]:
            return survives
        source, waiting = waiting, waiting + 1


@inner
def rest(problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int, where: int) -> int:
    """The label after the next break of `source`, or NONE."""
    vehicle, label, target = problem.vehicles[hop.vehicle], work.labels[source], work.steps[hop.step]
    due, slot = work.breaks[label.next_break], int(work.next_charge[0])
    if slot == len(work.labels):
        return NONE
    work.labels[slot] = label
    rested = work.labels[slot]
    if where == AT_THE_PLUG:
        if label.charger == NONE or label.rests or label.begin < due.earliest - TIME_EPSILON:
            return NONE
        rested.time = max(label.time, label.begin + due.seconds)
        held = ChargeDemand(hop.vehicle, label.charger, label.begin, label.flows, 0.0, label.kwh, rested.time)
        if session_from(problem, calendar, held, label.begin).closes < rested.time:
            return NONE
    else:
        if where == ON_ARRIVAL:
            seconds, km = leg_to(problem.metric, label.place, target.place)
            drive(problem, vehicle, rested, seconds, km)
            rested.place = target.place
            if not seconds or rested.kwh < vehicle.reserve - KWH_EPSILON:
                return NONE
        rested.parent, rested.request, rested.charger, rested.site = source, NONE, NONE, NONE
        rested.begin, rested.waits_until = max(rested.time, due.earliest), -math.inf
        rested.time = rested.begin + due.seconds
    if rested.begin > due.latest + TIME_EPSILON or rested.time > target.latest + TIME_EPSILON:
        return NONE
    rested.rests, rested.next_break, rested.goes_on = True, label.next_break + 1, False
    work.next_charge[0] += 1
    return slot


@inlined
def in_time_for_a_break(problem: Problem, work: Workspace, source: int, charger: int) -> int:
    """A copy of `source` that gets to the charger as its next break may begin; NONE if it is that late."""
    label = work.labels[source]
    seconds = leg(problem.metric, label.place, problem.chargers[charger].place)[0]
    leave = after_driving(problem.traffic, work.breaks[label.next_break].earliest, -seconds)
    return leaving_later(work, source, leave)


@inlined
def before_the_break(work: Workspace, vehicle: VehicleRow, label: Label, by: Time) -> Time:
    """Until when a charge may be put off. Past the opening of a break, it might leave no room for that."""
    return min(by, work.breaks[label.next_break].earliest) if label.next_break < vehicle.breaks_end else by
