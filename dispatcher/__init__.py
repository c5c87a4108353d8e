"""A dispatcher for electric fleets. The names here are its public API: see docs/reference/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dispatcher.api import InputError, check, load, ocpp, replay, save, solve
    from dispatcher.wire.client import Client, RefusedError, UnreachableError

__all__ = [
    "Client",
    "InputError",
    "RefusedError",
    "UnreachableError",
    "check",
    "load",
    "ocpp",
    "replay",
    "save",
    "solve",
]


def __getattr__(name: str) -> object:
    # On demand, so that `dispatcher --help` does not wait for numpy and numba.
    if name not in __all__:
        raise AttributeError(f"module 'dispatcher' has no attribute {name!r}")
    is_for_the_daemon = name in ("Client", "RefusedError", "UnreachableError")
    return getattr(import_module("dispatcher.wire.client" if is_for_the_daemon else "dispatcher.api"), name)


def __dir__() -> list[str]:
    return __all__
