"""Who has a shared plug when, by price: a dynamic program over the moments at which it changes hands.

Caps and peaks are left to the linear program.
"""

import math
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from dispatcher.model.power import charging_hours
from dispatcher.model.units import HOUR, MINUTE, Money, Time
from dispatcher.planning.compiled.table import Floats, Ints
from dispatcher.planning.power.plug_time import PlugTime, write_least_costs
from dispatcher.planning.power.slots import Slot, queues_of, ready, slots_of
from dispatcher.planning.solution import Solution

_MOST_REORDERED = 7
"""Charges among which every order, and every choice of plug, is tried."""
_EVEN_MOMENTS, _REFINEMENTS = 48, 3
_MOST_SHIFTED = 150
_ROUND = 5 * MINUTE
"""Even moments fall on the clock, as shifts and prices mostly do."""
_CURVE_MARGIN = 1.1
"""The linear program stays under a charge curve, so it needs more time than the curve does."""


class _Charge:
    """What one slot costs, by its time on the plug."""

    def __init__(self, solution: Solution, slot: Slot) -> None:
        encoded, stop = solution.encoded, slot.stop
        vehicle, charger = encoded.scenario.vehicles[slot.vehicle], encoded.chargers[stop.charger]
        kw, amount = (
            min(charger.power_kw, encoded.sites[stop.charger].max_kw or math.inf),
            stop.level - stop.kwh,
        )
        self.slot, flows, self.plug_in = slot, ready(solution, slot), charger.plug_in_min * MINUTE
        spans = encoded.prices[stop.charger].spans(flows, slot.closes)
        since, until, price = np.array([span for span in spans if span[2] is not None]).reshape(-1, 3).T
        self.edges, prices = np.union1d(since, until), np.unique(price)
        lengths = np.clip(self.edges[:, None] - since, 0.0, until - since)
        takes = HOUR * charging_hours(vehicle, kw * charger.efficiency, stop.kwh, amount)
        self.takes = min(
            takes * (_CURVE_MARGIN if vehicle.charge_curve else 1.0), float((until - since).sum())
        )
        self.costs = PlugTime(
            self.edges,
            prices,
            (price <= prices[:, None]) @ lengths.T,
            float(self.takes),
            amount / charger.efficiency,
            float(slot.opens),
            float(flows),
            self.plug_in,
            float(encoded.problem.rates.idle_second),
            not slot.number and encoded.problem.vehicles["plugged"].item(slot.vehicle) == stop.charger,
        ).costs

    def cost(self, slot: Slot) -> Money:
        return float(self.costs(np.array([slot.opens], float), np.array([slot.closes], float))[0, 0])


class _Queue(NamedTuple):
    """The charges of one plug, in turn."""

    cost: Money
    charges: tuple[_Charge, ...]
    moments: tuple[Time, ...]
    """When the first gets the plug, and when each gives it up."""


def slots_by_price(
    solution: Solution, present: list[Slot], at_least: Money, deadline: float
) -> list[Slot] | None:
    """The `present` slots with other times on the plugs; None unless that saves `at_least` so much."""
    if not present:
        return None
    slots = {(slot.vehicle, slot.number): slot for slot in present}
    at_charger = defaultdict(list)
    chargers, gain = solution.encoded.problem.chargers, 0.0
    charges_at = np.bincount([slot.stop.charger for slot in present], minlength=len(chargers))
    is_contested = (charges_at > chargers["plugs"]) & (chargers["first_price"] < chargers["last_price"])
    for slot in slots_of(solution, shared=False) if is_contested.any() else ():
        if is_contested[slot.stop.charger]:
            at_charger[slot.stop.charger].append(slot)
    contests, most_gain = [], 0.0
    for charger, sharing in at_charger.items():
        plugs = int(chargers["plugs"][charger])
        is_small = len(sharing) <= _MOST_REORDERED
        for group in [sharing] if is_small else queues_of(sharing, plugs):
            if time.perf_counter() > deadline:
                break
            charges = [_Charge(solution, slot) for slot in group]
            if not all(charge.takes > 0 for charge in charges):
                continue
            to_beat = sum(each.cost(slots[each.slot.vehicle, each.slot.number]) for each in charges) - 1e-6
            if (unhindered := sum(each.cost(each.slot) for each in charges)) < to_beat:
                contests.append((charges, plugs if is_small else 1, to_beat))
                most_gain += to_beat - unhindered
    for charges, plugs, to_beat in contests if most_gain > at_least else ():
        if time.perf_counter() > deadline:
            break
        queues = [_refined(queue) for queue in _cheapest(charges, plugs)]
        if (cost := sum(queue.cost for queue in queues)) < to_beat:
            gain += to_beat - cost
            slots |= {(slot.vehicle, slot.number): slot for queue in queues for slot in _slots(queue)}
    return list(slots.values()) if gain > at_least else None


