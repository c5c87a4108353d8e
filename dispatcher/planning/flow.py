"""The routing LP, solved exactly as a sparse min-cost flow, and kept warm while its graph changes."""

import math

import numpy as np
from numpy.typing import NDArray

from dispatcher.planning.charging import Order
from dispatcher.planning.kernels.arcs import Graph
from dispatcher.planning.kernels.assignment import (
    Assignment,
    Search,
    Visit,
    assign_free_heads,
    release_outbid,
)
from dispatcher.planning.kernels.auction import auction
from dispatcher.planning.kernels.pricing import BLOCK, add_cheaper_arcs, refresh_arcs
from dispatcher.planning.kernels.table import NONE, Floats, table

_FIRST_ARCS, _MORE_ARCS = 24, 8
_NEAR = 0.05
"""Arcs within this share of a typical fare of the cheapest are stored too: it saves whole rounds."""
_INCREMENTS = (0.2, 0.1, 0.05, 0.025, 0.0125)
"""Of the auctions, as shares of a typical fare."""
_BIDS_PER_HEAD = 100


class Flow:
    """Change `graph`'s tables at will between calls of `solve`: only what they touch is solved again."""

    def __init__(self, graph: Graph, prices: Floats | None = None) -> None:
        """`prices` are dual values to start from, by tail."""
        self.graph = graph
        heads, tails = len(graph.heads), len(graph.tails)
        fares = np.abs(graph.heads["cost"])
        self._state = Assignment(
            arc_tail=np.arange(tails - heads, tails).reshape(-1, 1),  # each request's arc to itself
            arc_cost=np.zeros((heads, 1)),
            arc_count=np.ones(heads, dtype=np.int64),
            tail_of=np.full(tails, NONE),
            head_of=np.full(tails, NONE),
            paid=np.zeros(tails),
            price=np.zeros(tails),
            tolerance=1e-9 + 1e-13 * float(fares.max(initial=0.0)),
        )
        self._search = Search(
            table(Visit, tails, distance=math.inf, slot=NONE),
            np.empty(tails, np.int64),
            np.empty(tails, np.int64),
        )
        self._fare = float(np.median(fares)) if heads else 0.0
        if prices is None:
            self._estimate_prices()
        else:
            self._state.price[:] = np.clip(prices, 0.0, fares.sum())
            self._add_arcs(_FIRST_ARCS, math.inf)

    @property
    def cost(self) -> float:
        return float(self._state.paid.sum())

    @property
    def prices(self) -> Floats:
        return self._state.price.copy()

    @property
    def is_served(self) -> NDArray[np.bool_]:
        tails, heads = len(self.graph.tails), len(self.graph.heads)
        return np.not_equal(self._state.tail_of[:heads], np.arange(tails - heads, tails))

    def solve(self) -> list[Order]:
        """The requests that follow each vehicle's start."""
        refresh_arcs(self.graph, self._state)
        while True:
            release_outbid(self._state)
            assign_free_heads(self._state, self._search)
            if not self._add_arcs(_MORE_ARCS, _NEAR * self._fare):
                return chains_of(self._state.head_of.tolist(), len(self.graph.heads))

    def _estimate_prices(self) -> None:
        tails, heads = self.graph.tails, self.graph.heads
        vehicles = len(tails) - len(heads)
        usable = np.isfinite(tails["free"][vehicles:]) & np.isfinite(heads["latest"])
        if usable.any():
            # A tail is worth the time that it leaves, at a part of what requests pay for theirs.
            busy = np.maximum(1.0, tails["free"][vehicles:][usable] - heads["latest"][usable]).mean()
            time_left = np.maximum(0.0, heads["latest"].max() - tails["free"])
            self._state.price[:] = 0.3 * self._fare * np.minimum(time_left / busy, 1000)
        self._add_arcs(_FIRST_ARCS, math.inf)
        for share in _INCREMENTS:
            increment = share * self._fare + self._state.tolerance
            release_outbid(self._state._replace(tolerance=increment))
            auction(self._state, increment, _BIDS_PER_HEAD * len(tails))
            self._add_arcs(_MORE_ARCS, _NEAR * self._fare)

    def _add_arcs(self, most: int, margin: float) -> int:
        state = self._state
        missing = state.arc_count.max(initial=0) + most - state.arc_tail.shape[1]
        if missing > 0:
            wider = ((0, 0), (0, missing + state.arc_tail.shape[1]))
            state = state._replace(
                arc_tail=np.pad(state.arc_tail, wider), arc_cost=np.pad(state.arc_cost, wider)
            )
            self._state = state
        return add_cheaper_arcs(
            self.graph, state, np.empty(len(state.price) // BLOCK + 1), np.empty(most), margin
        )


def chains_of(following: list[int], requests: int) -> list[Order]:
    """From the head that follows each tail; one that is no request ends the route."""
    vehicles, chains = len(following) - requests, []
    for head in following[:vehicles]:
        chain = []
        while head < requests:
            chain.append(head)
            head = following[vehicles + head]
        chains.append(tuple(chain))
    return chains
