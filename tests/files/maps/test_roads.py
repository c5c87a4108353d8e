import sys

import networkx as nx
import pytest

from dispatcher.files.scenario.loading import load_scenario
from dispatcher.model.place import LatLon, Node, Point

A, B = Node("a"), Node("b")
DEGREES = [{"id": "a", "x": 13.4, "y": 52.5}, {"id": "b", "x": 13.4, "y": 52.51}]
METRES = [{"id": "a", "x": 391_000, "y": 5_817_000}, {"id": "b", "x": 391_000, "y": 5_818_000}]


def street(nodes=DEGREES, **edge):
    return {"nodes": nodes, "links": [{"source": "a", "target": "b", "length": 1000} | edge]}


def on(path):
    return {"network": {"kind": "roads", "file": path}}


@pytest.mark.parametrize(
    ("edge", "seconds"),
    [
        ({"travel_time": 50, "speed_kph": 10}, 50),
        ({"speed_kph": 60, "maxspeed": "10"}, 60),
        ({"speed_kmph": "60", "travel_time": "nan"}, 60),
        ({"maxspeed": 40}, 90),
        ({"maxspeed": "25 mph"}, 89.477),
        ({"maxspeed": "25\N{NO-BREAK SPACE}mph"}, 89.477),
        ({"maxspeed": ["30", "50"]}, 90),
        ({"maxspeed": "['20 mph', '30 mph']"}, 89.477),
    ],
)
def test_an_edges_time_comes_from_the_best_evidence(write, edge, seconds):
    scenario = load_scenario(on(write("map.json", street(**edge))))
    assert scenario.network.leg(A, B) == pytest.approx((seconds, 1), abs=0.001)
    assert scenario.warnings == ()


@pytest.mark.parametrize("edge", [{}, {"maxspeed": "signals"}, {"maxspeed": "0"}])
def test_the_default_speed_is_stated(write, edge):
    scenario = load_scenario(on(write("map.json", street(**edge))))
    assert scenario.network.leg(A, B).seconds == 120
    assert "1 of 1 edges have no travel_time or speed, and are driven at 30 km/h" in scenario.warnings[0]


def test_an_edge_with_no_length_is_straight(write):
    scenario = load_scenario(on(write("map.json", street(length=None, travel_time=9))))
    assert scenario.network.leg(A, B).km == pytest.approx(1.112, abs=0.001)
    assert "no length" in scenario.warnings[0]


@pytest.mark.parametrize(("kind", "km_back"), [(nx.Graph, 1), (nx.DiGraph, 2)])
@pytest.mark.parametrize("form", ["json", "utf-8", "utf-16"])
def test_only_a_directed_graph_has_one_way_streets(write, kind, km_back, form):
    ring = nx.cycle_graph("abc", kind)
    nx.set_edge_attributes(ring, 1000, "length")
    graphml = "<?xml version='1.0' encoding='utf-8'?>" + "".join(nx.generate_graphml(ring))
    if form == "json":
        path = write("map.json", nx.node_link_data(ring, edges="edges"))
    else:
        path = write("map.graphml", graphml.encode(form))
    network = load_scenario(on(path)).network
    assert (network.leg(A, B).km, network.leg(B, A).km) == (1, km_back)


def test_a_map_that_falls_apart_gives_a_warning(write):
    (warning,) = load_scenario(on(write("map.json", street(travel_time=9) | {"directed": True}))).warnings
    assert "only 1 of 2 nodes can all reach each other" in warning


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:32633",
        "+init=epsg:32633 +no_defs",
        "{'init': 'epsg:32633'}",
        "+proj=utm +zone=33 +ellps=WGS84 +datum=WGS84 +units=m +no_defs",
        "{'datum': 'WGS84', 'ellps': 'WGS84', 'proj': 'utm', 'zone': 33, 'units': 'm'}",
    ],
)
def test_a_projected_map_is_put_into_degrees(write, crs):
    # The zone's middle meridian is 15 degrees east, and crosses the equator at x = 500 km.
    nodes = [{"id": "a", "x": 500_000, "y": 0}, {"id": "b", "x": 500_000, "y": 1000}]
    bent = street(nodes, geometry="LINESTRING (500000 0, 501000 0, 500000 1000)")
    path = load_scenario(on(write("map.json", bent | {"graph": {"crs": crs}}))).network.path(A, B)
    degrees = [each for waypoint in path for each in (waypoint.at.lat, waypoint.at.lon)]
    assert degrees == pytest.approx([0, 15, 0, 15.00899, 0.00905, 15], abs=1e-5)


