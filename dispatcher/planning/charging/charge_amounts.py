"""How much to charge at one charger on the way to the next stop, and when."""

import math
from typing import NamedTuple

from dispatcher.model.units import HOUR, KWH_TOLERANCE, Kwh, Money, Seconds, Time
from dispatcher.planning.charging.breaks import before_the_break, go_on
from dispatcher.planning.charging.extension import drive
from dispatcher.planning.charging.labels import START, Hop, Label, Step, Workspace
from dispatcher.planning.charging.session import (
    Calendar,
    ChargeDemand,
    Session,
    crowding,
    put_off,
    soonest_session,
    with_levels,
)
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.energy_prices import cheapest_stretch, level_worth, patient_until, peak_cost
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem, floor_to_charger
from dispatcher.planning.problem.travel import TIME_EPSILON, after_driving, leg, leg_to

# The amounts that are worth a label each.
_WHILE_WAITING = 0  # all that is useful, in time that would be spent waiting for the pickup
_INTO_THE_WINDOW = 1  # the same, putting the pickup off as far as later ones allow
_WHILE_CHEAP = 2  # the part of that which can be had at the lowest price
_TO_FINISH = 3  # enough for the rest of the route
_TO_SURVIVE = 4  # enough for the next stop and the way to a charger after it
# Only in a chain:
_TO_A_FASTER_ONE = 5  # enough to get to a charger with more power
_BEFORE_ANOTHER = 6  # what can be had before somebody else's reservation, even if more can be had after it

_LEAST_TOP_UP = 0.15
"""Of the battery: in a re-plan nobody plugs in for less, unless the route needs it."""
_GAIN: Kwh = 1e-3


class ChargerArrival(NamedTuple):
    """A vehicle as it pulls up at a charger, wanting all that it may have by the time that it must leave."""

    demand: ChargeDemand
    slack_until: Time
    """If it leaves by then, the next stop is none the later."""
    continues: bool
    """It is plugged in here already."""
    price: Money
    """The lowest there is before it must leave, with the charging time."""
    cheap_kwh: Kwh
    """That can be had at that price."""
    onward_seconds: Seconds
    onward_kwh: Kwh
    least_kwh: Kwh
    """That it has yet to take for the stop to be worth making."""


@inner
def by_charger(
    problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int, charger: int
) -> bool:
    """Try each sensible amount. Returns whether one gets to the hop's step fit to carry on."""
    vehicle, label, target = problem.vehicles[hop.vehicle], work.labels[source], work.steps[hop.step]
    arrival = arrive_at_charger(problem, hop.vehicle, label, source == START, charger, target)
    kwh = arrival.demand.kwh
    if kwh < floor_to_charger(vehicle, label.kwh) - KWH_EPSILON:
        return False
    survives, last_level, last_end = False, -math.inf, -math.inf
    for aim in range(_BEFORE_ANOTHER + 1 if hop.chained else _TO_A_FASTER_ONE):
        level, by = _aim(problem, arrival, target, aim)
        if level > kwh + KWH_EPSILON or (arrival.continues and aim == _TO_FINISH):
            level = max(level, kwh + arrival.least_kwh)
        leave, slot = after_driving(problem.traffic, by, -arrival.onward_seconds), work.next_charge[0]
        demand = with_levels(arrival.demand, kwh, min(level, arrival.demand.level), leave)
        if leave <= demand.ready or demand.level <= kwh + KWH_EPSILON or slot == len(work.labels):
            continue
        is_top_up = aim <= _WHILE_CHEAP and vehicle.useful > 0
        session = soonest_session(
            problem, calendar, demand, aim == _BEFORE_ANOTHER or (is_top_up and arrival.continues)
        )
        least = _LEAST_TOP_UP * vehicle.battery if is_top_up and not arrival.continues else KWH_EPSILON
        if session.level - kwh < least:
            continue
        is_cut_short = session.closes < leave and session.level < demand.level - KWH_EPSILON
        session, returned = _buy_here_instead(problem, calendar, arrival, demand, label, session)
        if not hop.chained and not is_cut_short:
            demand = with_levels(demand, kwh - returned, demand.level, leave)
            by = before_the_break(work, vehicle, label, leave if aim <= _WHILE_CHEAP else arrival.slack_until)
            session = put_off(problem, calendar, demand, session, by, arrival.slack_until)
        if abs(session.level - last_level) <= KWH_EPSILON and abs(session.end - last_end) <= TIME_EPSILON:
            continue
        last_level, last_end = session.level, session.end

        work.next_charge[0] += 1
        work.labels[slot] = label
        charged = work.labels[slot]
        charged.parent, charged.may_repeat = source, is_cut_short
        pay(problem, arrival, charged, session, returned)
        arrives = go_on(problem, calendar, work, hop, slot)
        is_promising = session.level > work.fullest[charger] + _GAIN or aim >= _TO_A_FASTER_ONE
        charged.goes_on = hop.chained and is_promising and not arrives and session.end < leave - TIME_EPSILON
        if charged.goes_on:
            work.fullest[charger] = max(work.fullest[charger], session.level)
        survives |= arrives
    return survives


