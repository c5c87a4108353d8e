"""How much to charge at one charger on the way to the next stop, and when."""

import math
from typing import NamedTuple

from dispatcher.model.units import HOUR, KWH_TOLERANCE, Kwh, Money, Seconds, Time
from dispatcher.planning.charging.extension import drive
from dispatcher.planning.charging.fronts import free_label, take_label
from dispatcher.planning.charging.resting import before_the_break, go_on
from dispatcher.planning.charging.riders_first import latest_after_a_charge, latest_after_a_top_up
from dispatcher.planning.charging.session import (
    Calendar,
    ChargeDemand,
    Session,
    crowding,
    put_off,
    soonest_session,
    with_levels,
)
from dispatcher.planning.charging.workspace import START, Hop, Label, Step, Workspace
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.energy_prices import cheapest_stretch, level_worth, patient_until, peak_cost
from dispatcher.planning.problem.people import WORTH_NOTICING
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem, floor_to_charger, most_kw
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
"""In a re-plan nobody plugs in for less than this share of the battery, unless the route needs it."""
_PLUGGING_IN: Seconds = 2 * WORTH_NOTICING
"""This breaks ties, so that no charge is cut in two round a reload where one would cost the same."""
_GAIN: Kwh = 1e-3


class ChargerArrival(NamedTuple):
    """This is a vehicle as it pulls up at a charger, wanting all that it may have before it must leave."""

    demand: ChargeDemand
    slack_until: Time
    """If it leaves by then, the next stop is none the later."""
    tops_up_until: Time
    """The vehicle may stay at the charger beyond this time only for energy that its route needs."""
    continues: bool
    """It is plugged in here already."""
    price: Money
    """This is the lowest price before it must leave, with the charging time."""
    cheap_kwh: Kwh
    """So much can be had at that price."""
    onward_seconds: Seconds
    onward_kwh: Kwh
    least_kwh: Kwh
    """It has yet to take this much for the stop to be worth making."""


@inner
def by_charger(
    problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int, charger: int
) -> bool:
    """Try each sensible amount at the charger. Return whether one gets to the hop's step fit to carry on."""
    vehicle, label, target = problem.vehicles[hop.vehicle], work.labels[source], work.steps[hop.step]
    arrival = arrive_at_charger(problem, work, hop, source, charger)
    kwh = arrival.demand.kwh
    if kwh < floor_to_charger(vehicle, label.kwh) - KWH_EPSILON:
        return False
    survives = False
    last_level = last_end = -math.inf
    last_aim = _BEFORE_ANOTHER if hop.chained else _TO_SURVIVE
    for aim in range(last_aim + 1):
        level, by = _aim(problem, arrival, target, aim)
        if level > kwh + KWH_EPSILON or (arrival.continues and aim == _TO_FINISH):
            level = max(level, kwh + arrival.least_kwh)
        leave = min(arrival.demand.leave, after_driving(problem.traffic, by, -arrival.onward_seconds))
        if aim <= _WHILE_CHEAP:
            leave = min(leave, arrival.tops_up_until)
        demand = with_levels(arrival.demand, kwh, min(level, arrival.demand.level), leave)
        slot = free_label(work)
        if leave <= demand.ready or demand.level <= kwh + KWH_EPSILON or slot == NONE:
            continue
        is_top_up = aim <= _WHILE_CHEAP and vehicle.useful > 0
        at_once = aim == _BEFORE_ANOTHER or (is_top_up and arrival.continues)
        session = soonest_session(problem, calendar, demand, at_once)
        least = _LEAST_TOP_UP * vehicle.battery if is_top_up and not arrival.continues else KWH_EPSILON
        if session.level - kwh < least:
            continue
        is_cut_short = session.closes < leave and session.level < demand.level - KWH_EPSILON
        session, returned = _buy_here_instead(problem, calendar, arrival, demand, label, session)
        if not hop.chained and not is_cut_short:
            demand = with_levels(demand, kwh - returned, demand.level, leave)
            by = before_the_break(
                problem, vehicle, label, leave if aim <= _WHILE_CHEAP else arrival.slack_until
            )
            session = put_off(problem, calendar, demand, session, by, arrival.slack_until)
        if abs(session.level - last_level) <= KWH_EPSILON and abs(session.end - last_end) <= TIME_EPSILON:
            continue
        last_level, last_end = session.level, session.end

        take_label(work)
        work.labels[slot] = label
        charged = work.labels[slot]
        charged.parent = source
        charged.may_repeat = is_cut_short
        pay(problem, arrival, charged, session, returned)
        arrives = go_on(problem, calendar, work, hop, slot)
        charged.goes_on = False
        if hop.chained and not arrives and session.end < leave - TIME_EPSILON:
            charged.goes_on = session.level > work.fullest[charger] + _GAIN or aim >= _TO_A_FASTER_ONE
        if charged.goes_on:
            work.fullest[charger] = max(work.fullest[charger], session.level)
        survives |= arrives
    return survives


