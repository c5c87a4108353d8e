"""Adding charges to a sketch that runs flat, and taking out those that it no longer needs."""

import math
from typing import NamedTuple

from dispatcher.model.units import HOUR, Kwh, Money, Seconds, Time
from dispatcher.planning.charging.session import Ask, put_off, session_from
from dispatcher.planning.compiled.jit import inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.tables import CRUMB, floor_to_charger
from dispatcher.planning.problem.travel import after_driving, leg
from dispatcher.planning.search.approximate_route import cut, leads_on, make_room, refresh, way_to
from dispatcher.planning.search.segment import FORWARD, NEVER, driven, plugged
from dispatcher.planning.search.state import Search, asked, chance, has

_BLINK = 0.03
"""The chance of overlooking a charger, so that the same choice is not made every time."""


class Terms(NamedTuple):
    """Of one charger for one visit."""

    opens: Time
    closes: Time
    pace: Seconds
    price: Money


@inner
def terms(search: Search, vehicle: int, charger: int, arrive: Time, kwh: Kwh, wanted: Kwh, by: Time) -> Terms:
    """Those of the next free plug, with the lowest price that can be had `by` then."""
    problem, calendar = search.problem, search.calendar
    car, post = problem.vehicles[vehicle], problem.chargers[charger]
    search.tally[0].work += 15 + calendar.first[post.supply + 1] - calendar.first[post.supply]
    level = min(car.battery, kwh + max(wanted, 0.01 * car.battery))
    ask = Ask(
        vehicle, charger, arrive, arrive + post.plug_in, min(kwh, level - 0.01 * car.battery), level, math.inf
    )
    session = session_from(problem, calendar, ask, arrive)
    amount = session.level - ask.kwh
    if amount <= CRUMB:
        return Terms(NEVER, -NEVER, 1.0, 0.0)
    opens = session.begin if session.begin > arrive else -NEVER
    pace = (session.end - session.begin - post.plug_in) / amount
    return Terms(
        opens,
        min(session.closes, NEVER),
        pace,
        put_off(problem, calendar, ask, session, by, by).cost / amount,
    )


@inner
def add_charge(search: Search, slot: int, below: Money) -> Money:
    """Mend a sketch with one charge, the cheapest. Returns its cost: infinite if none is `below`."""
    problem, sketch, visits = search.problem, search.sketches[slot], search.visits[slot]
    car, rates, tally = problem.vehicles[sketch.vehicle], problem.rates, search.tally[0]
    found, best, best_terms = NONE, NONE, Terms(0.0, 0.0, 1.0, 0.0)
    for position in range(sketch.count - 1 if sketch.count < len(visits) else 0, 0, -1):
        before, after = visits[position - 1], visits[position]
        if after.asked_time == math.inf:
            break
        if before.time == math.inf:
            continue
        left, rest = has(before), asked(after)
        missing = car.battery + car.reserve - rest.kwh + after.leg_kwh - left.kwh
        least = missing - left.extra - rest.extra
        spare = -rest.time - left.time
        if spare * car.top_kw < least * HOUR:
            continue
        tally.work += 2 * len(search.nearby[before.finish])
        for charger in search.nearby[before.finish]:
            post = problem.chargers[charger]
            there, there_km = leg(problem.metric, before.finish, post.place)
            on, on_km, on_kwh = way_to(problem, sketch, post.place, after.place)
            cost = (there + on - after.seconds) * rates.drive_second + (
                there_km + on_km - after.km
            ) * rates.km
            if cost >= below or charger == before.charger or charger == after.charger:
                continue
            there_kwh = there_km * car.kwh_per_km
            wanted = missing + there_kwh + on_kwh - after.leg_kwh
            idle = -rest.time - after_driving(problem.traffic, left.time, there + on)
            if idle * post.kw < (least + wanted - missing) * HOUR - CRUMB:
                continue
            arrival = driven(
                problem.traffic, FORWARD, left, there, there_kwh, floor_to_charger(car, left.kwh)
            )
            if arrival.time == math.inf or chance(tally) < _BLINK:
                continue
            offer = terms(
                search, sketch.vehicle, charger, arrival.time, arrival.kwh, wanted, arrival.time + idle
            )
            opens, closes, pace, price = offer
            cost += max(0.0, wanted) * max(0.0, price)
            charged = plugged(arrival, car, post, opens, closes, pace)
            if cost < below and leads_on(problem, car, charged, on, on_kwh, after):
                below, found, best, best_terms = cost, position, charger, offer
    if found == NONE:
        return math.inf
    return math.inf if put_charge(search, slot, found, best, best_terms) else below


