"""Column generation: find the arcs that are not stored but would lower the cost."""

import math
from typing import NamedTuple

from dispatcher.model.units import Money
from dispatcher.planning.compiled.jit import inlined, inner, kernel
from dispatcher.planning.compiled.table import NONE, Floats, Ints
from dispatcher.planning.problem.travel import SLACK
from dispatcher.planning.routing.arcs import Graph, arc_cost
from dispatcher.planning.routing.assignment import LASTING, Assignment, cheapest_arc
from dispatcher.planning.routing.pricing_filter import BLOCK, Sieve, free_by, sift, take_prices

_SHARE_OF_LEAD = 0.3


class Wanted(NamedTuple):
    """For each head: its `len(values)` best missing arcs, within `margin` of its cheapest stored one."""

    margin: Money
    deterrent: Money
    """Unless 0, a tail looks dearer each time that it is chosen. Or all heads would choose the same few."""
    values: Floats
    stored_for: Ints
    """By tail: the last head that was found to have an arc from it."""


@kernel
def add_cheaper_arcs(graph: Graph, state: Assignment, sieve: Sieve, wanted: Wanted) -> int:
    """Returns how many heads gain more than the tolerance. With no deterrent, 0 proves the optimum."""
    take_prices(sieve, graph, state.price)
    gainers, values = 0, wanted.values
    for head in range(len(graph.heads)):
        stored, cheapest = state.arc_count[head], cheapest_arc(state, head) - state.tolerance
        if graph.heads[head].latest == -math.inf or (sieve.is_whole and cheapest <= state.missing[head]):
            continue
        for tail in state.arc_tail[head, :stored]:
            wanted.stored_for[tail] = head
        ranks, limit = (
            state.arc_tail[head, stored:],
            cheapest + wanted.margin if sieve.is_whole else state.missing[head],
        )
        found = _find(graph, sieve, wanted, head, limit, ranks, state.arc_cost[head, stored:])
        if not wanted.deterrent:
            state.missing[head] = values[found - 1] if found == len(values) else limit
        for slot in range(found):
            if wanted.deterrent:
                sieve.worth[ranks[slot]] += wanted.deterrent + _SHARE_OF_LEAD * (
                    values[found - 1] - values[slot]
                )
            ranks[slot] = sieve.tail[ranks[slot]]
        state.arc_count[head] += found
        gainers += found > 0 and values[0] < cheapest
    return gainers


@inner
def _find(
    graph: Graph, sieve: Sieve, wanted: Wanted, head: int, limit: Money, ranks: Ints, costs: Floats
) -> int:
    """Write the best arcs under `limit`, by their tails' ranks in the sieve. Returns how many there are."""
    target, values, found = graph.heads[head], wanted.values, 0
    by = target.latest + 2 * SLACK
    in_time = free_by(sieve, by)
    for block in range((in_time - 1) // BLOCK, -1, -1):
        first, budget = block * BLOCK, limit - target.cost
        count = min(BLOCK, in_time - first)
        if sieve.floor_so_far[block] >= budget:
            break
        if sieve.floor[block] >= budget or not sift(
            sieve, graph.metric, first, count, target.place, by, budget
        ):
            continue
        for rank in range(first, first + count):
            if not sieve.passes[rank - first] or wanted.stored_for[sieve.tail[rank]] == head:
                continue
            cost = arc_cost(graph, sieve.tail[rank], head)
            value = cost + (sieve.worth[rank] - graph.tails[sieve.tail[rank]].cost)
            if value < limit:
                found = min(found + 1, len(values))
                slot = _make_way(ranks, costs, values, found - 1, value)
                ranks[slot], costs[slot], values[slot] = rank, cost, value
                limit = values[found - 1] if found == len(values) else limit
    return found


@inlined
def _make_way(ranks: Ints, costs: Floats, values: Floats, slot: int, value: Money) -> int:
    """Shift up the dearer ones below `slot`. Returns the slot that comes free."""
    while slot and values[slot - 1] > value:
        ranks[slot], costs[slot], values[slot] = ranks[slot - 1], costs[slot - 1], values[slot - 1]
        slot -= 1
    return slot


@kernel
def refresh_arcs(graph: Graph, state: Assignment) -> None:
    """Cost the stored arcs again after the graph has changed, and forget those that are gone."""
    for head in range(len(graph.heads)):
        kept, held = 0, state.tail_of[head]
        for slot in range(state.arc_count[head]):
            tail = state.arc_tail[head, slot]
            cost = arc_cost(graph, tail, head)
            if cost < math.inf or slot < LASTING:
                state.arc_tail[head, kept], state.arc_cost[head, kept] = tail, cost
                kept += 1
        state.arc_count[head] = kept
        if held != NONE:
            state.paid[head] = arc_cost(graph, held, head)
