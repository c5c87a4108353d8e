"""A table of legs that follows the planner's places from one tick to the next."""

from collections.abc import Callable, Hashable, Sequence
from typing import Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from dispatcher.model.travel import Leg, Metric

Key = TypeVar("Key", bound=Hashable)

Legs: TypeAlias = NDArray[np.float64]
"""(seconds, km) at [destination, origin]."""


def metric_of(
    keys: Sequence[Key], destinations: int, table: Callable[[list[Key], list[Key]], Legs]
) -> Metric:
    """Places with the same key share a row. `table` takes the origins, then the destinations."""
    columns: dict[Key, int] = {}
    numbers = [columns.setdefault(key, len(columns)) for key in keys]
    origins = list(columns)
    legs = table(origins, origins[: max(numbers[:destinations], default=-1) + 1])
    return Metric(np.ascontiguousarray(legs), np.array(numbers, dtype=np.int64), np.empty((0, 3)))


class LegTable(Generic[Key]):
    """For legs that are dear to measure. Most places of a tick were in the last one too."""

    def __init__(self, measure: Callable[[list[Key], list[Key]], Legs]) -> None:
        self._measure = measure
        self._rows: dict[Key, int] = {}
        self._columns: dict[Key, int] = {}
        self._legs = np.empty((0, 0, 2))

    def known(self, origin: Key, destination: Key) -> Leg | None:
        if origin in self._columns and destination in self._rows:
            return Leg(*self._legs[self._rows[destination], self._columns[origin]].tolist())
        return None

    def between(self, origins: list[Key], destinations: list[Key]) -> Legs:
        rows = np.array([self._rows.get(key, -1) for key in destinations], dtype=np.int64)
        columns = np.array([self._columns.get(key, -1) for key in origins], dtype=np.int64)
        old_rows, old_columns = rows >= 0, columns >= 0
        legs = np.empty((len(rows), len(columns), 2))
        legs[np.ix_(old_rows, old_columns)] = self._legs[np.ix_(rows[old_rows], columns[old_columns])]
        for ends, starts in ((~old_rows, np.ones_like(old_columns)), (old_rows, ~old_columns)):
            if ends.any() and starts.any():
                legs[np.ix_(ends, starts)] = self._measure(
                    [origins[n] for n in np.flatnonzero(starts)],
                    [destinations[n] for n in np.flatnonzero(ends)],
                )
        self._rows = {key: row for row, key in enumerate(destinations)}
        self._columns = {key: column for column, key in enumerate(origins)}
        self._legs = legs
        return legs