@inner
def put_charge(search: Search, slot: int, position: int, charger: int, offer: Terms) -> int:
    """Returns where the route then fails, or 0."""
    visit = make_room(search.sketches[slot], search.visits[slot], position)
    visit.request, visit.charger = NONE, charger
    visit.place = visit.finish = search.problem.chargers[charger].place
    visit.opens, visit.closes, visit.own_pace, visit.price = offer
    return refresh(search, slot, position, position + 1)


@inner
def add_stepping_stone(search: Search, slot: int, failed: int) -> tuple[int, Money]:
    """Where no one charge will do, put one on the way. Returns where the route then fails, and the cost."""
    problem, sketch, visits = search.problem, search.sketches[slot], search.visits[slot]
    car, rates, tally = problem.vehicles[sketch.vehicle], problem.rates, search.tally[0]
    for position in range(failed if sketch.count < len(visits) else 0, 0, -1):
        before, after = visits[position - 1], visits[position]
        best, lowest, cost, time, kwh = NONE, math.inf, 0.0, 0.0, 0.0
        tally.work += 2 * len(search.nearby[before.finish])
        for charger in search.nearby[before.finish]:
            there, there_km = leg(problem.metric, before.finish, problem.chargers[charger].place)
            on, on_km, _ = way_to(problem, sketch, problem.chargers[charger].place, after.place)
            floor = floor_to_charger(car, before.kwh)
            arrival = driven(problem.traffic, FORWARD, has(before), there, there_km * car.kwh_per_km, floor)
            score = (0.7 * there + on) * (1 + 0.5 * chance(tally))
            is_of_use = arrival.kwh < 0.9 * car.battery and before.charger != charger != after.charger
            if score < lowest and arrival.time < math.inf and is_of_use:
                best, lowest, time, kwh = charger, score, arrival.time, arrival.kwh
                cost = (there + on - after.seconds) * rates.drive_second
                cost += (there_km + on_km - after.km) * rates.km
        if best != NONE and (position == 1 or chance(tally) < 0.8):
            offer = terms(search, sketch.vehicle, best, time, kwh, car.battery - kwh, time)
            return put_charge(search, slot, position, best, offer), cost
    return failed, math.inf


@inner
def drop_charges(search: Search, slot: int, boldness: float) -> bool:
    """Those that a settled sketch can do without: if that pays, or else with the chance `boldness`."""
    problem, sketch, visits = search.problem, search.sketches[slot], search.visits[slot]
    car, rates, dropped = problem.vehicles[sketch.vehicle], problem.rates, False
    if sketch.count > 2 and not (sketch.served or car.away or car.wants) and car.kwh >= sketch.final_kwh:
        cut(sketch, visits, 1, sketch.count - 2)
        refresh(search, slot, 1, 1)
        return True
    for position in range(sketch.count - 2, 0, -1):
        before, visit, after = visits[position - 1], visits[position], visits[position + 1]
        if visit.charger == NONE:
            continue
        seconds, km, kwh = way_to(problem, sketch, before.finish, after.place)
        detour = (visit.seconds + after.seconds - seconds) * rates.drive_second
        detour += (visit.km + after.km - km) * rates.km
        saves = visit.amount * (max(sketch.marginal, rates.worth_empty) - visit.price)
        if saves > detour + CRUMB and chance(search.tally[0]) >= boldness:
            continue
        if leads_on(problem, car, has(before), seconds, kwh, after):
            charger, offer = visit.charger, Terms(visit.opens, visit.closes, visit.own_pace, visit.price)
            cut(sketch, visits, position, 1)
            if refresh(search, slot, position, position):
                put_charge(search, slot, position, charger, offer)
            dropped = True
    return dropped
