"""The PUB socket: numbers each message, and links it to the last one on its topic."""

import json
import time
import uuid
from collections import OrderedDict, deque
from collections.abc import Callable, Mapping
from urllib.parse import unquote

import zmq

from dispatcher.files.times import format_time
from dispatcher.model.units import Seconds, Time
from dispatcher.service.clock import Clock

_RECONNECTING: Seconds = 0.3
"""After a start, for subscribers that were waiting."""
_SUBSCRIBING: Seconds = 0.05
"""After a snapshot, for a subscription that was made just before it but is still on its way."""
_AT_A_TIME = 20

Body = Mapping[str, object]


def with_raw(document: Body, **raw: str) -> bytes:
    """`document` as JSON, with further fields that are JSON already."""
    more = "".join(f', "{name}": {text}' for name, text in raw.items())
    return f"{json.dumps(document)[:-1]}{more}}}".encode()


class Publisher:
    def __init__(self, socket: zmq.Socket[bytes], clock: Clock, timezone: str) -> None:
        self._socket, self._clock, self._timezone = socket, clock, timezone
        self.run, self.seq = uuid.uuid4().hex, 0
        self._last: OrderedDict[str, tuple[int, Time]] = OrderedDict()
        self._recent: dict[str, int] = {}
        self._queue: deque[tuple[float, Callable[[], list[bytes]]]] = deque()
        self._not_before = time.monotonic() + _RECONNECTING

    def publish(self, topic: str, body: Body | Callable[[], Body], **raw: str) -> None:
        """A body that is slow to write can be given as a function, to be called when its turn comes."""
        now, (prev, _) = self._clock.now(), self._last.pop(topic, (0, 0.0))
        self.seq += 1
        self._last[topic], self._recent[topic] = (self.seq, now), self.seq
        envelope = {"run": self.run, "seq": self.seq, "prev": prev, "time": format_time(now, self._timezone)}

        def frames() -> list[bytes]:
            return [topic.encode(), with_raw({**envelope, **(body() if callable(body) else body)}, **raw)]

        self._queue.append((self._not_before, frames))

    def beat(self, body: Body) -> None:
        """The heartbeat names the topics used since the last, so that a loss shows even on a quiet one."""
        self.publish("heartbeat/", {**body, "recent": dict(self._recent)})
        self._recent.clear()

    def expect_subscriber(self) -> None:
        self._not_before = max(self._not_before, time.monotonic() + _SUBSCRIBING)

    def flush(self) -> Seconds | None:
        """Send a few messages, so that commands get their turn. Returns the wait until more are due."""
        for _ in range(_AT_A_TIME):
            if not self._queue or self._queue[0][0] > time.monotonic():
                break
            self._socket.send_multipart(self._queue.popleft()[1]())
        return max(0.0, self._queue[0][0] - time.monotonic()) if self._queue else None

    def forget_requests(self, before: Time, still_open: Mapping[str, object]) -> None:
        """Drop the topics of retired requests."""
        for _ in range(len(self._last)):
            topic, (seq, used) = next(iter(self._last.items()))
            if used >= before:
                break
            del self._last[topic]
            if not topic.startswith("request/") or unquote(topic.split("/")[1]) in still_open:
                self._last[topic] = seq, self._clock.now()
