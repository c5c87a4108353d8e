"""The clock that a peer runs against, and where it hands in its routes."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.model.units import Money, Seconds
from scripts.benchmarks.peers.problem import Routes


class Found(NamedTuple):
    seconds: Seconds
    routes: Routes
    remark: str = ""


@dataclass
class Watch:
    budget: Seconds
    target: Money
    """Routes on the way are handed in only if they are this good, so that watching costs the peer little."""
    send: Callable[[Found], None]
    began: float = field(default_factory=time.perf_counter)

    def elapsed(self) -> Seconds:
        return time.perf_counter() - self.began

    def left(self) -> Seconds:
        return max(0.01, self.budget - self.elapsed())

    def hand_in(self, routes: Routes) -> None:
        self.send(Found(self.elapsed(), routes))
