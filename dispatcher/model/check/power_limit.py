"""The highest power that a charger and a vehicle allow into the battery, as it fills."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf, log
from typing import NamedTuple

from dispatcher.model.scenario import Charger, Vehicle
from dispatcher.model.units import Kw, Kwh

_TRICKLE: Kw = 1e-9  # stands in for 0 kW, so that even an impossible charge has a finite cost


class _Point(NamedTuple):
    kwh: Kwh
    kw: Kw


class PowerLimit:
    """Linear in the energy stored between its corners, and level beyond them."""

    def __init__(self, vehicle: Vehicle, charger: Charger) -> None:
        cap = min(
            charger.power_kw * charger.efficiency,
            inf if vehicle.max_charge_kw is None else vehicle.max_charge_kw,
        )
        curve = [_Point(point.soc * vehicle.battery_kwh, point.kw) for point in vehicle.charge_curve]
        corners = curve[:1] or [_Point(0.0, cap)]
        for left, right in pairwise(curve):
            if min(left.kw, right.kw) < cap < max(left.kw, right.kw):
                share = (cap - left.kw) / (right.kw - left.kw)
                corners.append(_Point(left.kwh + share * (right.kwh - left.kwh), cap))
            corners.append(right)
        corners = [_Point(-inf, corners[0].kw), *corners, _Point(inf, corners[-1].kw)]
        self._corners = [_Point(kwh, min(kw, cap)) for kwh, kw in corners]

    def lowest(self, low: Kwh, high: Kwh) -> Kw:
        """The most that can be drawn steadily all the way from `low` to `high`."""
        return min((point.kw for piece in self._pieces(low, high) for point in piece), default=0.0)

    def hours(self, low: Kwh, high: Kwh) -> float:
        """From `low` to `high`, always at the limit: the integral of 1 / power over the energy."""
        return sum(
            (right.kwh - left.kwh) / _logarithmic_mean(max(left.kw, _TRICKLE), max(right.kw, _TRICKLE))
            for left, right in self._pieces(low, high)
        )

    def _pieces(self, low: Kwh, high: Kwh) -> Iterator[tuple[_Point, _Point]]:
        for left, right in pairwise(self._corners):
            first, last = max(low, left.kwh), min(high, right.kwh)
            if first <= last and left.kwh < right.kwh:
                yield _between(left, right, first), _between(left, right, last)


def _between(left: _Point, right: _Point, kwh: Kwh) -> _Point:
    if left.kw == right.kw:
        return _Point(kwh, left.kw)
    return _Point(kwh, left.kw + (right.kw - left.kw) * (kwh - left.kwh) / (right.kwh - left.kwh))


def _logarithmic_mean(first: Kw, last: Kw) -> Kw:
    """The steady power that is as quick as one that changes linearly with the energy."""
    if abs(last - first) <= 1e-6 * first:
        return (first + last) / 2
    return (last - first) / log(last / first)
