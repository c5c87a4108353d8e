"""Tables: numpy arrays of records, whose columns a plain class declares and documents."""

import math
import mmap
import os
from collections import namedtuple
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import chain
from typing import Any, Protocol, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

NONE = -1
"""This stands in place of the number of a row where there is none."""

IS_CHECKING = os.environ.get("NUMBA_BOUNDSCHECK") == "1"
"""Kernels then check every index, and scratch memory is poisoned, so that tests notice a stray read."""
_POISON = 0x7F
"""Bytes of this value make a float of about 1e306, an index that is out of bounds, and a true flag."""
_LARGE_BYTES = 32 << 20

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
    def tobytes(self) -> bytes: ...
    @property
    def dtype(self) -> np.dtype[np.void]: ...


class Grid(Protocol[Row]):
    """A grid is a stack of tables that all have the same length."""

    def __getitem__(self, key: int) -> Table[Row]: ...


@cache
def _dtype(row: type) -> np.dtype[np.void]:
    return np.dtype(list(row.__annotations__.items()), align=True)


def table(row: type[Row], size: int, **columns: ArrayLike) -> Table[Row]:
    """Return a table of `size` rows. Columns that are not given hold zeros."""
    records = np.zeros(size, _dtype(cast(type, row)))
    for name, values in columns.items():
        records[name] = values
    return cast(Table[Row], records)


def scratch(row: type[Row], size: int) -> Table[Row]:
    """Return a table whose contents are undefined. Each value must be written before it is read."""
    return cast(Table[Row], _undefined(_dtype(cast(type, row)), (size,)))


def scratch_grid(row: type[Row], tables: int, size: int) -> Grid[Row]:
    return cast(Grid[Row], _undefined(_dtype(cast(type, row)), (tables, size)))


def scratch_floats(*shape: int) -> Floats:
    return _undefined(np.dtype(np.float64), shape)


def scratch_ints(*shape: int) -> Ints:
    return _undefined(np.dtype(np.int64), shape)


def _undefined(dtype: np.dtype[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """All scratch memory comes from here, so that all of it can be poisoned."""
    size = math.prod(shape) * dtype.itemsize
    if size < _LARGE_BYTES:
        content = np.empty(shape, dtype)
    else:  # Most of it is room that is never written. In numpy's huge pages, all of it would take memory.
        content = np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), dtype).reshape(shape)
    if IS_CHECKING:
        content.reshape(-1).view(np.uint8).fill(_POISON)
    return content


def table_of(row: type[Row], records: list[tuple[Any, ...]]) -> Table[Row]:
    return cast(Table[Row], np.array(records, _dtype(cast(type, row))))


def rows(row: type[Row], of: Table[Row]) -> list[Row]:
    """Return a copy of the rows that Python can read by attribute."""
    return list(map(_reader(cast(type, row)), of.tolist()))


@cache
def _reader(row: type) -> Any:
    return partial(tuple.__new__, namedtuple(row.__name__, row.__annotations__))


# Copying, indexing and concatenating take a record field by field, which is much slower than these.
def copied(of: Table[Row]) -> Table[Row]:
    return cast(Table[Row], np.frombuffer(bytearray(of.tobytes()), of.dtype))


def chosen(of: Table[Row], numbers: Ints) -> Table[Row]:
    return cast(Table[Row], np.asarray(of).take(numbers))


def joined(*tables: Table[Row]) -> Table[Row]:
    content = bytearray().join([each.tobytes() for each in tables])
    return cast(Table[Row], np.frombuffer(content, tables[0].dtype))


def as_bytes(of: Table[Row] | Grid[Row]) -> NDArray[np.uint8]:
    """Return the same memory, with a further axis for each record's bytes."""
    return np.asarray(of)[..., None].view(np.uint8)


def flattened(lists: Mapping[int, Sequence[int]]) -> tuple[Ints, Ints, Ints]:
    """Return the lists in a form that a kernel can read.

    The three arrays hold the keys, all the items, and the position at which each key's items begin.
    The last array has one more entry, which is the number of items.
    """
    items = np.fromiter(chain.from_iterable(lists.values()), np.int64)
    return np.fromiter(lists, np.int64), items, np.cumsum([0, *map(len, lists.values())])


def differing(one: Table[Row], other: Table[Row]) -> NDArray[np.bool_]:
    """Return, for each row, whether it differs between the two tables."""
    return np.asarray(np.asarray(one) != np.asarray(other))
