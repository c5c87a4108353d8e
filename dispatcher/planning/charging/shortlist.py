"""Which chargers are worth a detour between two stops."""

import math

from dispatcher.model.units import HOUR, Kwh, Money, Seconds
from dispatcher.planning.charging.labels import START, Workspace
from dispatcher.planning.charging.session import Ask, Calendar, crowding, put_off, soonest_session
from dispatcher.planning.compiled.jit import inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.energy_prices import cheapest_stretch, patient_until, peak_cost
from dispatcher.planning.problem.tables import CRUMB, FIRM, Problem, floor_to_charger
from dispatcher.planning.problem.travel import leg, leg_to, to_clock, to_time

PICKS = 4
"""The one that gives most charge, the cheapest by the kWh, the shortest detour, and the last plan's."""
_MOST_LOOKS = 6
"""For a cheap hour at crowded chargers."""


@inner
def shortlist(
    problem: Problem, calendar: Calendar, work: Workspace, vehicle: int, source: int, step: int
) -> None:
    """Fill `work.shortlist` with distinct chargers, or NONE."""
    car, label, target, rates = (
        problem.vehicles[vehicle],
        work.labels[source],
        work.steps[step],
        problem.rates,
    )
    now, deadline = to_clock(problem.traffic, label.time), to_clock(problem.traffic, target.latest)
    direct_seconds, direct_km = leg_to(problem.metric, label.place, target.place)
    fullest = cheapest = nearest = NONE
    most: Kwh = 0.0
    lowest: Money = math.inf
    shortest: Seconds = math.inf
    looks, roomy = 0, (NONE, NONE, 0.0, 0.0, 0.0, 0.0, 0.0)
    tariff, price, until = NONE, 0.0, patient_until(label.time, target.latest)
    for charger, post in enumerate(problem.chargers):
        there, there_km = leg(problem.metric, label.place, post.place)
        kwh = label.kwh - there_km * car.kwh_per_km
        if now + there >= deadline or kwh < floor_to_charger(car, label.kwh) - CRUMB:
            continue
        on, on_km = leg_to(problem.metric, post.place, target.place)
        if now + there + on >= deadline:
            continue
        terms = (
            post.supply,
            post.first_price,
            post.kw,
            post.efficiency,
            post.max_kwh,
            there + post.plug_in,
            on,
        )
        if terms == roomy:
            continue  # a twin of one with a plug to spare
        detour, detour_km = there + on - direct_seconds, there_km + on_km - direct_km
        wanted = max(target.enough, target.ahead + car.wants) + on_km * car.kwh_per_km
        level = min(car.battery, kwh + post.max_kwh, wanted)
        if post.first_price != tariff:
            price = cheapest_stretch(problem.prices, post, label.time, until)[0] * post.efficiency
            tariff = post.first_price
        per_kwh = price / post.efficiency + rates.charge_second * HOUR / min(post.kw, car.top_kw)
        fixed = detour * rates.drive_second + detour_km * rates.km
        at_best = level - kwh - detour_km * car.kwh_per_km
        if at_best <= most + CRUMB and detour >= shortest and fixed + at_best * per_kwh >= lowest * at_best:
            continue
        arrive, leave = to_time(problem.traffic, now + there), to_time(problem.traffic, deadline - on)
        ready = arrive + (0.0 if source == START and charger == car.plugged else post.plug_in)
        ask = Ask(vehicle, charger, arrive, ready, kwh, level, leave)
        session = soonest_session(problem, calendar, ask, False)
        gain = session.level - kwh - detour_km * car.kwh_per_km
        if gain <= CRUMB:
            continue
        if rates.timing == FIRM:  # the cheap hours may be taken
            looks += session.is_crowded
            by = leave if looks <= _MOST_LOOKS or not session.is_crowded else arrive
            per_kwh = put_off(problem, calendar, ask, session, by, by).cost / (session.level - kwh)
        roomy = roomy if session.is_crowded else terms
        fixed += peak_cost(
            rates, post, session.level - kwh, max(session.end, patient_until(arrive, leave)) - ready
        )
        delay = max(0.0, session.end + on - max(label.time + direct_seconds, target.earliest))
        cost = (fixed + (session.level - kwh) * per_kwh + delay * rates.idle_second) / gain
        cost += crowding(post, session, per_kwh)
        if gain > most + CRUMB:
            most, fullest = gain, charger
        if cost < lowest:
            lowest, cheapest = cost, charger
        if detour < shortest:
            shortest, nearest = detour, charger
    for pick, charger in enumerate((car.favourite, cheapest, fullest, nearest)):
        work.shortlist[pick] = charger
        for earlier in range(pick):
            if work.shortlist[earlier] == charger:
                work.shortlist[pick] = NONE
