"""Bertsekas's auction: a quick way to prices that are nearly right.

From such prices the exact method's shortest paths are short, which they are not from cold.
"""

import math

from dispatcher.model.units import Money
from dispatcher.planning.kernels.assignment import Assignment
from dispatcher.planning.kernels.jit import inlined, kernel
from dispatcher.planning.kernels.table import NONE


@kernel
def auction(state: Assignment, increment: Money, most_bids: int) -> None:
    """Let free heads outbid each other until each holds a tail within `increment` of its cheapest."""
    for first in range(len(state.tail_of)):
        head = first if state.tail_of[first] == NONE else NONE
        while head != NONE and most_bids:
            most_bids -= 1
            head = _bid(state, head, increment)


@inlined
def _bid(state: Assignment, head: int, increment: Money) -> int:
    """Take the cheapest tail, at the price that makes it no better than the next. Returns the loser."""
    is_end = head >= len(state.arc_count)
    best, second, chosen, paid = math.inf, math.inf, NONE, 0.0
    for slot in range(len(state.price) if is_end else state.arc_count[head]):
        tail = slot if is_end else state.arc_tail[head, slot]
        cost = 0.0 if is_end else state.arc_cost[head, slot]
        value = cost + state.price[tail]
        if value < second:
            if value < best:
                best, second, chosen, paid = value, best, tail, cost
            else:
                second = value
    state.price[chosen] += increment + (second - best if second < math.inf else 0.0)
    loser: int = state.head_of[chosen]
    if loser != NONE:
        state.tail_of[loser] = NONE
    state.head_of[chosen], state.tail_of[head], state.paid[head] = head, chosen, paid
    return loser