def test_without_pyproj_a_projected_map_allows_only_nodes_and_names_the_extra(
    document, write, refusal, monkeypatch
):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    path = write("map.json", street(METRES) | {"graph": {"crs": "EPSG:32633"}})
    scenario = load_scenario(on(path))
    assert "x and y are not degrees" in scenario.warnings[0]
    assert "dispatcher[projections]" in scenario.warnings[0]
    assert "dispatcher[projections]" in refusal(document | on(path))
    assert scenario.network.off_map(A) is None


def test_a_streets_bends_are_drawn_in_the_direction_of_travel(write):
    bent = street(geometry="LINESTRING (13.4 52.5, 13.41 52.5, 13.41 52.51, 13.4 52.51)")
    network = load_scenario(on(write("map.json", bent))).network
    line = [LatLon(52.5, 13.4), LatLon(52.5, 13.41), LatLon(52.51, 13.41), LatLon(52.51, 13.4)]
    assert [[each.at for each in network.path(*ends)] for ends in ((A, B), (B, A))] == [line, line[::-1]]
    assert [each.km for each in network.path(A, B)] == pytest.approx([0, 0.2745, 0.7255, 1], abs=1e-3)


def test_a_projected_map_may_keep_its_lat_and_lon(write):
    nodes = [node | {"lat": old["y"], "lon": old["x"]} for node, old in zip(METRES, DEGREES, strict=True)]
    network = load_scenario(on(write("map.json", street(nodes) | {"graph": {"crs": "EPSG:32633"}}))).network
    assert network.leg(LatLon(52.5, 13.4), LatLon(52.51, 13.4)).km == 1


def test_a_map_with_no_crs_is_a_plane_if_the_places_are(document, write):
    nodes = [{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 3, "y": 4}]
    network = load_scenario(document | on(write("map.json", street(nodes, length=None)))).network
    assert network.leg(Point(0.1, 0), Point(3, 4)).km == 5


def test_coordinates_are_refused_on_a_map_that_has_none(document, write, refusal):
    path = write("map.json", street([{"id": "a"}, {"id": "b"}]))
    assert "has no coordinates in degrees, takes a node" in refusal(document | on(path))


@pytest.mark.parametrize(
    ("name", "content", "problem"),
    [
        ("map.json", [], "has no list 'nodes'"),
        ("map.json", {"nodes": DEGREES, "edges": []}, "has no edges"),
        ("map.json", street(DEGREES * 2), "nodes record 3, id: 'a' is a duplicate"),
        ("map.json", street(target="z"), "links record 1, target: 'z' is not among the nodes"),
        ("map.json", street(length=-1), "edge a to b, length: -1 is too low"),
        ("map.json", street(length="far"), "edge a to b, length: 'far' is not a usable number"),
        ("map.json", street(speed_kph=0), "edge a to b, speed_kph: is 0"),
        ("map.json", street(METRES) | {"graph": {"crs": "epsg:4326"}}, "node a: lat 5817000.0"),
        ("map.graphml", "<graphml>", "not valid GraphML"),
        ("map.graphml", "<html/>", "not valid GraphML"),
        ("map.graphml", '<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "declares entities"),
        pytest.param("map.graphml", "<a>" * 101 + "</a>" * 101, "limit of 100 levels", id="deep"),
        ("map.osm.pbf", b"\0", "not a valid OpenStreetMap file"),
        ("map.osm", '<osm version="0.6"/>', "has no street that a car may use"),
        ("map.osm", '<osm version="0.6"><node id="a"/></osm>', "illegal id"),
        ("map.shp", b"\0", "not a kind of map that can be read"),
    ],
)
def test_a_bad_map_is_named(write, refusal, name, content, problem):
    message = refusal(on(write(name, content)))
    assert message.startswith(f"scenario, network.file: {name}")
    assert problem in message


def test_manhattan_has_its_known_share_of_trips_off_the_map(shared):
    scenario = load_scenario(shared / "cases/manhattan/day.toml")
    off_map = scenario.network.off_map
    assert (len(scenario.requests), len(scenario.vehicles), scenario.warnings) == (3000, 60, ())
    assert sum(bool(off_map(each.pickup) or off_map(each.dropoff)) for each in scenario.requests) == 261


def test_osmnx_graphml_reads_with_its_speeds(shared):
    (warning,) = load_scenario(on(shared / "data/roads/lowermanhattan.graphml")).warnings
    assert "1,046 of 4,536 edges" in warning


def test_graphml_without_coordinates_says_so_and_takes_nodes(shared):
    scenario = load_scenario(on(shared / "data/roads/piedmont_no_node_coords.graphml"))
    assert "nodes have no coordinates" in scenario.warnings[0]
    assert scenario.network.leg(Node("256338812"), Node("256338809")).km == pytest.approx(0.050627)
