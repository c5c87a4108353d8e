"""A street network: fastest paths between the nearest nodes of its largest strongly connected part."""

import copy
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Self

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from dispatcher.model.place import LatLon, Node, Place, Point
from dispatcher.model.travel import Leg, Metric, RoadChange, Waypoint
from dispatcher.model.units import Seconds
from dispatcher.network.open_ground import great_circle_km, in_space

_TREE_CACHE_BYTES = 400_000_000
_SNAP_CACHE_PLACES = 200_000
_CLOSED_SECONDS = 1e6  # for the choice of path only
_TIE_SECONDS_PER_KM = 1e-6  # of two equally fast paths take the shorter, so that km never depends on luck


class _Tree(NamedTuple):
    """The fastest paths from every node to one destination."""

    legs: NDArray[np.float64]
    next_node: NDArray[np.int32]


class Roads:
    """Nodes of `graph` may carry a place `at`; its edges carry `seconds` and `km`.

    Paths are searched backwards from a destination, when first needed: destinations stay put,
    while the vehicles that head for them pass a new node every few seconds.
    """

    def __init__(self, graph: "nx.MultiDiGraph[str]", max_snap_m: float = 500.0) -> None:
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
        return {name: value for name, value in vars(self).items() if name not in ("_snap", "_tree")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy, in this process or another, starts with empty caches."""
        vars(self).update(state)
        self._start_caches()

    def _start_caches(self) -> None:
        self._snap = lru_cache(_SNAP_CACHE_PLACES)(self._nearest_node)
        self._tree = lru_cache(_TREE_CACHE_BYTES // (20 * len(self._names)))(self._search)

    def understands(self, place: Place) -> bool:
        return isinstance(place, (Node, self._place_kind))

    def has_road(self, source: str, target: str) -> bool:
        return self._edge_number(source, target) is not None

    def changed(self, roads: Sequence[RoadChange]) -> Self:
        if tuple(roads) == self._changes:
            return self
        twin = copy.copy(self)
        twin._apply(roads)
        self._tree.cache_clear()  # two sets of trees would take twice the memory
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
        return Leg(*self._tree(self._snap(destination)[0]).legs[self._snap(origin)[0]].tolist())

    def around(self, origin: Place, destination: Place, seconds: Seconds) -> tuple[Waypoint, Waypoint]:
        first, last = self._snap(origin)[0], self._snap(destination)[0]
        legs, next_node = self._tree(last)
        seconds_left = legs[first, 0] - seconds
        behind = ahead = first
        while ahead != last and legs[ahead, 0] > seconds_left + 1e-6:
            behind, ahead = ahead, int(next_node[ahead])
        if legs[ahead, 0] >= seconds_left - 1e-6:
            behind = ahead

        def waypoint(node: int) -> Waypoint:
            at = destination if node == last else origin if node == first else self._place_of(node)
            return Waypoint(at, *(legs[first] - legs[node]).tolist())

        return waypoint(behind), waypoint(ahead)

    def path(self, origin: Place, destination: Place) -> list[Waypoint]:
        nodes, last = [self._snap(origin)[0]], self._snap(destination)[0]
        legs, next_node = self._tree(last)
        while nodes[-1] != last:
            nodes.append(int(next_node[nodes[-1]]))
        driven = (legs[nodes[0]] - legs[nodes]).tolist()
        return [Waypoint(self._drawn_at(node), *leg) for node, leg in zip(nodes, driven, strict=True)]

    def streets(self) -> list[tuple[Place, Place]]:
        pairs = np.unique(np.sort(np.column_stack((self._sources, self._targets))), axis=0)
        return [(self._drawn_at(one), self._drawn_at(other)) for one, other in pairs.tolist()]

    def metric(self, places: Sequence[Place], destinations: int) -> Metric:
        columns: dict[int, int] = {}
        numbers = [columns.setdefault(self._snap(place)[0], len(columns)) for place in places]
        nodes = np.array(list(columns), dtype=np.int64)
        legs = np.empty((max(numbers[:destinations], default=-1) + 1, len(nodes), 2))
        for row, node in zip(legs, columns, strict=False):
            self._tree(node).legs.take(nodes, axis=0, out=row, mode="clip")
        return Metric(legs, np.array(numbers, dtype=np.int64), np.empty((0, 3)))

    def _index_edges(self, graph: "nx.MultiDiGraph[str]") -> None:
        fastest: dict[tuple[int, int], tuple[float, float]] = {}
        for source, target, edge in graph.edges(data=True):
            if source != target and source in self._number and target in self._number:
                ends, leg = (self._number[source], self._number[target]), (edge["seconds"], edge["km"])
                fastest[ends] = min(leg, fastest.get(ends, leg))
        pairs = sorted(fastest)
        self._sources, self._targets = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
        self._edge_keys = self._sources.astype(np.int64) * len(self._names) + self._targets
        self._mapped_legs = np.array([fastest[pair] for pair in pairs], dtype=np.float64).reshape(-1, 2)

    def _edge_number(self, source: str, target: str) -> int | None:
        if source not in self._number or target not in self._number:
            return None
        key = self._number[source] * len(self._names) + self._number[target]
        number = int(np.searchsorted(self._edge_keys, key))
        return number if number < len(self._edge_keys) and self._edge_keys[number] == key else None

    def _apply(self, roads: Sequence[RoadChange]) -> None:
        self._changes, self._edge_legs = tuple(roads), self._mapped_legs.copy()
        closed, size = np.zeros(len(self._edge_legs), dtype=bool), len(self._names)
        for road in roads:
            if (number := self._edge_number(road.source, road.target)) is not None:
                self._edge_legs[number, 0] *= road.factor
                closed[number] = road.closed
        weights = self._edge_legs @ np.array([1.0, _TIE_SECONDS_PER_KM]) + _CLOSED_SECONDS * closed
        self._backwards = csr_array((weights, (self._targets, self._sources)), shape=(size, size))
        still_open = (np.ones(len(closed))[~closed], (self._sources[~closed], self._targets[~closed]))
        _, parts = connected_components(csr_array(still_open, shape=(size, size)), connection="strong")
        self._behind_closures = set(np.flatnonzero(parts != np.bincount(parts).argmax()).tolist())

    def _nearest_node(self, place: Place) -> tuple[int, float]:
        """The node's number, and its distance in metres."""
        if isinstance(place, Node):
            return self._number[place.node], 0.0
        chord, found = self._finder.query(in_space(place))
        km = great_circle_km(float(chord)) if isinstance(place, LatLon) else float(chord)
        return self._placed[int(found)], 1000 * km

    def _drawn_at(self, node: int) -> Place:
        return self._places[node] or Node(self._names[node])

    def _place_of(self, node: int) -> Place:
        """Its coordinates, unless it has none or shares them with another node."""
        place = self._places[node]
        return place if place is not None and self._snap(place)[0] == node else Node(self._names[node])

    def _search(self, destination: int) -> _Tree:
        _, (next_node,) = dijkstra(self._backwards, indices=[destination], return_predecessors=True)
        next_node[destination] = destination
        size = len(next_node)
        others = np.flatnonzero(np.arange(size) != destination)
        legs = np.zeros((size, 2))
        legs[others] = self._edge_legs[np.searchsorted(self._edge_keys, others * size + next_node[others])]
        # Sum along the paths by doubling: each pass covers twice as many edges.
        reached = next_node
        while (reached != destination).any():
            legs += legs.take(reached, axis=0)
            reached = reached.take(reached)
        return _Tree(legs, next_node)
