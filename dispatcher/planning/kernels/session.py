"""One vehicle at one charger: when it can have a plug, what it gets, and what that costs."""

import math
from typing import NamedTuple

from dispatcher.model.units import HOUR, Kw, Kwh, Money, Time
from dispatcher.planning.kernels.jit import inlined, inner
from dispatcher.planning.kernels.problem import CRUMB, BandRow, ChargerRow, PriceRow, Problem
from dispatcher.planning.kernels.table import Ints, Table

_TRICKLE: Kw = 1e-3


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


class Session(NamedTuple):
    begin: Time
    end: Time
    kw: Kw
    level: Kwh
    interrupted: bool
    """By another booking, so that it may pay to plug in again later."""


@inner
def best_session(
    problem: Problem,
    calendar: Calendar,
    vehicle: int,
    charger: int,
    arrive: Time,
    kwh: Kwh,
    level: Kwh,
    leave: Time,
    at_once: bool,
) -> Session:
    """The unbroken charge that gets nearest to `level` by `leave`, and of those the first to end.

    With `at_once`, only the first free stretch is looked at.
    """
    car, post = problem.vehicles[vehicle], problem.chargers[charger]
    changes = calendar.changes[calendar.first[post.supply] : calendar.first[post.supply + 1]]
    full_kw = min(post.kw, car.top_kw, post.supply_kw)
    best = Session(arrive, arrive, full_kw, kwh, False)
    since = arrive
    while since < (leave if best.level < level - CRUMB else best.end):
        begin, until, kw, next_try = free_window(changes, post, charger, vehicle, since, full_kw)
        if begin >= leave:
            break
        end, reached = charge(problem.bands, car.first_band, kw, begin, kwh, level, min(until, leave))
        if reached > best.level + CRUMB or (reached > best.level - CRUMB and end < best.end):
            best = Session(begin, end, kw, reached, until < leave and reached < level - CRUMB)
        since = math.inf if at_once else next_try
    return best


@inlined
def free_window(
    changes: Table[Change], post: ChargerRow, charger: int, vehicle: int, since: Time, full_kw: Kw
) -> tuple[Time, Time, Kw, Time]:
    """The first stretch from `since` with a plug and steady power, and when a better one could begin."""
    plugs, load = 0.0, 0.0
    begin, kw, next_try = math.inf, 0.0, math.inf
    time = since  # `plugs` and `load` hold from here to the next change
    for index in range(len(changes) + 1):
        until = changes[index].time if index < len(changes) else math.inf
        if until > time:
            spare = post.supply_kw - load if plugs + 1 <= post.plugs else 0.0
            if begin == math.inf:
                if spare >= min(_TRICKLE, full_kw):
                    begin, kw = time, min(full_kw, spare)
                    next_try = until if kw < full_kw else math.inf
            elif spare < kw - 1e-9:
                return begin, time, kw, min(time, next_try)
            time = until
        if index < len(changes) and changes[index].vehicle != vehicle:
            load += changes[index].kw
            plugs += changes[index].plugs if changes[index].charger == charger else 0.0
    return begin, math.inf, kw, next_try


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


@inlined
def mean_price(prices: Table[PriceRow], post: ChargerRow, begin: Time, end: Time) -> Money:
    low, high = post.first_price, post.last_price + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if prices[middle].since <= begin else (low, middle)
    price = prices[low].price
    while low < post.last_price and prices[low + 1].since < end:
        low += 1
        price += (prices[low].price - prices[low - 1].price) * (end - prices[low].since) / (end - begin)
    return price
