"""Compiling kernels, and keeping the result on disk."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., object])


@cache
def cache_folder() -> Path:
    """Named for all kernel sources: numba alone misses a change to a callee in another file."""
    package = Path(__file__).parent
    sources = b"".join(path.read_bytes() for path in sorted(package.glob("*.py")))
    if numba.config.CACHE_DIR:
        root = Path(numba.config.CACHE_DIR)
    elif os.access(package, os.W_OK):
        root = package / "__pycache__"
    else:
        root = platformdirs.user_cache_path("dispatcher")
    return root / hashlib.sha256(sources).hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Compile `function` on its first call."""
    return _compiled(function)


def inlined(function: Function) -> Function:
    """A kernel so small that passing its arguments would cost more than its work."""
    return _compiled(function, forceinline=True)


def _compiled(function: Function, **options: bool) -> Function:
    folder, users_folder = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)  # read only while decorating
    try:
        options |= {"cache": True, "nogil": True, "no_cfunc_wrapper": True, "_nrt": False}
        return cast(Function, numba.njit(function, error_model="numpy", **options))
    finally:
        numba.config.CACHE_DIR = users_folder
