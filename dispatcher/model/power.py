"""How fast a vehicle takes charge."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from dispatcher.model.plan import PowerStep
from dispatcher.model.scenario import CurvePoint, Vehicle
from dispatcher.model.units import HOUR, Kw, Kwh, Time

_BAND_RATIO = 1.025
_LOWEST_SHARE = 0.02  # a curve that falls to zero would need bands without end


class Band(NamedTuple):
    """The power that a battery takes from the last band's level up to this one's."""

    up_to: Kwh
    kw: Kw


def power_bands(vehicle: Vehicle) -> tuple[Band, ...]:
    """A staircase just under the charge curve, since a plan's power is constant within a step."""
    return _bands(vehicle.battery_kwh, vehicle.charge_curve, vehicle.max_charge_kw or math.inf)


def power_profile(vehicle: Vehicle, limit: Kw, begin: Time, kwh: Kwh, level: Kwh) -> tuple[PowerStep, ...]:
    """The quickest way from `kwh` to `level` without passing `limit`."""
    steps: list[PowerStep] = []
    for band in power_bands(vehicle):
        amount, kw = min(level, band.up_to) - kwh, min(limit, band.kw)
        if amount <= 1e-9:
            continue
        if kw <= 0:
            break
        since = steps.pop().since if steps and steps[-1].kw == kw else begin
        begin, kwh = begin + amount / kw * HOUR, kwh + amount
        steps.append(PowerStep(since, begin, kw))
    return tuple(steps)


def energy_between(profile: Iterable[PowerStep], since: Time, until: Time) -> Kwh:
    return sum(step.kw * max(0.0, min(until, step.until) - max(since, step.since)) for step in profile) / HOUR


def charging_hours(vehicle: Vehicle, charger_kw: Kw, kwh: Kwh, amount: Kwh) -> float:
    """The hours that `amount` takes at the highest power allowed: along the curve itself."""
    limit = min(charger_kw, vehicle.max_charge_kw or math.inf)
    hours = 0.0
    for (low, low_kw), (high, high_kw) in pairwise(
        _corners(vehicle.battery_kwh, vehicle.charge_curve, limit)
    ):
        since, until = max(low, kwh), min(high, kwh + amount)
        if until > since + 1e-9:
            slope = (high_kw - low_kw) / (high - low)
            first, last = low_kw + slope * (since - low), low_kw + slope * (until - low)
            hours += math.log(last / first) / slope if abs(slope) > 1e-9 else (until - since) / first
    return hours


@lru_cache(1024)
def _bands(battery: Kwh, curve: tuple[CurvePoint, ...], limit: Kw) -> tuple[Band, ...]:
    pieces = pairwise(_corners(battery, curve, limit))
    return tuple(band for low, high in pieces for band in _staircase(*low, *high))


def _staircase(low: Kwh, low_kw: Kw, high: Kwh, high_kw: Kw) -> Iterator[Band]:
    least, most = sorted((low_kw, high_kw))
    powers = [most]
    while powers[-1] / _BAND_RATIO > max(least, most * _LOWEST_SHARE):
        powers.append(powers[-1] / _BAND_RATIO)
    powers.append(least)
    for before, after in pairwise(powers if low_kw > high_kw else reversed(powers)):
        share = 1.0 if after == high_kw else (after - low_kw) / (high_kw - low_kw)
        yield Band(low + share * (high - low), min(before, after))


def _corners(battery: Kwh, curve: tuple[CurvePoint, ...], limit: Kw) -> list[tuple[Kwh, Kw]]:
    """Power by level from empty to full, cut off at `limit`; linear between these corners."""
    if not curve:
        return [(0.0, limit), (battery, limit)]
    points = [
        (0.0, curve[0].kw),
        *((point.soc * battery, point.kw) for point in curve),
        (battery, curve[-1].kw),
    ]
    corners = [(0.0, min(limit, curve[0].kw))]
    for (low, low_kw), (high, high_kw) in pairwise(points):
        if min(low_kw, high_kw) < limit < max(low_kw, high_kw):
            corners.append((low + (limit - low_kw) / (high_kw - low_kw) * (high - low), limit))
        if high > low:
            corners.append((high, min(limit, high_kw)))
    return corners
