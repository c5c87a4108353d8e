"""The streets that a car may drive in an OpenStreetMap extract."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dispatcher.files.documents import MOST_MAP_BYTES, opened
from dispatcher.files.issues import Issues
from dispatcher.files.maps.road_graph import Attributes, RoadGraph
from dispatcher.files.maps.speeds import speed_limit_kmh
from dispatcher.model.errors import InputError
from dispatcher.model.place import LatLon
from dispatcher.network.straight_lines import great_circle_km, in_space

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
}
"""For each kind of `highway` that a car may use: its speed where no limit is mapped."""

_FOR_CARS = ("motorcar", "motor_vehicle", "vehicle")  # the most specific first
_BARRED = {"no", "private", "agricultural", "forestry", "emergency", "military", "psv", "bus", "permit"}
_POSTS = {"bollard", "block", "jersey_barrier", "bus_trap", "cycle_barrier", "stile", "turnstile"}
_LONGEST_EDGE_M = 150.0  # places snap to nodes, so a long road keeps some between its junctions
_MOST_POINTS = 10_000_000


class _Point(NamedTuple):
    id: int
    at: LatLon


class _Street(NamedTuple):
    points: list[_Point]
    forward_kmh: float | None
    """None if it may not be driven that way; likewise `backward_kmh`."""
    backward_kmh: float | None
    has_limit: bool


def is_osm(path: Path) -> bool:
    return path.name.lower().endswith((".osm", ".pbf", ".osm.xml", ".osm.gz", ".osm.bz2"))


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
    graph = RoadGraph(True, "epsg:4326", {}, [])
    for street in streets:
        for points, metres in _stretches(street.points, uses):
            for point in (points[0], points[-1]):
                graph.nodes[str(point.id)] = {"y": point.at.lat, "x": point.at.lon}
            for way, kmh in ((points, street.forward_kmh), (points[::-1], street.backward_kmh)):
                if kmh:
                    bends = np.array([(point.at.lat, point.at.lon) for point in way[1:-1]])
                    edge: Attributes = {"length": metres, "speed_kph": kmh, "bends": bends}
                    graph.edges.append((str(way[0].id), str(way[-1].id), edge))
    return graph


def _streets(path: Path, issues: Issues) -> Iterator[_Street]:
    import osmium

    with opened(path, MOST_MAP_BYTES):
        name = path.name.lower()
        file = osmium.io.File(str(path), "pbf" if name.endswith(".pbf") else name[name.rindex(".osm") + 1 :])
    try:
        # Nodes go first, in a pass of their own: an Overpass download lists them after the ways.
        nodes = osmium.FileProcessor(file, osmium.osm.NODE).with_locations("sparse_mem_map")
        barriers = nodes.with_filter(osmium.filter.KeyFilter("barrier"))
        blocked = {node.id for node in barriers if _blocks(dict(node.tags))}
        locations, cut = nodes.node_location_storage, 0
        assert locations is not None

        def locate(id: int) -> _Point | None:
            try:
                location = locations.get(id)
                return _Point(id, LatLon(location.lat, location.lon))
            except (KeyError, TypeError, osmium.InvalidLocationError):
                return None

        for way in osmium.FileProcessor(file, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway")):
            assert isinstance(way, osmium.osm.Way)
            if not _is_drivable(tags := dict(way.tags)):
                continue
            line = [locate(node.ref) for node in way.nodes]
            cut += None in line
            passable = [None if point and point.id in blocked else point for point in line]
            for _, run in groupby(passable, bool):
                if len(part := list(filter(None, run))) > 1:
                    yield _street(part, tags)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: not a valid OpenStreetMap file ({error}). Download it again.") from None
    if cut:
        issues.warn(str(path), f"{cut:,} streets run through nodes that the extract lacks, and end there.")


def _access(tags: Mapping[str, str]) -> bool | None:
    """Whether cars are let in, if the tags say."""
    rule = next((tags[key] for key in (*_FOR_CARS, "access") if key in tags), None)
    return None if rule is None else not {each.strip() for each in rule.split(";")} <= _BARRED


def _blocks(tags: Mapping[str, str]) -> bool:
    access = _access(tags)
    return tags["barrier"] in _POSTS and tags.get("bollard") != "rising" if access is None else not access


def _is_drivable(tags: Mapping[str, str]) -> bool:
    return (
        tags["highway"] in USUAL_KMH
        and _access(tags) is not False
        and tags.get("area") != "yes"
        and tags.get("service") != "emergency_access"
        and tags.get("oneway") != "reversible"  # its direction changes with the time of day
    )


def _street(points: list[_Point], tags: Mapping[str, str]) -> _Street:
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    keys = (*(f"oneway:{each}" for each in _FOR_CARS), "oneway")
    oneway = next((tags[key] for key in keys if key in tags), "yes" if implied else "no")
    forward, backward = (
        speed_limit_kmh(tags.get(f"maxspeed:{way}") or tags.get("maxspeed"))
        for way in ("forward", "backward")
    )
    usual = USUAL_KMH[tags["highway"]]
    return _Street(
        points,
        None if oneway in ("-1", "reverse") else forward or usual,
        None if oneway in ("yes", "true", "1") else backward or usual,
        bool(forward or backward),
    )


def _stretches(points: list[_Point], uses: Counter[int]) -> Iterator[tuple[list[_Point], float]]:
    """A street cut at its junctions, and the length of each piece in metres."""
    first, metres = 0, 0.0
    for last, (here, there) in enumerate(pairwise(in_space(point.at) for point in points), 1):
        metres += 1000 * great_circle_km(math.dist(here, there))
        if last == len(points) - 1 or uses[points[last].id] > 1 or metres >= _LONGEST_EDGE_M:
            yield points[first : last + 1], metres
            first, metres = last, 0.0