@inlined
def arrive_at_charger(
    problem: Problem, vehicle_index: int, label: Label, is_first: bool, charger_index: int, then: Step
) -> ChargerArrival:
    vehicle, charger, traffic = (
        problem.vehicles[vehicle_index],
        problem.chargers[charger_index],
        problem.traffic,
    )
    seconds, km = leg(problem.metric, label.place, charger.place)
    onward_seconds, onward_km = leg_to(problem.metric, charger.place, then.place)
    time, kwh = after_driving(traffic, label.time, seconds), label.kwh - km * vehicle.kwh_per_km
    leave = after_driving(traffic, then.latest, -onward_seconds)
    slack_until = leave if then.request == NONE else after_driving(traffic, then.earliest, -onward_seconds)
    continues, kw = is_first and charger_index == vehicle.plugged, min(charger.kw, vehicle.top_kw)
    level = min(vehicle.battery, kwh + charger.max_kwh - (vehicle.taken if continues else 0.0))
    ready = max(time, vehicle.ready) if continues else time + charger.plug_in
    price, cheap_seconds = cheapest_stretch(problem.prices, charger, ready, patient_until(time, leave))
    cheap_kwh = cheap_seconds * kw / HOUR if charger.last_price > charger.first_price else 0.0
    price += problem.rates.charge_second * HOUR / kw
    demand = ChargeDemand(vehicle_index, charger_index, time, ready, kwh, level, leave)
    least = min(vehicle.least_charge, charger.max_kwh) - (max(0.0, vehicle.taken) if continues else 0.0)
    return ChargerArrival(
        demand,
        slack_until,
        continues,
        price,
        cheap_kwh,
        onward_seconds,
        onward_km * vehicle.kwh_per_km,
        max(0.0, least),
    )


@inlined
def _aim(problem: Problem, arrival: ChargerArrival, target: Step, aim: int) -> tuple[Kwh, Time]:
    """The level to leave with, and when to be at the next stop."""
    if aim in (_TO_FINISH, _BEFORE_ANOTHER):
        return arrival.onward_kwh + target.enough, target.latest
    if aim == _TO_SURVIVE:
        return arrival.onward_kwh + target.survives, target.latest
    if aim == _TO_A_FASTER_ONE:
        return _level_for_faster_charger(problem, arrival.demand), target.latest
    vehicle, price = problem.vehicles[arrival.demand.vehicle], arrival.price
    if target.request == NONE:  # after the last request, no wait hides the time that it takes
        price += (
            problem.rates.idle_second
            * HOUR
            / min(problem.chargers[arrival.demand.charger].kw, vehicle.top_kw)
        )
    level = arrival.onward_kwh + max(target.enough, target.ahead + level_worth(problem.rates, vehicle, price))
    if aim == _WHILE_CHEAP:
        cheap = arrival.demand.kwh + arrival.cheap_kwh
        return (cheap if cheap < min(level, arrival.demand.level) else -math.inf), target.in_time
    return level, target.earliest if aim == _WHILE_WAITING else target.in_time


@inlined
def _level_for_faster_charger(problem: Problem, demand: ChargeDemand) -> Kwh:
    """For the nearest that is not in reach already; zero if there is none."""
    vehicle, here = problem.vehicles[demand.vehicle], problem.chargers[demand.charger]
    least = math.inf
    for charger in problem.chargers:
        if min(charger.kw, vehicle.top_kw) > here.kw:
            level = vehicle.reserve + vehicle.kwh_per_km * leg(problem.metric, here.place, charger.place)[1]
            least = level if demand.kwh < level < least else least
    return least if least <= vehicle.battery else 0.0


@inlined
def _buy_here_instead(
    problem: Problem,
    calendar: Calendar,
    arrival: ChargerArrival,
    demand: ChargeDemand,
    label: Label,
    session: Session,
) -> tuple[Session, Kwh]:
    """Hand back to a dearer charger before this one as much as still leaves the same level in time."""
    vehicle = problem.vehicles[demand.vehicle]
    allowed = problem.chargers[demand.charger].max_kwh - (vehicle.taken if arrival.continues else 0.0)
    returned = min(label.returnable, demand.kwh - vehicle.reserve, allowed - (session.level - demand.kwh))
    returned = returned if label.price > arrival.price + 1e-9 else 0.0
    for _ in range(2):
        if returned > KWH_EPSILON:
            longer = soonest_session(
                problem,
                calendar,
                with_levels(demand, demand.kwh - returned, session.level, demand.leave),
                False,
            )
            if longer.level >= session.level - KWH_EPSILON:
                return longer, returned
            returned -= session.level - longer.level
    return session, 0.0


@inlined
def pay(problem: Problem, arrival: ChargerArrival, label: Label, session: Session, returned: Kwh) -> None:
    """Move `label` on to the end of the session."""
    demand, rates = arrival.demand, problem.rates
    vehicle, charger = problem.vehicles[demand.vehicle], problem.chargers[demand.charger]
    seconds, km = leg(problem.metric, label.place, charger.place)
    drive(problem, vehicle, label, seconds, km)
    label.request, label.charger, label.place = NONE, demand.charger, charger.place
    label.begin, label.time, label.kwh = session.begin, session.end, session.level
    label.flows = demand.ready if session.begin == demand.arrive else session.begin + charger.plug_in
    label.returned, label.returnable = returned, session.level - demand.kwh + returned
    label.cost -= returned * label.price
    label.waits_until, label.site, label.rests = -math.inf, NONE, False
    stay = max(session.end, patient_until(demand.arrive, arrival.slack_until)) - demand.ready
    peak = peak_cost(rates, charger, label.returnable, stay)
    label.price = (session.cost + peak) / label.returnable
    label.cost += crowding(charger, session, session.cost)
    label.cost += (
        session.cost + peak + (0.0 if demand.charger == vehicle.last_charger else rates.change_penalty)
    )
    if arrival.least_kwh:  # one that is plugged in has a short stop already, unless it goes on
        is_short = label.returnable < arrival.least_kwh - KWH_TOLERANCE
        label.cost += rates.short_stop * (int(is_short) - int(arrival.continues))
        label.returnable = max(0.0, label.returnable - arrival.least_kwh)
