"""The streets of a map, between numbered nodes."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dispatcher.model.units import Km, Seconds
from dispatcher.network.hubs.label import TIE_SECONDS_PER_KM
from dispatcher.network.leg_table import Legs

_CLOSED_SECONDS = 1e6  # for the choice of path only
_LOCAL_AREA_SECONDS = 2e4  # likewise

Numbers = NDArray[np.integer[Any]]
Way: TypeAlias = Iterator[tuple[int, Seconds, Km]]
"""Each node in turn, with the leg from the first."""


class Edges:
    """A strongly connected graph. Edges are sorted by source, then target; `legs` holds (seconds, km)."""

    def __init__(
        self,
        size: int,
        sources: Numbers,
        targets: Numbers,
        legs: Legs,
        closed: NDArray[np.bool] | bool = False,
        enters_local_area: NDArray[np.bool] | bool = False,
    ) -> None:
        self.size, self.sources, self.targets, self.legs = size, sources, targets, legs
        self._keys = sources.astype(np.int64) * size + targets
        self.penalties = _CLOSED_SECONDS * closed + _LOCAL_AREA_SECONDS * enters_local_area
        self.weights = legs @ np.array([1.0, TIE_SECONDS_PER_KM]) + self.penalties
        self._backwards = csr_array((self.weights, (targets, sources)), shape=(size, size))

    def number(self, source: int, target: int) -> int | None:
        key = source * self.size + target
        number = int(np.searchsorted(self._keys, key))
        return number if number < len(self._keys) and self._keys[number] == key else None

    def numbers(self, sources: Numbers, targets: Numbers) -> Numbers:
        return np.searchsorted(self._keys, sources * self.size + targets)

    def toward(self, destination: int) -> NDArray[np.int32]:
        """Each node's next on its fastest path."""
        _, (next_node,) = dijkstra(self._backwards, indices=[destination], return_predecessors=True)
        next_node[destination] = destination
        return np.asarray(next_node)

    def way(self, origin: int, taken: list[int]) -> Way:
        seconds, kms = np.vstack(([0.0, 0.0], self.legs[taken])).cumsum(axis=0).T.tolist()
        return zip([origin, *self.targets[taken].tolist()], seconds, kms, strict=True)
