"""Tables: numpy arrays of records, whose columns a plain class declares and documents."""

from collections.abc import Iterator
from functools import cache
from typing import Any, Protocol, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

NONE = -1
"""In place of the number of a row."""

Row = TypeVar("Row")


class Table(Protocol[Row]):
    """Kernels read `table[3].column`; Python reads `table["column"][3]`."""

    @overload
    def __getitem__(self, key: int) -> Row: ...
    @overload
    def __getitem__(self, key: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, key: slice | NDArray[Any]) -> "Table[Row]": ...
    def __setitem__(self, key: int, row: Row) -> None: ...
    def __iter__(self) -> Iterator[Row]: ...
    def __len__(self) -> int: ...
    def copy(self) -> "Table[Row]": ...
    def tolist(self) -> list[tuple[Any, ...]]: ...


@cache
def _dtype(row: type) -> np.dtype[np.void]:
    return np.dtype(list(row.__annotations__.items()), align=True)


def table(row: type[Row], size: int, **columns: ArrayLike) -> Table[Row]:
    """A table of `size` rows. Columns that are not given hold zeros."""
    rows = np.zeros(size, _dtype(cast(type, row)))
    for name, values in columns.items():
        rows[name] = values
    return cast(Table[Row], rows)


def table_of(row: type[Row], rows: list[tuple[Any, ...]]) -> Table[Row]:
    return cast(Table[Row], np.array(rows, _dtype(cast(type, row))))
