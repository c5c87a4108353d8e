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
        _write_costs(self, begins, ends, np.empty((len(self.prices), len(ends))), costs)
        return costs


@kernel
def _write_costs(charge: PlugTime, begins: Floats, ends: Floats, by_end: Floats, costs: Floats) -> None:
    prices = charge.prices
    for level in range(len(prices)):
        for column in range(len(ends)):
            by_end[level, column] = _seconds_until(charge, level, ends[column])
    for row, begin in enumerate(begins):
        own, is_later = costs[row], begin > charge.opens
        flows = max(charge.ready, begin + charge.plug_in) if is_later else charge.ready
        before, least = _seconds_until(charge, len(prices) - 1, flows), math.inf
        for column in range(len(ends)):
            is_short = by_end[-1, column] - before < charge.takes - 1e-6
            own[column] = (
                math.inf if is_short or (is_later and charge.is_plugged) else prices[0] * charge.drawn
            )
            least = min(least, own[column])
        if least == math.inf:
            continue
        for level in range(len(prices) - 1):
            before, rise = _seconds_until(charge, level, flows), prices[level + 1] - prices[level]
            for column in range(len(ends)):
                dearer = min(1.0, max(0.0, 1 - (by_end[level, column] - before) / charge.takes))
                own[column] += rise * charge.drawn * dearer
        for column in range(len(ends)):
            own[column] += charge.waiting * (flows - charge.ready)


@inlined
def _seconds_until(charge: PlugTime, level: int, time: Time) -> Seconds:
    edges, seconds, edge = charge.edges, charge.seconds[level], 0
    while edge + 1 < len(edges) and edges[edge + 1] <= time:
        edge += 1
    if edge + 1 == len(edges) or time <= edges[edge]:
        return float(seconds[edge])
    slope = (seconds[edge + 1] - seconds[edge]) / (edges[edge + 1] - edges[edge])
    return float(slope * (time - edges[edge]) + seconds[edge])


@kernel
def write_least_costs(costs: Floats, done: Floats) -> None:
    """From `costs` by charge, begin and end, lower `done` by set of charges, as bits, and by end."""
    for charges in range(1, len(done)):
        for last in range(len(costs)):
            if charges >> last & 1:
                before, after, least = done[charges ^ 1 << last], done[charges], math.inf
                for begin, cost in enumerate(before):
                    if cost < least:  # to begin later costs no less, so the others must have gained by it
                        least, own = cost, costs[last, begin]
                        for end in range(len(after)):
                            after[end] = min(after[end], cost + own[end])


def compile_plug_time() -> None:
    one = np.zeros(1)
    PlugTime(one, one, np.zeros((1, 1)), 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, is_plugged=False).costs(one, one)
    write_least_costs(np.zeros((1, 1, 1)), np.zeros((2, 1)))
