"""What every kind of network can answer. Times are free-flow: traffic is applied on top."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self

from dispatcher.model.place import Place
from dispatcher.model.units import Km, Seconds

if TYPE_CHECKING:  # commands that only talk to a daemon start faster without it
    import numpy as np
    from numpy.typing import NDArray


class Leg(NamedTuple):
    seconds: Seconds
    km: Km


class Waypoint(NamedTuple):
    """A place on a leg at which a vehicle can turn, and how far into the leg it lies."""

    at: Place
    seconds: Seconds
    km: Km


class Metric(NamedTuple):
    """Travel between numbered places, as arrays for compiled code.

    Either `legs[nodes[destination], nodes[origin]]` holds (seconds, km), or `nodes` is empty, since a table
    can be too large. Then a leg follows from the straight line between two `points`; or, if there are
    `labels`, from those. The straight line is then only a floor, and the planner may keep some `legs`.
    """

    legs: "NDArray[np.float64]"
    nodes: "NDArray[np.int64]"
    hubs: "NDArray[np.void]"
    labels: "NDArray[np.int64]"
    """By place. Both are as in `network.hubs.label`."""
    points: "NDArray[np.float64]"
    radius_km: Km = 0.0
    """Of the sphere on which the points lie; 0 on a plane."""
    detour: float = 1.0
    seconds_per_km: Seconds = 0.0


@dataclass(frozen=True)
class RoadChange:
    """One direction of one street, as against the map."""

    source: str
    target: str
    factor: float = 1.0
    closed: bool = False


class Network(Protocol):
    @property
    def has_quick_legs(self) -> bool:
        """Whether a leg needs neither a search nor a server."""

    def understands(self, place: Place) -> bool:
        """Whether places may be given in this way at all."""

    def off_map(self, place: Place) -> str | None:
        """Why no vehicle can get to `place`, as a phrase that follows its name; None if one can."""

    def leg(self, origin: Place, destination: Place) -> Leg:
        """The fastest way between two places on the map."""

    def around(self, origin: Place, destination: Place, seconds: Seconds) -> tuple[Waypoint, Waypoint]:
        """The waypoints last passed and next reached, `seconds` into a leg. They may be the same."""

    def path(self, origin: Place, destination: Place) -> list[Waypoint]:
        """Every waypoint of a leg, with both its ends. For drawing."""

    def streets(self) -> list[tuple[Place, Place]]:
        """The two ends of each street, whichever way it runs. For drawing; there may be none."""

    def expect(self, destinations: Iterable[Place]) -> None:
        """Legs to these places are about to be asked for, one by one."""

    def metric(self, places: Sequence[Place], destinations: int) -> Metric:
        """Travel from each of `places` to each of the first `destinations` of them."""

    def floor(self, places: Sequence[Place], metric: Metric) -> Metric | None:
        """Seconds and km that no way round by other places can beat; None if they are not known."""

    def has_road(self, source: str, target: str) -> bool: ...

    def changed(self, roads: Sequence[RoadChange]) -> Self:
        """The map with these changes and no others. A closed road is taken only if there is no other way."""

    def cut_off(self, place: Place) -> bool:
        """Whether a place on the map can be reached or left only by a closed road."""
