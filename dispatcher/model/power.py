"""How fast a vehicle takes charge."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from dispatcher.model.plan import PowerStep, Stop
from dispatcher.model.scenario import CurvePoint, Vehicle
from dispatcher.model.units import HOUR, TIME_TOLERANCE, Kw, Kwh, Time

BAND_RATIO = 1.025
_LOWEST_SHARE = 0.02  # a curve that falls to zero would need bands without end


class Band(NamedTuple):
    """The power that a battery takes from the last band's level up to this one's."""

    up_to: Kwh
    kw: Kw


def power_bands(vehicle: Vehicle) -> tuple[Band, ...]:
    """A staircase just under the charge curve, since a plan's power is constant within a step."""
    return _bands(vehicle.battery_kwh, vehicle.charge_curve, vehicle.max_charge_kw or math.inf)


def power_profile(
    vehicle: Vehicle, efficiency: float, allowed: Iterable[PowerStep], kwh: Kwh, level: Kwh
) -> tuple[PowerStep, ...]:
    """The quickest way from `kwh` to `level` within the power `allowed`. Both are as drawn, before losses."""
    steps: list[PowerStep] = []
    for limit in allowed:
        time = limit.since
        for band in power_bands(vehicle):
            amount, kw = min(level, band.up_to) - kwh, min(limit.kw, band.kw / efficiency)
            if amount <= 1e-9:
                continue
            if kw <= 0 or time >= limit.until:
                break
            until = time + amount / (kw * efficiency) * HOUR
            kwh += amount if until <= limit.until else kw * efficiency * (limit.until - time) / HOUR
            goes_on = steps and steps[-1].kw == kw and steps[-1].until == time
            since, time = steps.pop().since if goes_on else time, min(until, limit.until)
            steps.append(PowerStep(since, time, kw))
    return tuple(steps)


def energy_between(profile: Iterable[PowerStep], since: Time = -math.inf, until: Time = math.inf) -> Kwh:
    """As drawn."""
    within = (step for step in profile if step.since < until and since < step.until)
    return sum(step.kw * max(0.0, min(until, step.until) - max(since, step.since)) for step in within) / HOUR


def gain_between(stop: Stop, since: Time, until: Time) -> Kwh:
    """In the battery."""
    drawn = energy_between(stop.profile)
    return stop.charge_kwh * energy_between(stop.profile, since, until) / drawn if drawn else 0.0


def peak_of(steps: Iterable[PowerStep]) -> Kw:
    """One charge that takes over from another does not count as both, however the times are rounded."""
    lasting = [step for step in steps if step.until - step.since > TIME_TOLERANCE]
    changes = [(step.since + TIME_TOLERANCE, step.kw) for step in lasting]
    changes += [(step.until, -step.kw) for step in lasting]
    return max(accumulate(change for _, change in sorted(changes)), default=0.0)


def charging_hours(vehicle: Vehicle, charger_kw: Kw, kwh: Kwh, amount: Kwh) -> float:
    """The hours that `amount` takes at the highest power allowed: along the curve itself."""
    limit = min(charger_kw, vehicle.max_charge_kw or math.inf)
    hours = 0.0
    for (low, low_kw), (high, high_kw) in pairwise(
        corners_of(vehicle.battery_kwh, vehicle.charge_curve, limit)
    ):
        since, until = max(low, kwh), min(high, kwh + amount)
        if until > since + 1e-9:
            slope = (high_kw - low_kw) / (high - low)
            first, last = low_kw + slope * (since - low), low_kw + slope * (until - low)
            hours += math.log(last / first) / slope if abs(slope) > 1e-9 else (until - since) / first
    return hours


@lru_cache(1024)
def _bands(battery: Kwh, curve: tuple[CurvePoint, ...], limit: Kw) -> tuple[Band, ...]:
    pieces = pairwise(corners_of(battery, curve, limit))
    return tuple(band for low, high in pieces for band in _staircase(*low, *high))


def _staircase(low: Kwh, low_kw: Kw, high: Kwh, high_kw: Kw) -> Iterator[Band]:
    least, most = sorted((low_kw, high_kw))
    powers = [most]
    while powers[-1] / BAND_RATIO > max(least, most * _LOWEST_SHARE):
        powers.append(powers[-1] / BAND_RATIO)
    powers.append(least)
    for before, after in pairwise(powers if low_kw > high_kw else reversed(powers)):
        share = 1.0 if after == high_kw else (after - low_kw) / (high_kw - low_kw)
        yield Band(low + share * (high - low), min(before, after))


def corners_of(battery: Kwh, curve: tuple[CurvePoint, ...], limit: Kw) -> list[tuple[Kwh, Kw]]:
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


def power_of(stop: Stop) -> tuple[PowerStep, ...]:
    """Without a profile, its power is constant."""
    if stop.profile or not stop.charge_kwh or stop.depart <= stop.begin:
        return stop.profile
    return (PowerStep(stop.begin, stop.depart, stop.charge_kwh * HOUR / (stop.depart - stop.begin)),)
