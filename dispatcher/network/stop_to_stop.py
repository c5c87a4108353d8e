"""Networks that know nothing of the places between a leg's two ends."""

from collections.abc import Sequence

from dispatcher.model.place import Place
from dispatcher.model.travel import Metric, Waypoint
from dispatcher.model.units import Seconds
from dispatcher.network.streetless import Streetless


class StopToStop(Streetless):
    """A vehicle that has set off cannot turn before it arrives."""

    def floor(self, places: Sequence[Place], metric: Metric) -> Metric | None:
        return None

    def around(self, origin: Place, destination: Place, seconds: Seconds) -> tuple[Waypoint, Waypoint]:
        first, last = StopToStop.path(self, origin, destination)
        if seconds >= last.seconds - 1e-6:
            return last, last
        return first, first if seconds <= 1e-6 else last
