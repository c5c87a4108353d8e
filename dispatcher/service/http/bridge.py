"""Between the HTTP thread and the daemon's loop: commands go one way, replies and updates the other."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable
from typing import Any

from dispatcher.horizon.book import Book
from dispatcher.service.commands.parsing import RefusalError
from dispatcher.service.commands.queue import MOST_WAITING, Envelope, Incoming
from dispatcher.service.updates.publisher import Published
from dispatcher.wire.keys import Role


class Bridge:
    def __init__(self) -> None:
        self.commands: deque[Incoming] = deque()
        self.wake: Callable[[], None] = lambda: None
        """The daemon's loop, once there is one."""
        self.book: Book = {}
        """The open requests as last committed. The store changes only copies, so any thread may read it."""
        self.on_updates: Callable[[list[Published]], None] | None = None

    async def ask(self, frame: bytes, role: Role) -> bytes:
        """The daemon's reply. The command is carried out even if the caller hangs up."""
        if len(self.commands) >= MOST_WAITING:
            raise RefusalError("limit", "Too many commands are waiting. Send it again.")
        loop = asyncio.get_running_loop()
        reply: asyncio.Future[bytes] = loop.create_future()

        def settle(answer: bytes) -> None:
            if not reply.done():
                reply.set_result(answer)

        envelope = Envelope(reply, lambda answer: call_in(loop, settle, answer))
        self.commands.append(Incoming(envelope, [frame], role))
        self.wake()
        return await reply

    def receive(self) -> Incoming | None:
        return self.commands.popleft() if self.commands else None

    def relay(self, updates: list[Published]) -> None:
        if listener := self.on_updates:
            listener(updates)


def call_in(loop: asyncio.AbstractEventLoop, action: Callable[[Any], None], argument: object) -> None:
    with contextlib.suppress(RuntimeError):  # the server has stopped
        loop.call_soon_threadsafe(action, argument)
