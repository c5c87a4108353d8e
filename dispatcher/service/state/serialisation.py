"""How memory, events and outcomes are written in the journal: as JSON, by their fields' names.

Those names are therefore part of the state folder's format. A new field needs a default; any
other change needs a new `FORMAT` and a migration. tests/service/format_1.sql holds that.
"""

import zlib
from functools import cache
from typing import Any, TypeVar, cast, get_args

from pydantic import TypeAdapter

from dispatcher.horizon.memory import Memory
from dispatcher.model.events import Event

FORMAT = 1
EVENT_KINDS: dict[str, type[Event]] = {kind.__name__: kind for kind in get_args(Event)}

T = TypeVar("T")


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def dump(value: object) -> str:
    return _adapter(cast(Any, type(value))).dump_json(value).decode()


def load(kind: type[T], text: str) -> T:
    value: T = _adapter(cast(Any, kind)).validate_json(text)
    return value


def pack(memory: Memory, plan: str | None) -> bytes:
    """Two lines of JSON, compressed: a large fleet's are a megabyte, and are written at every tick."""
    return zlib.compress(f"{dump(memory)}\n{plan or ''}".encode(), level=1)


def unpack(packed: bytes) -> tuple[Memory, str | None]:
    memory, _, plan = zlib.decompress(packed).decode().partition("\n")
    return load(Memory, memory), plan or None
