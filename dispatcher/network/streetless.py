"""What networks have in common that know legs, but not the streets that they run on."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

from dispatcher.model.place import Place
from dispatcher.model.travel import Leg, RoadChange, Waypoint


class Streetless(ABC):
    @abstractmethod
    def leg(self, origin: Place, destination: Place) -> Leg: ...

    def has_road(self, source: str, target: str) -> bool:
        return False

    def changed(self, roads: Sequence[RoadChange]) -> Self:
        return self

    def cut_off(self, place: Place) -> bool:
        return False

    def streets(self) -> list[tuple[Place, Place]]:
        return []

    def path(self, origin: Place, destination: Place) -> list[Waypoint]:
        return [Waypoint(origin, 0.0, 0.0), Waypoint(destination, *self.leg(origin, destination))]
