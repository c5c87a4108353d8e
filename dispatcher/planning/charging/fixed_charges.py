"""Timing and costing a route whose chargers and levels are given, by the labelling's own rules."""

from dispatcher.planning.charging.charge_amounts import arrive_at_charger, pay
from dispatcher.planning.charging.extension import has_room_for
from dispatcher.planning.charging.fronts import free_label, front, take_label
from dispatcher.planning.charging.resting import (
    WHERE_IT_IS,
    before_the_break,
    go_on,
    in_time_for_a_break,
    may_rest,
    rest,
)
from dispatcher.planning.charging.session import Calendar, put_off, soonest_session, with_levels
from dispatcher.planning.charging.workspace import START, ChargeTarget, Errand, Hop, Workspace
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Table
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem, floor_to_charger, may_serve
from dispatcher.planning.problem.travel import TIME_EPSILON, after_driving, leg_to


@inlined
def follow_charges(problem: Problem, calendar: Calendar, work: Workspace, errand: Errand) -> None:
    """Grow labels along the steps by way of the errand's charges, and leave any ending in the label `BEST`.

    No request is left out. A charge is cut short where plugs or time ask for it.
    """
    vehicle, charge_targets = problem.vehicles[errand.vehicle], errand.charge_targets
    first, count = START, 1  # these are the labels to go on from
    since = until = 0  # these are the charges on the way to the step
    for step in range(len(errand.stops) + 1):
        target = work.steps[step]
        while until < len(charge_targets) and charge_targets[until].step == step:
            until += 1
        if not count or not has_room_for(problem, vehicle, work.labels[first], target):
            return
        if target.stop != NONE and not may_serve(problem, errand.vehicle, problem.stops[target.stop]):
            return
        for source in range(first, first + count):
            label = work.labels[source]
            seconds = leg_to(problem.metric, label.place, target.place)[0]
            unhurried = max(target.earliest, after_driving(problem.traffic, label.time, seconds))
            hop = Hop(errand.vehicle, step, unhurried, False)
            if since == until or target.follows_a_rider:
                go_on(problem, calendar, work, hop, source)
                continue
            wanted = charge_targets[since:until]
            _by_way_of(problem, calendar, work, hop, source, wanted)
            if may_rest(problem, work, hop, source):
                waited = in_time_for_a_break(problem, work, source, wanted[0].charger)
                rested = rest(problem, calendar, work, hop, source, WHERE_IT_IS)
                for other in (waited, rested):
                    if other != NONE:
                        _by_way_of(problem, calendar, work, hop, other, wanted)
        first, count = front(work, step), target.labels
        if not vehicle.breaks_end:  # only breaks leave a choice that later stops can turn on
            count = min(count, 1)
        since = until


@inner
def _by_way_of(
    problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int, wanted: Table[ChargeTarget]
) -> None:
    """Extend `source` to the hop's step by way of those of the `wanted` charges that it can make."""
    vehicle, labels = problem.vehicles[hop.vehicle], work.labels
    for index, charge in enumerate(wanted):
        label, slot = labels[source], free_label(work)
        arrival = arrive_at_charger(problem, work, hop, source, charge.charger)
        most = arrival.demand
        demand = with_levels(most, most.kwh, min(charge.level, most.level), most.leave)
        session = soonest_session(problem, calendar, demand, False)
        if session.end > arrival.tops_up_until + TIME_EPSILON:  # A rider waits only for what is needed.
            topping_up = with_levels(demand, demand.kwh, demand.level, arrival.tops_up_until)
            in_time = soonest_session(problem, calendar, topping_up, False).level
            needed = arrival.onward_kwh + work.steps[hop.step].enough
            demand = with_levels(demand, demand.kwh, min(demand.level, max(in_time, needed)), demand.leave)
            session = soonest_session(problem, calendar, demand, False)
        can_get_there = demand.kwh >= floor_to_charger(vehicle, label.kwh) - KWH_EPSILON
        gains = session.level > demand.kwh + KWH_EPSILON
        if label.charger != charge.charger and gains and can_get_there and slot != NONE:
            if index == len(wanted) - 1:
                by = before_the_break(problem, vehicle, label, arrival.slack_until)
                session = put_off(problem, calendar, demand, session, by, arrival.slack_until)
            take_label(work)
            labels[slot] = label
            labels[slot].parent = source
            pay(problem, arrival, labels[slot], session, 0.0)
            labels[slot].returnable = 0.0
            source = slot
    go_on(problem, calendar, work, hop, source)
