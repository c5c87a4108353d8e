"""One vehicle at one charger: when it can have a plug, what it gets, and what that costs."""

import math
from typing import NamedTuple

from dispatcher.model.units import HOUR, Kw, Kwh, Money, Time
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import Ints, Table
from dispatcher.planning.problem.energy_prices import mean_price, patient_until, price_row
from dispatcher.planning.problem.tables import CRUMB, HOPEFUL, PROMPT, BandRow, ChargerRow, Problem
from dispatcher.planning.problem.travel import SLACK

_TRICKLE: Kw = 1e-3
_CROWDING = 0.02


class Change:
    """A booking begins or ends. A gap in a tariff is a booking of every plug."""

    supply: int
    time: Time
    charger: int
    plugs: float
    kw: Kw
    vehicle: int


class Calendar(NamedTuple):
    changes: Table[Change]
    """By supply, then time."""
    first: Ints
    """By supply: its first change; one more entry ends the last."""


class Ask(NamedTuple):
    """What a vehicle wants of a charger."""

    vehicle: int
    charger: int
    arrive: Time
    ready: Time
    """When power can flow, if it has a plug from the moment that it arrives."""
    kwh: Kwh
    level: Kwh
    leave: Time


class Session(NamedTuple):
    """An unbroken hold of one plug, at all the power that others leave."""

    begin: Time
    end: Time
    level: Kwh
    cost: Money
    """Of the energy, and of the time that it would take at full power."""
    closes: Time
    """When another booking takes the plug, if that is before the vehicle has to leave."""
    is_crowded: bool
    """Others hold every plug for some of the time that the vehicle could stay."""


@inlined
def asking(ask: Ask, kwh: Kwh, level: Kwh, leave: Time) -> Ask:
    return Ask(ask.vehicle, ask.charger, ask.arrive, ask.ready, kwh, level, leave)


@inner
def session_from(problem: Problem, calendar: Calendar, ask: Ask, since: Time) -> Session:
    """From the first moment after `since` with a plug and some power."""
    car, post = problem.vehicles[ask.vehicle], problem.chargers[ask.charger]
    first, last = calendar.first[post.supply], calendar.first[post.supply + 1]
    plugs, load, time = 0.0, 0.0, since  # `plugs` and `load` hold from `time` to the next change
    begin, flows, end, closes, kwh, cost = math.inf, math.inf, since, math.inf, ask.kwh, 0.0
    is_crowded = since > ask.arrive
    for index in range(first, last + 1):
        until = min(ask.leave, calendar.changes[index].time if index < last else math.inf)
        if until > time:
            kw = min(post.kw, (post.supply_kw - load) * post.efficiency)
            is_crowded |= plugs + 1 > post.plugs
            if plugs + 1 > post.plugs and begin < math.inf:
                closes = time
                break
            if plugs + 1 <= post.plugs and kw >= min(_TRICKLE, post.kw) and kwh < ask.level - 1e-9:
                if begin == math.inf:
                    begin, flows = time, ask.ready if time == ask.arrive else time + post.plug_in
                if until > flows:
                    start, before = max(time, flows), kwh
                    end, kwh = charge(problem.bands, car.first_band, kw, start, kwh, ask.level, until)
                    cost += (kwh - before) * mean_price(problem.prices, post, start, end)
            time = until
        if until >= ask.leave:
            break
        if calendar.changes[index].vehicle != ask.vehicle:
            load += calendar.changes[index].kw
            plugs += calendar.changes[index].plugs if calendar.changes[index].charger == ask.charger else 0.0
    if problem.rates.charge_second:
        at_full_power = charge(problem.bands, car.first_band, post.kw, 0.0, ask.kwh, kwh, math.inf)[0]
        cost += problem.rates.charge_second * at_full_power
    return Session(begin, end, kwh, cost, closes, is_crowded)


