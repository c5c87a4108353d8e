"""Places, ways and streets as whole metres on the page's map: Web Mercator, or the scenario's own plane."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any

from dispatcher.model.errors import InputError
from dispatcher.model.place import LatLon, Node, Place, Point
from dispatcher.model.travel import Network

Spot = tuple[int, int]

_EQUATOR_RADIUS_M = 6_378_137.0
_MERCATOR_LIMIT = 85.05
_STRAIGHT_M = 3.0
"""A junction so near to the line between its neighbours is not drawn."""
_PLACES_KEPT = 100_000
_DESTINATIONS_KEPT = 5_000


class MapGeometry:
    def __init__(self, network: Network, landmarks: Iterable[Place]) -> None:
        """The `landmarks` tell whether a network without streets has coordinates, and of which kind."""
        self._network = network
        self._anchor: Node | None = None
        self._resolved = lru_cache(_PLACES_KEPT)(self._resolve)
        self._toward = lru_cache(_DESTINATIONS_KEPT)(self._no_steps_yet)
        self._streets = network.streets()
        known = chain(chain.from_iterable(self._streets), map(self._located, landmarks))
        self._kind = next((type(place) for place in known if not isinstance(place, Node)), None)

    def ground(self) -> dict[str, Any]:
        """What never changes. `kind` is None if nothing has coordinates."""
        ends = ((self._project(one), self._project(other)) for one, other in self._streets)
        return {
            "kind": self._kind and ("earth" if self._kind is LatLon else "plane"),
            "streets": _as_steps(spot for one, other in ends if one and other for spot in (one, other)),
        }

    def reroute(self, network: Network) -> None:
        """The same map, with other roads closed or slowed."""
        if network is not self._network:
            self._network = network
            self._toward.cache_clear()

    def spot(self, place: Place | None) -> Spot | None:
        return None if place is None else self._project(self._located(place))

    def way(self, origin: Place, destination: Place, *, search: bool = True) -> list[int]:
        """The line from one to the other. Without `search` it is straight, unless it is known already."""
        start, end = self.spot(origin), self.spot(destination)
        if not start or not end:
            return _as_steps(spot for spot in (start, end) if spot)
        following = self._toward(destination)
        if search and start != end and start not in following:
            path = (spot for place in self._path(origin, destination) if (spot := self._project(place)))
            # Backwards, and never over a known step, so that junctions at one spot make no loop.
            ahead = end
            for spot in reversed([start, *path]):
                if spot != end:
                    following.setdefault(spot, ahead)
                    ahead = spot
        spots = [start]
        while spots[-1] != end:
            spots.append(following.get(spots[-1], end))
        return _as_steps(_corners(spots))

    @staticmethod
    def _no_steps_yet(_: Place) -> dict[Spot, Spot]:
        """Each spot's next one on the way to a destination, so that a vehicle under way needs no search."""
        return {}

    def _path(self, origin: Place, destination: Place) -> list[Place]:
        try:
            if self._network.off_map(origin) or self._network.off_map(destination):
                return []
            return [waypoint.at for waypoint in self._network.path(origin, destination)]
        except (InputError, OSError):  # a routing server that is down costs the bends, not the page
            return []

    def _located(self, place: Place) -> Place:
        return self._resolved(place) if isinstance(place, Node) else place

    def _resolve(self, node: Node) -> Place:
        """Always by a path to the same node, since each new destination costs a search of the whole map."""
        path = self._path(node, self._anchor or node)
        if path:
            self._anchor = self._anchor or node
        return next(iter(path or self._path(node, node)), node)

    def _project(self, place: Place) -> Spot | None:
        if type(place) is not self._kind:
            return None
        if isinstance(place, Point):
            return round(1000 * place.x), round(1000 * place.y)
        assert isinstance(place, LatLon)
        lat = math.radians(max(-_MERCATOR_LIMIT, min(_MERCATOR_LIMIT, place.lat)))
        north = math.asinh(math.tan(lat))
        return round(_EQUATOR_RADIUS_M * math.radians(place.lon)), round(_EQUATOR_RADIUS_M * north)


def _corners(spots: Sequence[Spot]) -> list[Spot]:
    kept = [spots[0]]
    for spot, following in pairwise(spots[1:]):
        (x, y), (to_x, to_y) = ((each[0] - kept[-1][0], each[1] - kept[-1][1]) for each in (spot, following))
        length = math.hypot(to_x, to_y)
        if abs(x * to_y - y * to_x) > _STRAIGHT_M * length or math.hypot(x, y) > length:
            kept.append(spot)
    return [*kept, spots[-1]]


def _as_steps(spots: Iterable[Spot]) -> list[int]:
    """x and y in turn, each counted from the last: a third of the digits."""
    steps: list[int] = []
    last_x = last_y = 0
    for x, y in spots:
        steps += (x - last_x, y - last_y)
        last_x, last_y = x, y
    return steps
