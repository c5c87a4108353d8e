"""The commands that wait for the planner's yes or no, and those that must not overtake them."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from dispatcher.horizon.answers import Answer
from dispatcher.model.scenario import Request
from dispatcher.service.access.permissions import UNRESTRICTED
from dispatcher.service.commands.parsing import Command, RefusalError, request_named_by
from dispatcher.wire.keys import Role

MOST_WAITING = 2000


class Envelope(NamedTuple):
    """Where a command came from, be that ZeroMQ or HTTP."""

    sender: object
    reply: Callable[[bytes], object]


class Incoming(NamedTuple):
    envelope: Envelope
    frames: list[bytes]
    role: Role | None
    """None for a key that has been withdrawn."""


@dataclass
class Pending:
    """A command on its way to a reply."""

    envelope: Envelope | None
    """None for a booking from the scenario, whose reply nobody awaits."""
    command: Command | RefusalError
    role: Role = UNRESTRICTED
    question: Request | None = None
    answer: Answer | None = None
    times_asked: int = 0


class Queue(deque[Pending]):
    """Answered one at a time, since each yes bears on the next."""

    def holds_back(self, new: Pending, *, keeps_order: bool) -> bool:
        """Only behind one on the same request; or, if it `keeps_order`, behind any from the same sender."""
        if not self or isinstance(new.command, RefusalError):
            return False
        id, sender = request_named_by(new.command), new.envelope and new.envelope.sender
        return any(
            (keeps_order and (not each.envelope or each.envelope.sender == sender))
            or (id and not isinstance(each.command, RefusalError) and request_named_by(each.command) == id)
            for each in (self if id or keeps_order else ())
        )
