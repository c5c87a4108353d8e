"""Timing and costing a route whose chargers and levels are given, by the charging stage's own rules."""

import math

from dispatcher.model.units import Kwh, Money
from dispatcher.planning.charging.charge_amounts import pay, pull_up
from dispatcher.planning.charging.extension import arrive
from dispatcher.planning.charging.labelling import begin
from dispatcher.planning.charging.labels import BEST, START, Hop, Workspace, front
from dispatcher.planning.charging.session import Calendar, asking, put_off, soonest_session
from dispatcher.planning.charging.timetable import Call, timetable
from dispatcher.planning.compiled.jit import kernel
from dispatcher.planning.compiled.table import NONE, Ints, Table
from dispatcher.planning.problem.tables import CRUMB, Problem, floor_to_charger
from dispatcher.planning.problem.travel import after_driving, leg_to


class Fill:
    """A charge that is wanted."""

    step: int
    """The number of requests before it."""
    charger: int
    level: Kwh


@kernel
def follow(
    problem: Problem,
    calendar: Calendar,
    work: Workspace,
    vehicle: int,
    order: Ints,
    fills: Table[Fill],
    calls: Table[Call],
) -> tuple[int, Kwh, Money, bool]:
    """As `charge_along`, with no request left out. A charge is cut short where plugs or time ask for it."""
    car, labels, source, index = problem.vehicles[vehicle], work.labels, START, 0
    begin(problem, work, vehicle, order)
    for step in range(len(order) + 1):
        target = work.steps[step]
        seconds = leg_to(problem.metric, labels[source].place, target.place)[0]
        unhurried = max(target.earliest, after_driving(problem.traffic, labels[source].time, seconds))
        while index < len(fills) and fills[index].step == step:
            fill, label, index = fills[index], labels[source], index + 1
            pull = pull_up(problem, vehicle, label, source == START, fill.charger, target)
            ask = asking(pull.ask, pull.ask.kwh, min(fill.level, pull.ask.level), pull.ask.leave)
            session = soonest_session(problem, calendar, ask, False)
            can_get_there = ask.kwh >= floor_to_charger(car, label.kwh) - CRUMB
            if label.charger != fill.charger and session.level > ask.kwh + CRUMB and can_get_there:
                if index == len(fills) or fills[index].step > step:
                    session = put_off(problem, calendar, ask, session, pull.calm, pull.calm)
                slot, work.next_charge[0] = work.next_charge[0], work.next_charge[0] + 1
                labels[slot] = label
                labels[slot].parent, source = source, slot
                pay(problem, pull, labels[slot], session, 0.0)
                labels[slot].returnable = 0.0
        if step < len(order):
            job = problem.requests[order[step]]
            if labels[source].load + job.load > car.capacity + 1e-9 or NONE != job.vehicle != vehicle:
                return NONE, 0.0, 0.0, False
        arrive(problem, work, Hop(vehicle, step, unhurried, False), source)
        if step < len(order) and not target.labels:
            return NONE, 0.0, 0.0, False
        source = front(work, step)
    best = labels[BEST]
    count = timetable(problem, calendar, work, vehicle, calls) if best.short < math.inf else NONE
    return count, best.short, best.cost, best.out_of_reach
