"""The daemon's time: the wall's, or for a simulation whatever it was last told. It never runs backwards."""

import time

from dispatcher.model.units import Time


class Clock:
    def __init__(self, follow_from: Time | None = None) -> None:
        self.follows = follow_from is not None
        self.stands_at = follow_from or 0.0
        self.is_held = False
        """The simulation is still telling of this moment, so it is too soon to plan."""

    def now(self) -> Time:
        if not self.follows:
            self.stands_at = max(self.stands_at, time.time())
        return self.stands_at

    def move_to(self, moment: Time) -> None:
        if self.follows:
            self.stands_at = max(self.stands_at, moment)
