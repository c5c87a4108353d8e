"""How long a leg takes under traffic."""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf

from dispatcher.model.scenario import TrafficStep
from dispatcher.model.units import Seconds, Time


class Traffic:
    def __init__(self, steps: Sequence[TrafficStep]) -> None:
        # Each factor holds until the change of the same index.
        self._factors = [1.0, *(step.factor for step in steps)]
        self._changes = [*(step.since for step in steps), inf]

    def driving_seconds(self, depart: Time, free_flow: Seconds) -> Seconds:
        period = bisect_right(self._changes, depart, hi=len(self._changes) - 1)
        now, left = depart, free_flow
        while now + left * self._factors[period] > self._changes[period]:
            left -= (self._changes[period] - now) / self._factors[period]
            now = self._changes[period]
            period += 1
        return now - depart + left * self._factors[period]
