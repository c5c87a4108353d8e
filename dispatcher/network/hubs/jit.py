"""Compiling, which takes a few seconds in each process that labels a map. Few ever do."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    return cast(Function, numba.njit(function, nogil=True))
