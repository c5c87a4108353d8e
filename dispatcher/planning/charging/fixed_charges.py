"""Timing and costing a route whose chargers and levels are given, by the charging stage's own rules."""

import math

from dispatcher.model.units import Kwh, Money
from dispatcher.planning.charging.charge_amounts import arrive_at_charger, pay
from dispatcher.planning.charging.extension import arrive
from dispatcher.planning.charging.labelling import begin
from dispatcher.planning.charging.labels import BEST, START, Hop, Workspace, front
from dispatcher.planning.charging.session import Calendar, put_off, soonest_session, with_levels
from dispatcher.planning.charging.timetable import TourStop, timetable
from dispatcher.planning.compiled.jit import kernel
from dispatcher.planning.compiled.table import NONE, Ints, Table
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem, floor_to_charger, may_serve
from dispatcher.planning.problem.travel import after_driving, leg_to


class ChargeTarget:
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
    vehicle_index: int,
    order: Ints,
    charge_targets: Table[ChargeTarget],
    stops: Table[TourStop],
) -> tuple[int, Kwh, Money, bool]:
    """As `charge_along`, with no request left out. A charge is cut short where plugs or time ask for it."""
    vehicle, labels, source, index = problem.vehicles[vehicle_index], work.labels, START, 0
    begin(problem, work, vehicle_index, order)
    for step in range(len(order) + 1):
        target = work.steps[step]
        seconds = leg_to(problem.metric, labels[source].place, target.place)[0]
        unhurried = max(target.earliest, after_driving(problem.traffic, labels[source].time, seconds))
        while index < len(charge_targets) and charge_targets[index].step == step:
            charge, label, index = charge_targets[index], labels[source], index + 1
            arrival = arrive_at_charger(
                problem, vehicle_index, label, source == START, charge.charger, target
            )
            demand = with_levels(
                arrival.demand,
                arrival.demand.kwh,
                min(charge.level, arrival.demand.level),
                arrival.demand.leave,
            )
            session = soonest_session(problem, calendar, demand, False)
            can_get_there = demand.kwh >= floor_to_charger(vehicle, label.kwh) - KWH_EPSILON
            if label.charger != charge.charger and session.level > demand.kwh + KWH_EPSILON and can_get_there:
                if index == len(charge_targets) or charge_targets[index].step > step:
                    session = put_off(
                        problem, calendar, demand, session, arrival.slack_until, arrival.slack_until
                    )
                slot, work.next_charge[0] = work.next_charge[0], work.next_charge[0] + 1
                labels[slot] = label
                labels[slot].parent, source = source, slot
                pay(problem, arrival, labels[slot], session, 0.0)
                labels[slot].returnable = 0.0
        if step < len(order):
            request = problem.requests[order[step]]
            if labels[source].load + request.load > vehicle.capacity + 1e-9 or not may_serve(
                problem, vehicle_index, request
            ):
                return NONE, 0.0, 0.0, False
        arrive(problem, work, Hop(vehicle_index, step, unhurried, False), source)
        if step < len(order) and not target.labels:
            return NONE, 0.0, 0.0, False
        source = front(work, step)
    best = labels[BEST]
    count = timetable(problem, calendar, work, vehicle_index, stops) if best.short < math.inf else NONE
    return count, best.short, best.cost, best.out_of_reach
