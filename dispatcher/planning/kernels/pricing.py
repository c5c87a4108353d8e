"""Column generation: find the arcs that are not stored but would lower the cost."""

import math

from dispatcher.planning.kernels.arcs import Graph, arc_cost, own_tail
from dispatcher.planning.kernels.assignment import Assignment
from dispatcher.planning.kernels.jit import inlined, inner, kernel
from dispatcher.planning.kernels.table import NONE, Floats, Ints

BLOCK = 16
"""Tails that are ruled out together. Prices fall through the day, so most blocks are."""


@kernel
def add_cheaper_arcs(graph: Graph, state: Assignment, floors: Floats, values: Floats, margin: float) -> int:
    """Store for each head its `len(values)` best missing arcs. Returns how many heads have a cheaper one.

    An arc is a candidate if it comes within `margin` of the cheapest stored one.
    """
    for block in range(len(floors)):
        floors[block] = math.inf
    for tail, source in enumerate(graph.tails):
        if source.free < math.inf:
            floors[tail // BLOCK] = min(floors[tail // BLOCK], source.cost + state.price[tail])
    improved = 0
    for head in range(len(graph.heads)):
        if graph.heads[head].latest > -math.inf:
            improved += _price_head(graph, state, head, floors, values, margin)
    return improved


@inner
def _price_head(
    graph: Graph, state: Assignment, head: int, floors: Floats, values: Floats, margin: float
) -> bool:
    tails, costs, stored = state.arc_tail[head], state.arc_cost[head], state.arc_count[head]
    cheapest = math.inf
    for slot in range(stored):
        cheapest = min(cheapest, costs[slot] + state.price[tails[slot]])
    cheapest -= state.tolerance
    limit, found = cheapest + margin, 0
    least = graph.heads[head].cost - graph.loyalty
    last = own_tail(graph, head) + graph.heads[head].ahead
    for block in range((last - 1) // BLOCK, -1, -1):
        if least + floors[block] >= limit:
            continue
        for tail in range(block * BLOCK, min(last, (block + 1) * BLOCK)):
            if least + graph.tails[tail].cost + state.price[tail] >= limit:
                continue
            cost = arc_cost(graph, tail, head)
            value = cost + state.price[tail]
            if value >= limit or _holds(tails[:stored], tail):
                continue
            found = min(found + 1, len(values))
            rank = found - 1
            while rank and values[rank - 1] > value:
                values[rank] = values[rank - 1]
                tails[stored + rank], costs[stored + rank] = (
                    tails[stored + rank - 1],
                    costs[stored + rank - 1],
                )
                rank -= 1
            values[rank], tails[stored + rank], costs[stored + rank] = value, tail, cost
            if found == len(values):
                limit = values[found - 1]
    state.arc_count[head] += found
    return found > 0 and values[0] < cheapest


@inlined
def _holds(tails: Ints, wanted: int) -> bool:
    for tail in tails:  # noqa: SIM110 (numba has no generators here)
        if tail == wanted:
            return True
    return False


@kernel
def refresh_arcs(graph: Graph, state: Assignment) -> None:
    """Cost the stored arcs again after the graph has changed, and forget those that are gone."""
    for head in range(len(graph.heads)):
        kept, held = 0, state.tail_of[head]
        for slot in range(state.arc_count[head]):
            tail = state.arc_tail[head, slot]
            cost = arc_cost(graph, tail, head)
            if cost < math.inf:
                state.arc_tail[head, kept], state.arc_cost[head, kept] = tail, cost
                kept += 1
        state.arc_count[head] = kept
        if held != NONE:
            state.paid[head] = arc_cost(graph, held, head)
