"""Which chargers are worth a detour between two stops."""

import math

from dispatcher.model.units import HOUR, Kwh, Money, Seconds
from dispatcher.planning.charging.riders_first import latest_after_a_charge
from dispatcher.planning.charging.session import Calendar, ChargeDemand, crowding, put_off, soonest_session
from dispatcher.planning.charging.workspace import START, Hop, Workspace
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.energy_prices import cheapest_stretch, patient_until, peak_cost
from dispatcher.planning.problem.tables import DEFERRED, KWH_EPSILON, Problem, floor_to_charger, most_kw
from dispatcher.planning.problem.travel import leg, leg_to, rough_leg, to_clock, to_time

_MOST_LOOKS = 6
"""A cheap hour is looked for at no more than so many crowded chargers."""


@inner
def shortlist(problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int) -> None:
    """Fill `work.shortlist` with distinct chargers, or NONE, for the way from `source` to the hop's step."""
    vehicle, rates = problem.vehicles[hop.vehicle], problem.rates
    label, target = work.labels[source], work.steps[hop.step]
    latest = latest_after_a_charge(problem, work, hop, source)
    now, deadline = to_clock(problem.traffic, label.time), to_clock(problem.traffic, latest)
    direct_seconds, direct_km = leg_to(problem.metric, label.place, target.place)
    until = patient_until(label.time, latest)
    fullest = cheapest = nearest = NONE
    most: Kwh = 0.0
    lowest: Money = math.inf
    shortest: Seconds = math.inf
    looks = 0
    roomy = (NONE, NONE, 0.0, 0.0, 0.0, 0.0, 0.0)  # the terms of the last charger that had a plug to spare
    tariff, price = NONE, 0.0  # the last tariff that was looked up, and its lowest price
    for charger_index, charger in enumerate(problem.chargers):
        if _is_surely_too_far(problem, label.place, charger.place, target.place, deadline - now):
            continue
        there, there_km = leg(problem.metric, label.place, charger.place)
        kwh = label.kwh - there_km * vehicle.kwh_per_km
        if now + there >= deadline or kwh < floor_to_charger(vehicle, label.kwh) - KWH_EPSILON:
            continue
        on, on_km = leg_to(problem.metric, charger.place, target.place)
        if now + there + on >= deadline:
            continue
        terms = (
            charger.supply,
            charger.first_price,
            most_kw(vehicle, charger),
            charger.efficiency,
            charger.max_kwh,
            there + charger.plug_in,
            on,
        )
        if terms == roomy:
            continue  # it is a twin of that one
        detour, detour_km = there + on - direct_seconds, there_km + on_km - direct_km
        wanted = max(target.enough, target.ahead + vehicle.wants) + on_km * vehicle.kwh_per_km
        level = min(vehicle.battery, kwh + charger.max_kwh, wanted)
        if charger.first_price != tariff:
            price = cheapest_stretch(problem.prices, charger, label.time, until)[0] * charger.efficiency
            tariff = charger.first_price
        per_kwh = price / charger.efficiency + rates.charge_second * HOUR / most_kw(vehicle, charger)
        fixed = detour * rates.drive_second + detour_km * rates.km
        at_best = level - kwh - detour_km * vehicle.kwh_per_km
        if (
            at_best <= most + KWH_EPSILON
            and detour >= shortest
            and fixed + at_best * per_kwh >= lowest * at_best
        ):
            continue
        arrive, leave = to_time(problem.traffic, now + there), to_time(problem.traffic, deadline - on)
        is_plugged_in = source == START and charger_index == work.duty[0].plugged
        ready = arrive if is_plugged_in else arrive + charger.plug_in
        demand = ChargeDemand(hop.vehicle, charger_index, arrive, ready, kwh, level, leave)
        session = soonest_session(problem, calendar, demand, False)
        gain = session.level - kwh - detour_km * vehicle.kwh_per_km
        if gain <= KWH_EPSILON:
            continue
        if rates.timing == DEFERRED:  # the cheap hours may be taken
            looks += session.is_crowded
            by = leave if looks <= _MOST_LOOKS or not session.is_crowded else arrive
            per_kwh = put_off(problem, calendar, demand, session, by, by).cost / (session.level - kwh)
        if not session.is_crowded:
            roomy = terms
        stay = max(session.end, patient_until(arrive, leave)) - ready
        fixed += peak_cost(rates, charger, session.level - kwh, stay)
        delay = max(0.0, session.end + on - max(label.time + direct_seconds, target.earliest))
        cost = (fixed + (session.level - kwh) * per_kwh + delay * rates.idle_second) / gain
        cost += crowding(charger, session, per_kwh)
        if gain > most + KWH_EPSILON:
            most, fullest = gain, charger_index
        if cost < lowest:
            lowest, cheapest = cost, charger_index
        if detour < shortest:
            shortest, nearest = detour, charger_index
    for pick, charger_index in enumerate((vehicle.last_charger, cheapest, fullest, nearest)):
        work.shortlist[pick] = charger_index
        for earlier in range(pick):
            if work.shortlist[earlier] == charger_index:
                work.shortlist[pick] = NONE


@inlined
def _is_surely_too_far(problem: Problem, origin: int, charger: int, destination: int, spare: Seconds) -> bool:
    """Return whether even straight lines by way of the charger take too long, which saves two dear legs."""
    if not len(problem.metric.labels):
        return False
    on = 0.0 if destination == NONE else rough_leg(problem.metric, charger, destination)[0]
    return rough_leg(problem.metric, origin, charger)[0] + on > spare