@inlined
def arrive_at_charger(
    problem: Problem, work: Workspace, hop: Hop, source: int, charger_index: int
) -> ChargerArrival:
    vehicle, charger = problem.vehicles[hop.vehicle], problem.chargers[charger_index]
    label, then, traffic = work.labels[source], work.steps[hop.step], problem.traffic
    seconds, km = leg(problem.metric, label.place, charger.place)
    onward_seconds, onward_km = leg_to(problem.metric, charger.place, then.place)
    time = after_driving(traffic, label.time, seconds)
    kwh = label.kwh - km * vehicle.kwh_per_km
    latest = latest_after_a_charge(problem, work, hop, source)
    leave = slack_until = after_driving(traffic, latest, -onward_seconds)
    if then.stop != NONE:
        slack_until = after_driving(traffic, then.earliest, -onward_seconds)
    continues = source == START and charger_index == work.duty[0].plugged
    ready, taken = time + charger.plug_in, 0.0
    if continues:
        ready, taken = max(time, vehicle.ready), vehicle.taken
    kw = most_kw(vehicle, charger)
    price, cheap_seconds = cheapest_stretch(problem.prices, charger, ready, patient_until(time, leave))
    has_a_tariff = charger.last_price > charger.first_price
    level = min(vehicle.battery, kwh + charger.max_kwh - taken)
    return ChargerArrival(
        ChargeDemand(hop.vehicle, charger_index, time, ready, kwh, level, leave),
        slack_until,
        after_driving(traffic, latest_after_a_top_up(problem, work, hop, source), -onward_seconds),
        continues,
        price + problem.rates.charge_second * HOUR / kw,
        cheap_seconds * kw / HOUR if has_a_tariff else 0.0,
        onward_seconds,
        onward_km * vehicle.kwh_per_km,
        max(0.0, min(vehicle.least_charge, charger.max_kwh) - max(0.0, taken)),
    )


@inlined
def _aim(problem: Problem, arrival: ChargerArrival, target: Step, aim: int) -> tuple[Kwh, Time]:
    """Return the level to leave with, and when to be at the next stop."""
    if aim in (_TO_FINISH, _BEFORE_ANOTHER):
        return arrival.onward_kwh + target.enough, target.latest
    if aim == _TO_SURVIVE:
        return arrival.onward_kwh + target.survives, target.latest
    if aim == _TO_A_FASTER_ONE:
        return _level_for_faster_charger(problem, arrival.demand), target.latest
    vehicle, price = problem.vehicles[arrival.demand.vehicle], arrival.price
    if target.stop == NONE:  # after the last request, no wait hides the time that it takes
        kw = most_kw(vehicle, problem.chargers[arrival.demand.charger])
        price += problem.rates.idle_second * HOUR / kw
    level = arrival.onward_kwh + max(target.enough, target.ahead + level_worth(problem.rates, vehicle, price))
    if aim == _WHILE_WAITING:
        return level, target.earliest
    if aim == _INTO_THE_WINDOW:
        return level, target.in_time
    cheap = arrival.demand.kwh + arrival.cheap_kwh
    if cheap < min(level, arrival.demand.level):
        return cheap, target.in_time
    return -math.inf, target.in_time  # all of it is cheap, which has been tried


@inlined
def _level_for_faster_charger(problem: Problem, demand: ChargeDemand) -> Kwh:
    """Return the level that gets to the nearest faster charger which is not in reach
    already, or else zero.
    """
    vehicle, here = problem.vehicles[demand.vehicle], problem.chargers[demand.charger]
    least = math.inf
    for charger in problem.chargers:
        if most_kw(vehicle, charger) > most_kw(vehicle, here):
            level = vehicle.reserve + vehicle.kwh_per_km * leg(problem.metric, here.place, charger.place)[1]
            if level > demand.kwh:
                least = min(least, level)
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
    """Hand back to a dearer charger before this one as much as still leaves the same level in time.

    Return the session that then results, and the amount handed back.
    """
    if label.price <= arrival.price + 1e-9:
        return session, 0.0
    vehicle = problem.vehicles[demand.vehicle]
    allowed = problem.chargers[demand.charger].max_kwh - (vehicle.taken if arrival.continues else 0.0)
    returned = min(label.returnable, demand.kwh - vehicle.reserve, allowed - (session.level - demand.kwh))
    for _ in range(2):
        if returned > KWH_EPSILON:
            larger = with_levels(demand, demand.kwh - returned, session.level, demand.leave)
            longer = soonest_session(problem, calendar, larger, False)
            if longer.level >= session.level - KWH_EPSILON:
                return longer, returned
            returned -= session.level - longer.level
    return session, 0.0


@inlined
def pay(problem: Problem, arrival: ChargerArrival, label: Label, session: Session, returned: Kwh) -> None:
    """Move `label` on to the end of the session, with `returned` kWh handed back to its last charge."""
    demand, rates = arrival.demand, problem.rates
    vehicle, charger = problem.vehicles[demand.vehicle], problem.chargers[demand.charger]
    seconds, km = leg(problem.metric, label.place, charger.place)
    drive(problem, vehicle, label, seconds, km)
    label.step = label.site = NONE
    label.charger = demand.charger
    label.place = charger.place
    label.rests = False
    label.waits_until = -math.inf
    label.begin = session.begin
    label.flows = demand.ready if session.begin == demand.arrive else session.begin + charger.plug_in
    label.time = session.end
    label.kwh = session.level
    label.returned = returned
    label.returnable = session.level - demand.kwh + returned
    label.cost -= returned * label.price
    stay = max(session.end, patient_until(demand.arrive, arrival.slack_until)) - demand.ready
    peak = peak_cost(rates, charger, label.returnable, stay)
    label.price = (session.cost + peak) / label.returnable
    change = 0.0 if demand.charger == vehicle.last_charger else rates.change_penalty
    label.cost += crowding(charger, session, session.cost)
    label.cost += session.cost + peak + change
    if vehicle.reload != NONE:
        label.riders_time += _PLUGGING_IN
    if arrival.least_kwh:
        is_short = label.returnable < arrival.least_kwh - KWH_TOLERANCE
        if is_short and not arrival.continues:
            label.cost += rates.short_stop
        elif arrival.continues and not is_short:  # by going on, it avoids the short stop that it had
            label.cost -= rates.short_stop
        label.returnable = max(0.0, label.returnable - arrival.least_kwh)
