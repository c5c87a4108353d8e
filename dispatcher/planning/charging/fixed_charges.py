"""Timing and costing a route whose chargers and levels are given, by the charging stage's own rules."""

import math

from dispatcher.model.units import Kwh, Money
from dispatcher.planning.charging.breaks import (
    WHERE_IT_IS,
    before_the_break,
    go_on,
    in_time_for_a_break,
    may_rest,
    rest,
)
from dispatcher.planning.charging.charge_amounts import arrive_at_charger, pay
from dispatcher.planning.charging.labelling import begin
from dispatcher.planning.charging.labels import BEST, START, Hop, Workspace, front
from dispatcher.planning.charging.session import Calendar, put_off, soonest_session, with_levels
from dispatcher.planning.charging.timetable import TourStop, timetable
from dispatcher.planning.compiled.jit import inner, kernel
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
    vehicle, labels, first, count, since = problem.vehicles[vehicle_index], work.labels, START, 1, 0
    begin(problem, work, vehicle_index, order)
    for step in range(len(order) + 1):
        target, until = work.steps[step], since
        while until < len(charge_targets) and charge_targets[until].step == step:
            until += 1
        if step < len(order):
            request = problem.requests[order[step]]
            if labels[first].load + request.load > vehicle.capacity + 1e-9 or not may_serve(
                problem, vehicle_index, request
            ):
                return NONE, 0.0, 0.0, False
        for source in range(first, first + count):
            seconds = leg_to(problem.metric, labels[source].place, target.place)[0]
            unhurried = max(target.earliest, after_driving(problem.traffic, labels[source].time, seconds))
            hop, wanted = Hop(vehicle_index, step, unhurried, False), charge_targets[since:until]
            if since == until or target.follows_a_rider:
                go_on(problem, calendar, work, hop, source)
                continue
            _by_way_of(problem, calendar, work, hop, source, wanted)
            if may_rest(problem, work, hop, source):
                waited = in_time_for_a_break(problem, work, source, wanted[0].charger)
                for other in (waited, rest(problem, calendar, work, hop, source, WHERE_IT_IS)):
                    if other != NONE:
                        _by_way_of(problem, calendar, work, hop, other, wanted)
        if step < len(order) and not target.labels:
            return NONE, 0.0, 0.0, False
        # Only breaks leave a choice that later stops can turn on.
        first, count, since = front(work, step), target.labels if vehicle.breaks_end else 1, until
    best = labels[BEST]
    count = timetable(problem, calendar, work, vehicle_index, stops) if best.short < math.inf else NONE
    return count, best.short, best.cost, best.out_of_reach


@inner
def _by_way_of(
    problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int, wanted: Table[ChargeTarget]
) -> None:
    vehicle, labels, target = problem.vehicles[hop.vehicle], work.labels, work.steps[hop.step]
    for index, charge in enumerate(wanted):
        label, slot = labels[source], int(work.next_charge[0])
        arrival = arrive_at_charger(problem, hop.vehicle, label, source == START, charge.charger, target)
        demand = with_levels(
            arrival.demand, arrival.demand.kwh, min(charge.level, arrival.demand.level), arrival.demand.leave
        )
        session = soonest_session(problem, calendar, demand, False)
        can_get_there = demand.kwh >= floor_to_charger(vehicle, label.kwh) - KWH_EPSILON
        gains = session.level > demand.kwh + KWH_EPSILON
        if label.charger != charge.charger and gains and can_get_there and slot < len(labels):
            if index == len(wanted) - 1:
                by = before_the_break(work, vehicle, label, arrival.slack_until)
                session = put_off(problem, calendar, demand, session, by, arrival.slack_until)
            work.next_charge[0] += 1
            labels[slot] = label
            labels[slot].parent, source = source, slot
            pay(problem, arrival, labels[slot], session, 0.0)
            labels[slot].returnable = 0.0
    go_on(problem, calendar, work, hop, source)