def _cheapest(charges: list[_Charge], plugs: int) -> list[_Queue]:
    moments = _moments(charges)
    if len(charges) > _MOST_REORDERED:
        return [_in_order(charges, [moments[:1], *(_within(each, moments) for each in charges)])]
    costs = np.array([charge.costs(moments, moments) for charge in charges])
    # By the charges that one plug has served, as bits, and the moment by which they are done.
    done = np.full((1 << len(charges), len(moments)), math.inf)
    done[0] = 0.0
    write_least_costs(costs, done)

    def queue(subset: int) -> _Queue:
        order, ends, cost = list[_Charge](), [len(moments) - 1], done.item(subset, -1)
        while subset:
            members = (n for n in reversed(range(len(charges))) if subset >> n & 1)
            ways = {n: done[subset ^ 1 << n] + costs[n, :, ends[0]] for n in members}
            last = min(ways, key=lambda n: round(float(ways[n].min()), 9))
            order, ends = [charges[last], *order], [int(ways[last].argmin()), *ends]
            subset ^= 1 << last
        return _Queue(cost, tuple(order), (moments[0], *moments[ends[1:]].tolist()))

    return [queue(subset) for subset in _by_plug(done[:, -1], plugs) if subset]


def _by_plug(costs: Floats, plugs: int) -> list[int]:
    """The cheapest split of all charges, given what each subset `costs` on one plug."""
    wholes, parts = np.arange(len(costs))[:, None], _subsets(len(costs).bit_length() - 1)
    least, best_parts = costs, []
    for _ in range(plugs - 1):
        splits = np.where(parts & ~wholes, math.inf, least[wholes ^ parts] + costs[parts])
        least = splits.min(axis=1)
        best_parts.append(parts[splits.argmin(axis=1)])
    split = [len(costs) - 1]
    for best in reversed(best_parts):
        split[:1] = split[0] ^ best.item(split[0]), best.item(split[0])
    return split


@cache
def _subsets(count: int) -> Ints:
    """As bits, smallest first."""
    subsets = (each for size in range(count + 1) for each in combinations(range(count), size))
    return np.array([sum(1 << n for n in each) for each in subsets])


def _moments(charges: list[_Charge]) -> Floats:
    """At which a plug may change hands: as planned, evenly spaced, and where a price changes."""
    slots, edges = [each.slot for each in charges], np.concatenate([each.edges for each in charges])
    first, last = min(slot.opens for slot in slots), max(slot.closes for slot in slots)
    planned = chain.from_iterable(
        (slot.opens, slot.stop.begin, slot.stop.done, slot.closes) for slot in slots
    )
    tightest = [
        moment
        for each in charges
        for moment in (each.edges[0] + each.takes, each.slot.closes - each.takes - each.plug_in)
    ]
    step = _ROUND * math.ceil((last - first) / _EVEN_MOMENTS / _ROUND)
    even = step * np.arange(first // step, last / step)
    moments = np.concatenate([list(planned), tightest, even, edges, edges - charges[0].plug_in])
    # A charge may also begin as a price changes, or end so.
    lengths = [sign * each.takes for each in charges for sign in (1, -1)]
    shifted = np.unique(np.add.outer(np.unique(edges), lengths))
    moments = np.append(moments, shifted) if len(shifted) <= _MOST_SHIFTED else moments
    return np.unique(np.clip(moments, first, last))


def _within(charge: _Charge, moments: Floats) -> Floats:
    own: Floats = moments[(charge.slot.opens <= moments) & (moments <= charge.slot.closes)]
    return own


def _in_order(charges: Sequence[_Charge], choices: Sequence[Floats]) -> _Queue:
    """The cheapest with one moment from each of the `choices`."""
    done, came_from = np.zeros(len(choices[0])), []
    for number, charge in enumerate(charges):
        ways = done[:, None] + charge.costs(choices[number], choices[number + 1])
        done = ways.min(axis=0)
        came_from.append(ways.argmin(axis=0))
    picks = [int(done.argmin())]
    for links in reversed(came_from):
        picks.insert(0, int(links[picks[0]]))
    moments = [float(own[pick]) for own, pick in zip(choices, picks, strict=True)]
    return _Queue(float(done.min()), tuple(charges), (*moments[:-1], math.inf))


def _refined(queue: _Queue) -> _Queue:
    """With each handover sought again, ever more closely around where it is."""
    first, last = queue.moments[0], max(each.slot.closes for each in queue.charges)
    step = (last - first) / _EVEN_MOMENTS + _ROUND
    for _ in range(_REFINEMENTS):
        step /= 10
        near = [moment + step * np.arange(-10, 11) for moment in queue.moments[1:-1]]
        closer = _in_order(queue.charges, [np.array([first], float), *near, np.array([last], float)])
        queue = closer if closer.cost < queue.cost - 1e-9 else queue
    return queue


def _slots(queue: _Queue) -> Iterator[Slot]:
    for charge, begin, end in zip(queue.charges, queue.moments, queue.moments[1:], strict=False):
        yield replace(charge.slot, opens=max(charge.slot.opens, begin), closes=min(charge.slot.closes, end))
