"""The streets that a car may drive in an OpenStreetMap extract."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dispatcher.files.documents import MOST_MAP_BYTES, opened
from dispatcher.files.issues import Issues, listed, shown
from dispatcher.files.maps.access import ACCESS_KEYS, Access, Tags, node_access, stated_access, way_access
from dispatcher.files.maps.road_graph import Attributes, RoadGraph
from dispatcher.files.maps.speeds import speed_limit_kmh
from dispatcher.model.errors import InputError
from dispatcher.model.place import LatLon
from dispatcher.network.straight_lines import great_circle_km, in_space

if TYPE_CHECKING:
    import osmium

USUAL_KMH = {
    "motorway": 100,
    "motorway_link": 50,
    "trunk": 80,
    "trunk_link": 40,
    "primary": 50,
    "primary_link": 35,
    "secondary": 45,
    "secondary_link": 30,
    "tertiary": 40,
    "tertiary_link": 25,
    "unclassified": 30,
    "residential": 25,
    "road": 25,
    "service": 15,
    "living_street": 10,
    "track": 10,
}
"""For each kind of `highway` that a car may use: its speed where no limit is mapped."""

_LONGEST_EDGE_M = 150.0  # places snap to nodes, so a long road keeps some between its junctions
_MOST_POINTS = 10_000_000


class _Point(NamedTuple):
    id: int
    at: LatLon
    access: Access


class _Direction(NamedTuple):
    access: Access
    kmh: float


class _Street(NamedTuple):
    points: list[_Point]
    forward: _Direction
    backward: _Direction
    has_limit: bool


def read_osm(path: Path, issues: Issues) -> RoadGraph:
    streets, count = [], 0
    for street in _streets(path, issues):
        streets.append(street)
        if (count := count + len(street.points)) > _MOST_POINTS:
            raise InputError(f"{path}: its streets have over {_MOST_POINTS:,} points. Cut out your area.")
    if not streets:
        raise InputError(
            f"{path}: has no street that a car may use. Download the extract with ways and nodes."
        )
    if unmarked := sum(not street.has_limit for street in streets):
        problem = f"{unmarked:,} of {len(streets):,} streets have no maxspeed"
        issues.warn(str(path), f"{problem}, and are driven at the usual speed for their kind.")
    uses = Counter(point.id for street in streets for point in street.points)
    _warn_of_ferries(path, uses, issues)
    public = {
        point.id
        for street in streets
        if Access.OPEN in (street.forward.access, street.backward.access)
        for point in street.points
    }
    graph = RoadGraph(True, "epsg:4326", {}, [])
    for street in streets:
        for points, metres in _stretches(street.points, uses):
            for point in (points[0], points[-1]):
                graph.nodes[str(point.id)] = {"y": point.at.lat, "x": point.at.lon}
            for way, (access, kmh) in ((points, street.forward), (points[::-1], street.backward)):
                if access is not Access.BARRED:
                    edge: Attributes = {
                        "length": metres,
                        "speed_kph": kmh,
                        "bends": np.array([(point.at.lat, point.at.lon) for point in way[1:-1]]),
                        "enters_local_area": (access is Access.LOCAL and way[0].id in public)
                        or any(point.access is Access.LOCAL for point in way[1:]),
                    }
                    graph.edges.append((str(way[0].id), str(way[-1].id), edge))
    return graph


@contextmanager
def extract_file(path: Path) -> Iterator["osmium.io.File"]:
    """Within the context, what osmium cannot read is an InputError."""
    import osmium

    with opened(path, MOST_MAP_BYTES):
        name = path.name.lower()
        file = osmium.io.File(str(path), "pbf" if name.endswith(".pbf") else name[name.rindex(".osm") + 1 :])
    try:
        yield file
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: not a valid OpenStreetMap file ({error}). Download it again.") from None


def position(locations: "osmium.index.LocationTable", node: int) -> LatLon | None:
    """None for a node that the extract lacks."""
    try:
        location = locations.get(node)
    except (KeyError, TypeError):
        return None
    return LatLon(location.lat, location.lon) if location.valid() else None


def _streets(path: Path, issues: Issues) -> Iterator[_Street]:
    import osmium

    with extract_file(path) as file:
        # Nodes go first, in a pass of their own: an Overpass download lists them after the ways.
        nodes = osmium.FileProcessor(file, osmium.osm.NODE).with_locations("sparse_mem_map")
        barriers = nodes.with_filter(osmium.filter.KeyFilter("barrier", *ACCESS_KEYS))
        access = {node.id: node_access(dict(node.tags)) for node in barriers}
        locations, cut = nodes.node_location_storage, 0
        assert locations is not None

        def locate(id: int) -> _Point | None:
            at = position(locations, id)
            return _Point(id, at, access.get(id, Access.OPEN)) if at else None

        for way in osmium.FileProcessor(file, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway")):
            assert isinstance(way, osmium.osm.Way)
            if way.tags["highway"] not in USUAL_KMH or not (street := _street(dict(way.tags))):
                continue
            line = [locate(node.ref) for node in way.nodes]
            cut += None in line
            passable = [None if point and point.access is Access.BARRED else point for point in line]
            for _, run in groupby(passable, bool):
                if len(part := list(filter(None, run))) > 1:
                    yield street._replace(points=part)
    if cut:
        issues.warn(str(path), f"{cut:,} streets run through nodes that the extract lacks, and end there.")


def _warn_of_ferries(path: Path, on_streets: Counter[int], issues: Issues) -> None:
    import osmium

    crossings, names = osmium.filter.TagFilter(("route", "ferry"), ("route", "shuttle_train")), []
    with extract_file(path) as file:
        for way in osmium.FileProcessor(file, osmium.osm.WAY).with_filter(crossings):
            assert isinstance(way, osmium.osm.Way)
            access = stated_access(tags := dict(way.tags))
            meets_a_street = any(node.ref in on_streets for node in way.nodes)
            if meets_a_street if access is None else access is not Access.BARRED:
                names.append(shown(tags["name"]) if "name" in tags else f"way {way.id}")
    if names:
        problem = (
            f"{len(names):,} ferry route(s) are left out, since the map has no timetables: {listed(names)}."
        )
        issues.warn(str(path), f"{problem} To plan with them, use an OSRM server.")


def _street(tags: Tags) -> _Street | None:
    """With no points yet; None if a car may drive it in neither direction."""
    access = {way: way_access(tags, way) for way in ("forward", "backward")}
    if min(access.values()) is Access.BARRED:
        return None
    limits = {way: speed_limit_kmh(tags.get(f"maxspeed:{way}") or tags.get("maxspeed")) for way in access}
    forward, backward = (_Direction(access[way], limits[way] or USUAL_KMH[tags["highway"]]) for way in access)
    return _Street([], forward, backward, any(limits.values()))


def _stretches(points: list[_Point], uses: Counter[int]) -> Iterator[tuple[list[_Point], float]]:
    """A street cut at its junctions, and the length of each piece in metres."""
    first, metres = 0, 0.0
    for last, (here, there) in enumerate(pairwise(in_space(point.at) for point in points), 1):
        metres += 1000 * great_circle_km(math.dist(here, there))
        if last == len(points) - 1 or uses[points[last].id] > 1 or metres >= _LONGEST_EDGE_M:
            yield points[first : last + 1], metres
            first, metres = last, 0.0
