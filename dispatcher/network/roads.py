"""A street network: fastest paths between the nearest nodes of its largest strongly connected part."""

import copy
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from dispatcher.model.place import LatLon, Node, Place, Point
from dispatcher.model.travel import Leg, Metric, RoadChange, Waypoint
from dispatcher.model.units import Km, Seconds
from dispatcher.network.edges import Edges
from dispatcher.network.leg_table import metric_of, untabulated
from dispatcher.network.searches import searches_on
from dispatcher.network.straight_lines import bends_between, great_circle_km, in_space

if TYPE_CHECKING:
    from dispatcher.network.hubs.searches import HubLabels

_SNAP_CACHE_PLACES = 200_000
_MOST_NODES_SEARCHED = 300_000_000
"""Nodes times destinations. Beyond it, to label the whole map is quicker than a search for each."""
_MOST_LEGS_TABULATED = 25_000_000
_MOST_SEARCHED_FOR_A_FLOOR = 1_000_000
_CACHES = ("_snap", "_place_of", "_searches", "_hub_labels")


class Roads:
    """Nodes of `graph` may carry a place `at`; its edges carry `seconds`, `km` and perhaps `bends`.

    `bends` is an array of the (lat, lon) between an edge's ends, which only drawings use. An edge with
    `enters_local_area` leads into streets with no through traffic, and is avoided if there is another way.
    """

    has_quick_legs = False

    def __init__(
        self, graph: "nx.MultiDiGraph[str]", max_snap_m: float = 500.0, extract: Path | None = None
    ) -> None:
        self.extract = extract
        """The OpenStreetMap file that it was read from, which also has its addresses."""
        core = max(nx.strongly_connected_components(graph), key=len)
        self._names = [name for name in graph if name in core]
        self._number = {name: number for number, name in enumerate(self._names)}
        self._outside = set(graph) - core
        self._max_snap_m = max_snap_m
        self._places: list[LatLon | Point | None] = [graph.nodes[name].get("at") for name in self._names]
        self._placed = [number for number, place in enumerate(self._places) if place is not None]
        self._place_kind = type(self._places[self._placed[0]]) if self._placed else Node
        self._finder = KDTree(np.reshape([in_space(place) for place in self._places if place], (-1, 3)))
        self._index_edges(graph)
        self._apply(())
        self._start_caches()

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in _CACHES}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy, in this process or another, starts with empty caches."""
        vars(self).update(state)
        self._start_caches()

    def _start_caches(self) -> None:
        self._snap = lru_cache(_SNAP_CACHE_PLACES)(self._nearest_node)
        self._place_of = lru_cache(_SNAP_CACHE_PLACES)(self._place_that_snaps_to)
        self._searches = searches_on(self._edges)
        self._hub_labels: HubLabels | None = None

    def understands(self, place: Place) -> bool:
        return isinstance(place, (Node, self._place_kind))

    def has_road(self, source: str, target: str) -> bool:
        return self._edge_number(source, target) is not None

    def changed(self, roads: Sequence[RoadChange]) -> Self:
        if tuple(roads) == self._changes:
            return self
        twin = copy.copy(self)
        twin._apply(roads)
        twin._start_caches()
        self._searches.forget()  # two sets would take twice the memory
        self._hub_labels = None
        return twin

    def cut_off(self, place: Place) -> bool:
        return bool(self._behind_closures) and self._snap(place)[0] in self._behind_closures

    def off_map(self, place: Place) -> str | None:
        if isinstance(place, Node):
            if place.node in self._outside:
                return (
                    f"is node {place.node}, which cannot be both reached from and left for the main streets"
                )
            return None if place.node in self._number else f"is node {place.node}, which the map lacks"
        if not isinstance(place, self._place_kind):
            needs = {LatLon: "lat and lon", Point: "x and y", Node: "a node (it has no coordinates)"}
            return f"is not given as {needs[self._place_kind]}, which this map needs"
        _, metres = self._snap(place)
        if metres > self._max_snap_m:
            return f"is {metres:,.0f} m from the nearest street, and max_snap_m is {self._max_snap_m:g}"
        return None

    def leg(self, origin: Place, destination: Place) -> Leg:
        return (self._hub_labels or self._searches).leg(self._snap(origin)[0], self._snap(destination)[0])

    def around(self, origin: Place, destination: Place, seconds: Seconds) -> tuple[Waypoint, Waypoint]:
        first, last = self._snap(origin)[0], self._snap(destination)[0]
        behind = ahead = first, 0.0, 0.0
        for ahead in (self._hub_labels or self._searches).way(first, last):
            if ahead[1] <= seconds + 1e-6:
                behind = ahead
            if ahead[1] >= seconds - 1e-6:
                break

        def waypoint(node: int, driven: Seconds, km: Km) -> Waypoint:
            at = destination if node == last else origin if node == first else self._place_of(node)
            return Waypoint(at, driven, km)

        return waypoint(*behind), waypoint(*ahead)

    def path(self, origin: Place, destination: Place) -> list[Waypoint]:
        first, last = self._snap(origin)[0], self._snap(destination)[0]
        waypoints = [Waypoint(self._drawn_at(first), 0.0, 0.0)]
        for (source, _, _), (target, *leg) in pairwise((self._hub_labels or self._searches).way(first, last)):
            reached = Waypoint(self._drawn_at(target), *leg)
            if bends := self._bends_of(source, target):
                waypoints += bends_between(waypoints[-1], bends, reached)
            waypoints.append(reached)
        return waypoints

    def streets(self) -> list[tuple[Place, Place]]:
        ends = np.column_stack((self._edges.sources, self._edges.targets))
        _, one_of_each = np.unique(np.sort(ends), axis=0, return_index=True)
        pieces: list[tuple[Place, Place]] = []
        for source, target in ends[one_of_each].tolist():
            line = [self._drawn_at(source), *self._bends_of(source, target), self._drawn_at(target)]
            pieces += pairwise(line if source < target else line[::-1])
        return pieces

    def expect(self, destinations: Iterable[Place]) -> None:
        if self._hub_labels or self._edges.size**2 <= _MOST_NODES_SEARCHED:
            return
        nodes = {self._snap(place)[0] for place in destinations if not self.off_map(place)}
        if len(nodes) * self._edges.size > _MOST_NODES_SEARCHED:
            from dispatcher.network.hubs.searches import HubLabels  # loads numba

            self._searches.forget()
            self._hub_labels = HubLabels(self._edges)

    def metric(self, places: Sequence[Place], destinations: int) -> Metric:
        self.expect(places[:destinations])
        nodes = [self._snap(place)[0] for place in places]
        if not self._hub_labels or len(set(nodes[:destinations])) * len(set(nodes)) <= _MOST_LEGS_TABULATED:
            return metric_of(nodes, destinations, (self._hub_labels or self._searches).table)
        points, detour, seconds_per_km = self._straight_lines()
        flat = untabulated(points[nodes], seconds_per_km)
        return flat._replace(hubs=self._hub_labels.hubs, labels=self._hub_labels.labels[nodes], detour=detour)

    def floor(self, places: Sequence[Place], metric: Metric) -> Metric | None:
        """The fastest way need not be the shortest. On a large problem, km go by the slowest street."""
        if self._hub_labels and (len(metric.labels) or self._enters_local_area.any()):
            return None
        edges, legs, nodes = (
            self._edges,
            metric.legs.copy(),
            list(dict.fromkeys(self._snap(at)[0] for at in places)),
        )
        if self._enters_local_area.any():  # a stop in such an area opens the short cut through it
            unhindered = Edges(edges.size, edges.sources, edges.targets, edges.legs)
            legs = searches_on(unhindered).table(nodes, nodes[: len(legs)]) if len(legs) else legs
        if len(legs) * edges.size <= _MOST_SEARCHED_FOR_A_FLOOR:
            backwards = csr_array((edges.legs[:, 1], (edges.targets, edges.sources)), shape=(edges.size,) * 2)
            legs[..., 1] = dijkstra(backwards, indices=nodes[: len(legs)])[:, nodes] if len(legs) else 0.0
        else:
            seconds, km = edges.legs[edges.legs[:, 0] > 0].T
            legs[..., 1] = legs[..., 0] * (km / seconds).min(initial=np.inf if len(km) else 0.0)
        return metric._replace(legs=legs)

    def _straight_lines(self) -> tuple[NDArray[np.float64], float, Seconds]:
        """Each node's point, and a detour and seconds for each km of it that no street beats."""
        edges = self._edges
        if len(self._placed) == edges.size:
            points = self._finder.data
            lines = np.linalg.norm(points[edges.sources] - points[edges.targets], axis=1)
            pace, detour = (edges.legs[lines > 0] / lines[lines > 0, None]).min(axis=0, initial=1e9).tolist()
            if pace and detour:
                return points, detour, pace / detour
        return np.zeros((edges.size, 3)), 1.0, 1.0

    def _index_edges(self, graph: "nx.MultiDiGraph[str]") -> None:
        fastest: dict[tuple[int, int], dict[str, Any]] = {}
        leg_of = itemgetter("seconds", "km")

        def preference(edge: dict[str, Any]) -> tuple[bool, tuple[float, float]]:
            return edge.get("enters_local_area", False), leg_of(edge)

        for source, target, edge in graph.edges(data=True):
            if source != target and source in self._number and target in self._number:
                ends = self._number[source], self._number[target]
                fastest[ends] = min(edge, fastest.get(ends, edge), key=preference)
        pairs = sorted(fastest)
        sources, targets = np.array(pairs, dtype=np.int32).reshape(-1, 2).T.copy()
        legs = np.array([leg_of(fastest[pair]) for pair in pairs], dtype=np.float64).reshape(-1, 2)
        self._enters_local_area = np.array([preference(fastest[pair])[0] for pair in pairs], dtype=bool)
        self._mapped = Edges(len(self._names), sources, targets, legs)
        self._bends = {ends: edge["bends"] for ends, edge in fastest.items() if len(edge.get("bends", ()))}

    def _edge_number(self, source: str, target: str) -> int | None:
        if source not in self._number or target not in self._number:
            return None
        return self._mapped.number(self._number[source], self._number[target])

    def _apply(self, roads: Sequence[RoadChange]) -> None:
        size, sources, targets = self._mapped.size, self._mapped.sources, self._mapped.targets
        legs, closed = self._mapped.legs.copy(), np.zeros(len(sources), dtype=bool)
        for road in roads:
            if (number := self._edge_number(road.source, road.target)) is not None:
                legs[number, 0] *= road.factor
                closed[number] = road.closed
        self._changes = tuple(roads)
        self._edges = Edges(size, sources, targets, legs, closed, self._enters_local_area)
        still_open = (np.ones(len(closed))[~closed], (sources[~closed], targets[~closed]))
        _, parts = connected_components(csr_array(still_open, shape=(size, size)), connection="strong")
        self._behind_closures = set(np.flatnonzero(parts != np.bincount(parts).argmax()).tolist())

    def _bends_of(self, source: int, target: int) -> list[Place]:
        bends = self._bends.get((source, target))
        return [] if bends is None else [LatLon(*pair) for pair in bends.tolist()]

    def _nearest_node(self, place: Place) -> tuple[int, float]:
        """The node's number, and its distance in metres."""
        if isinstance(place, Node):
            return self._number[place.node], 0.0
        chord, found = self._finder.query(in_space(place))
        km = great_circle_km(float(chord)) if isinstance(place, LatLon) else float(chord)
        return self._placed[int(found)], 1000 * km

    def _drawn_at(self, node: int) -> Place:
        return self._places[node] or Node(self._names[node])

    def _place_that_snaps_to(self, node: int) -> Place:
        """Its coordinates, unless it has none or shares them with another node."""
        place = self._places[node]
        return place if place is not None and self._snap(place)[0] == node else Node(self._names[node])
