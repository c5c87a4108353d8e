"""Min-cost flow with unit capacities, as a sparse assignment of heads to tails.

Each head takes one tail. Beyond the requests' heads come the route *ends*, one a vehicle, which
can take any tail for nothing. Every tail has a price, the LP's dual value.

Invariant: a head that holds a tail holds one of its cheapest, counting arc cost plus price.
When every head holds one, the assignment is optimal over the stored arcs.
"""

import math
from typing import NamedTuple

from dispatcher.model.units import Money
from dispatcher.planning.kernels.jit import inlined, inner, kernel
from dispatcher.planning.kernels.table import NONE, Floats, Ints, Table


class Assignment(NamedTuple):
    arc_tail: Ints
    """By request and slot; the first `arc_count[request]` slots are in use."""
    arc_cost: Floats
    arc_count: Ints
    tail_of: Ints
    head_of: Ints
    paid: Floats
    """By head: the cost of the arc that it holds."""
    price: Floats
    tolerance: Money


class Visit:
    """What one shortest-path search knows of a tail."""

    distance: Money
    head: int
    cost: Money
    slot: int
    """Its place in the heap, or NONE."""


class Search(NamedTuple):
    visits: Table[Visit]
    heap: Ints
    seen: Ints


@kernel
def release_outbid(state: Assignment) -> None:
    """Restore the invariant after arcs or prices have changed, by freeing each head that breaks it."""
    lowest = math.inf
    for price in state.price:
        lowest = min(lowest, price)
    for head, held in enumerate(state.tail_of):
        if held == NONE:
            continue
        best = lowest
        if head < len(state.arc_count):
            best = math.inf
            for slot in range(state.arc_count[head]):
                best = min(best, state.arc_cost[head, slot] + state.price[state.arc_tail[head, slot]])
        if state.paid[head] + state.price[held] > best + state.tolerance:
            state.tail_of[head] = state.head_of[held] = NONE


@kernel
def assign_free_heads(state: Assignment, search: Search) -> None:
    for head in range(len(state.tail_of)):
        if state.tail_of[head] == NONE:
            _augment(state, search, head)


@inner
def _augment(state: Assignment, search: Search, root: int) -> None:
    """Dijkstra from `root` to the nearest free tail; then raise prices and shift heads along the path."""
    visits, requests = search.visits, len(state.arc_count)
    head, base, goal, bound = root, 0.0, NONE, math.inf
    queued, seen, ends_scanned = 0, 0, False
    while True:
        is_end = head >= requests
        # All ends are alike, so the first one reached speaks for the rest.
        arcs = (0 if ends_scanned else len(visits)) if is_end else state.arc_count[head]
        ends_scanned |= is_end
        for slot in range(arcs):
            tail = slot if is_end else state.arc_tail[head, slot]
            cost = 0.0 if is_end else state.arc_cost[head, slot]
            distance, visit = base + cost + state.price[tail], visits[tail]
            if distance >= min(bound, visit.distance):
                continue
            if visit.distance == math.inf:
                search.seen[seen] = tail
                seen += 1
            elif visit.slot == NONE and state.head_of[tail] != NONE:
                continue  # settled: only rounding makes it look nearer
            visit.distance, visit.head, visit.cost = distance, head, cost
            if state.head_of[tail] == NONE:
                goal, bound = tail, distance
            else:
                if visit.slot == NONE:
                    visit.slot = queued
                    queued += 1
                _sift_up(search, tail)
        if not queued or visits[search.heap[0]].distance >= bound:
            break
        queued -= 1
        tail = _pop(search, queued)
        head = state.head_of[tail]
        base = visits[tail].distance - state.paid[head] - state.price[tail]

    while goal != NONE:
        head = visits[goal].head
        state.head_of[goal], state.paid[head] = head, visits[goal].cost
        state.tail_of[head], goal = goal, state.tail_of[head]
    for tail in search.seen[:seen]:
        state.price[tail] += max(0.0, bound - visits[tail].distance)
        visits[tail].distance, visits[tail].slot = math.inf, NONE


@inlined
def _sift_up(search: Search, tail: int) -> None:
    visits, heap = search.visits, search.heap
    slot = visits[tail].slot
    while slot and visits[heap[(slot - 1) // 2]].distance > visits[tail].distance:
        heap[slot] = heap[(slot - 1) // 2]
        visits[heap[slot]].slot = slot
        slot = (slot - 1) // 2
    heap[slot], visits[tail].slot = tail, slot


@inlined
def _pop(search: Search, left: int) -> int:
    """Take the nearest tail off the heap, leaving `left` on it."""
    visits, heap = search.visits, search.heap
    nearest, moved, slot = heap[0], heap[left], 0
    while 2 * slot + 1 < left:
        child = 2 * slot + 1
        if child + 1 < left and visits[heap[child + 1]].distance < visits[heap[child]].distance:
            child += 1
        if visits[heap[child]].distance >= visits[moved].distance:
            break
        heap[slot] = heap[child]
        visits[heap[slot]].slot = slot
        slot = child
    heap[slot], visits[moved].slot = moved, slot
    visits[nearest].slot = NONE
    return nearest  # type: ignore[no-any-return]