@inlined
def soonest_session(problem: Problem, calendar: Calendar, ask: Ask, at_once: bool) -> Session:
    """The first of those that get nearest to the level. With `at_once`, only the first is looked at."""
    best, since = Session(ask.arrive, ask.arrive, ask.kwh, 0.0, math.inf, False), ask.arrive
    while since < ask.leave and best.level < ask.level - CRUMB:
        session = session_from(problem, calendar, ask, since)
        best = session if session.level > best.level + CRUMB else best
        since = math.inf if at_once else session.closes
    return best


@inner
def put_off(
    problem: Problem, calendar: Calendar, ask: Ask, soonest: Session, by: Time, calm: Time
) -> Session:
    """The same charge at a cheaper time, if one that is over `by` then is worth the wait.

    The cheapest slot of a given length begins as the price falls, or ends as it rises. Until `calm`, waiting
    delays nothing else.
    """
    post, prices, rates = problem.chargers[ask.charger], problem.prices, problem.rates
    by = patient_until(ask.arrive, min(by, ask.leave))
    if post.first_price == post.last_price or by <= soonest.end or rates.timing == PROMPT:
        return soonest
    band, amount = problem.vehicles[ask.vehicle].first_band, soonest.level - ask.kwh
    takes = charge(
        problem.bands,
        band,
        min(post.kw, post.supply_kw * post.efficiency),
        0.0,
        ask.kwh,
        soonest.level,
        math.inf,
    )[0]
    timing = (
        rates.charge_second * charge(problem.bands, band, post.kw, 0.0, ask.kwh, soonest.level, math.inf)[0]
    )
    best, lowest = soonest, soonest.cost - 0.1 * rates.loyalty - 1e-7
    for row in range(price_row(prices, post, soonest.begin) + 1, price_row(prices, post, by) + 2):
        edge = prices[row].since if row <= post.last_price else math.inf
        falls = edge < by and prices[row].price < prices[row - 1].price
        flows = min(edge if falls else edge - takes, by - takes)
        waiting = rates.idle_second * (flows - post.plug_in - soonest.begin)
        hope = amount * mean_price(prices, post, flows, flows + takes) + timing + waiting
        if flows - post.plug_in > soonest.begin and hope < lowest:
            later = session_from(
                problem, calendar, asking(ask, ask.kwh, soonest.level, by), flows - post.plug_in
            )
            cost = later.cost + rates.idle_second * (later.end - soonest.end)
            if later.level >= soonest.level - CRUMB / 10 and cost < lowest:
                best, lowest = later, cost - 1e-7
    is_contested = post.plugs < len(problem.vehicles) or post.supply_kw < math.inf
    if rates.timing == HOPEFUL and is_contested and soonest.end < best.end <= calm + SLACK:
        return Session(soonest.begin, soonest.end, soonest.level, lowest, soonest.closes, soonest.is_crowded)
    return Session(best.begin, best.end, best.level, best.cost, best.closes, soonest.is_crowded)


@inlined
def crowding(post: ChargerRow, session: Session, cost: Money) -> Money:
    """A little on top of `cost`, so that of two like chargers the one with a plug to spare is chosen.

    Where timing matters it is more, since the schedule then needs the room.
    """
    if not session.is_crowded:
        return 0.0
    return 1e-7 + (_CROWDING * abs(cost) if post.last_price > post.first_price or post.peak_price else 0.0)


@inlined
def charge(
    bands: Table[BandRow], band: int, limit: Kw, time: Time, kwh: Kwh, level: Kwh, until: Time
) -> tuple[Time, Kwh]:
    """Charge toward `level`, which is within the battery. Returns when that stops, and at what level."""
    while kwh < level - 1e-9:
        amount, kw = min(level, bands[band].up_to) - kwh, min(limit, bands[band].kw)
        if amount > 1e-9:
            if kw <= 0:
                break
            if time + amount / kw * HOUR >= until:
                return until, min(level, kwh + (until - time) * kw / HOUR)
            time, kwh = time + amount / kw * HOUR, kwh + amount
        band += 1
    return time, kwh
