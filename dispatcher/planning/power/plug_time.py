"""What a charge costs by its time on the plug, if it draws full power in the cheapest part of that time."""

import math
from typing import NamedTuple

import numpy as np

from dispatcher.model.units import Kwh, Money, Seconds, Time
from dispatcher.planning.compiled.jit import inlined, kernel
from dispatcher.planning.compiled.table import Floats


class PlugTime(NamedTuple):
    edges: Floats
    """At which a price begins or ends."""
    prices: Floats
    """Cheapest first."""
    seconds: Floats
    """By price and edge: at that price or less, up to then."""
    takes: Seconds
    drawn: Kwh
    opens: Time
    ready: Time
    """When power can flow, if it has the plug from when it `opens`."""
    plug_in: Seconds
    waiting: Money
    """For each second after that."""
    is_plugged: bool

    def costs(self, begins: Floats, ends: Floats) -> Floats:
        """From each of `begins` to each of `ends`. Infinite where it cannot be done."""
        costs = np.empty((len(begins), len(ends)))
        _write_costs(self, begins, ends, np.empty(len(ends)), costs)
        return costs


@kernel
def _write_costs(charge: PlugTime, begins: Floats, ends: Floats, by_end: Floats, costs: Floats) -> None:
    prices = charge.prices
    for level in range(len(prices)):
        for column in range(len(ends)):
            by_end[column] = _seconds_until(charge, level, ends[column])
        for row, begin in enumerate(begins):
            is_later = begin > charge.opens
            flows = max(charge.ready, begin + charge.plug_in) if is_later else charge.ready
            before = _seconds_until(charge, level, flows)
            for column in range(len(ends)):
                cost, had = costs[row, column] if level else prices[0] * charge.drawn, by_end[column] - before
                if level + 1 < len(prices):
                    dearer = min(1.0, max(0.0, 1 - had / charge.takes))
                    cost += (prices[level + 1] - prices[level]) * charge.drawn * dearer
                elif had < charge.takes - 1e-6 or (is_later and charge.is_plugged):
                    cost = math.inf
                else:
                    cost += charge.waiting * (flows - charge.ready)
                costs[row, column] = cost


@inlined
def _seconds_until(charge: PlugTime, level: int, time: Time) -> Seconds:
    edges, seconds, edge = charge.edges, charge.seconds[level], 0
    while edge + 1 < len(edges) and edges[edge + 1] <= time:
        edge += 1
    if edge + 1 == len(edges) or time <= edges[edge]:
        return float(seconds[edge])
    slope = (seconds[edge + 1] - seconds[edge]) / (edges[edge + 1] - edges[edge])
    return float(slope * (time - edges[edge]) + seconds[edge])


def compile_plug_time() -> None:
    one = np.zeros(1)
    PlugTime(one, one, np.zeros((1, 1)), 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, is_plugged=False).costs(one, one)
