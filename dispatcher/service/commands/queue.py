"""The commands that wait for the planner's yes or no, and those that must not overtake them."""

from collections import deque
from dataclasses import dataclass

from dispatcher.horizon.answers import Answer
from dispatcher.model.scenario import Request
from dispatcher.service.commands.parsing import Command, RefusalError, request_named_by

MOST_WAITING = 2000


@dataclass
class Pending:
    """A command on its way to a reply."""

    envelope: list[bytes] | None
    """None for a booking from the scenario, whose reply nobody awaits."""
    command: Command | RefusalError
    question: Request | None = None
    answer: Answer | None = None
    times_asked: int = 0


class Queue(deque[Pending]):
    """Answered one at a time, since each yes bears on the next."""

    def holds_back(self, new: Pending, *, keeps_order: bool) -> bool:
        """Only behind one on the same request; or, if it `keeps_order`, behind any from the same sender."""
        if not self or isinstance(new.command, RefusalError):
            return False
        id, sender = request_named_by(new.command), new.envelope and new.envelope[0]
        return any(
            (keeps_order and (not each.envelope or each.envelope[0] == sender))
            or (id and not isinstance(each.command, RefusalError) and request_named_by(each.command) == id)
            for each in (self if id or keeps_order else ())
        )
