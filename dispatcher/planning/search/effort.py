"""How long a search may go on."""

import math
import time
from dataclasses import dataclass
from typing import Self

from dispatcher.model.units import Seconds


@dataclass(frozen=True)
class Effort:
    """Work or the clock, whichever runs out first. Work alone gives the same plan on every machine."""

    work: float
    """For each chain."""
    deadline: float = math.inf
    """On `time.perf_counter`."""

    @property
    def seconds(self) -> Seconds:
        return self.deadline - time.perf_counter()

    @property
    def is_spent(self) -> bool:
        return self.work <= 0 or self.seconds <= 0

    def share(self, share: float) -> Self:
        """Of what is left now."""
        return type(self)(share * self.work, time.perf_counter() + share * self.seconds)

    def less(self, work: float) -> Self:
        return type(self)(self.work - work, self.deadline)
