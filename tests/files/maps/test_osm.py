import osmium
import pytest

from dispatcher.files.scenario.loading import load_scenario
from dispatcher.model.place import LatLon, Node

A, B = Node("1"), Node("2")
NODES = {1: (50, 8), 2: (50.001, 8), 3: (50.0005, 8.001), 4: (50.0005, 8.0001)}
DIRECT_KM, DETOUR_KM = 0.112, 0.181


def tagged(tags):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())


def extract(tags, post=None, through=4):
    """From 1 to 2 by a street with `tags`, or by a slow detour. Ways come first, as Overpass lists them."""
    ways = [
        ([1, through, 2], {"highway": "residential"} | tags),
        ([1, 3, 2], {"highway": "service", "maxspeed": 5}),
    ]
    text = ""
    for id, (nodes, its_tags) in enumerate(ways, 1):
        text += f'<way id="{id}">' + "".join(f'<nd ref="{n}"/>' for n in nodes) + f"{tagged(its_tags)}</way>"
    for id, (lat, lon) in NODES.items():
        text += f'<node id="{id}" lat="{lat}" lon="{lon}">{tagged(post if post and id == 4 else {})}</node>'
    return f'<osm version="0.6">{text}</osm>'


def load(path):
    return load_scenario({"network": {"kind": "roads", "file": path}})


@pytest.mark.parametrize(
    ("tags", "post", "forward", "backward"),
    [
        ({}, None, True, True),
        ({"oneway": "yes"}, None, True, False),
        ({"oneway": "-1"}, None, False, True),
        ({"junction": "roundabout"}, None, True, False),
        ({"highway": "motorway"}, None, True, False),
        ({"highway": "motorway", "oneway": "no"}, None, True, True),
        ({"oneway": "reversible"}, None, False, False),
        ({"highway": "footway"}, None, False, False),
        ({"access": "private"}, None, False, False),
        ({"access": "destination"}, None, False, False),
        ({"motor_vehicle": "delivery"}, None, False, False),
        ({"access": "restricted"}, None, False, False),
        ({"vehicle:forward": "no"}, None, False, True),
        ({"motor_vehicle:backward": "destination"}, None, True, False),
        ({"vehicle:forward": "no", "motorcar": "yes"}, None, True, True),
        ({"smoothness": "impassable"}, None, False, False),
        ({"maxheight": "1.8"}, None, False, False),
        ({"maxheight": "5'6&quot;"}, None, False, False),
        ({"maxheight": "default", "maxwidth": "2.5 m"}, None, True, True),
        ({"highway": "track"}, None, False, False),
        ({"highway": "track", "motor_vehicle": "yes"}, None, True, True),
        ({}, {"barrier": "wall"}, False, False),
        ({}, {"barrier": "never_heard_of"}, False, False),
        ({}, {"barrier": "gate", "locked": "yes"}, False, False),
        ({}, {"barrier": "gate", "access": "customers"}, False, False),
        ({}, {"access": "no"}, False, False),
        ({}, {"barrier": "lift_gate"}, True, True),
        ({}, {"barrier": "kerb", "kerb": "lowered"}, True, True),
        ({}, {"barrier": "chain", "motorcar": "yes"}, True, True),
        ({"access": "no", "motorcar": "yes"}, None, True, True),
        ({"access": "yes", "motor_vehicle": "agricultural;forestry"}, None, False, False),
        ({}, {"barrier": "bollard"}, False, False),
        ({}, {"barrier": "gate", "access": "private"}, False, False),
        ({}, {"barrier": "toll_booth"}, True, True),
    ],
)
def test_which_ways_a_car_may_drive(write, tags, post, forward, backward):
    network = load(write("town.osm", extract(tags, post))).network
    expected = [DIRECT_KM if is_open else DETOUR_KM for is_open in (forward, backward)]
    assert [network.leg(A, B).km, network.leg(B, A).km] == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(
    ("tags", "kmh"),
    [
        ({"maxspeed": "20 mph"}, 32.187),
        ({"maxspeed": "50", "maxspeed:forward": "30"}, 30),
        ({}, 25),
        ({"maxspeed": "DE:zone30"}, 30),
        ({"maxspeed": "GB:zone:20"}, 32.187),
        ({"maxspeed": "DE:rural"}, 100),
        ({"maxspeed": "walk"}, 6),
    ],
)
def test_a_street_is_driven_at_its_limit_or_at_a_speed_that_is_stated(write, tags, kmh):
    scenario = load(write("town.osm", extract(tags)))
    seconds, km = scenario.network.leg(A, B)
    assert 3600 * km / seconds == pytest.approx(kmh, abs=0.001)
    assert ["1 of 2 streets have no maxspeed" in each for each in scenario.warnings] == (
        [] if tags else [True]
    )


def test_a_street_that_leaves_the_extract_ends_there(write):
    scenario = load(write("town.osm", extract({}, through=99)))
    assert scenario.network.leg(A, B).km == pytest.approx(DETOUR_KM, abs=0.001)
    assert "1 streets run through nodes that the extract lacks" in scenario.warnings[0]


@pytest.mark.parametrize("name", ["town.osm.pbf", "TOWN.OSM.BZ2"])
def test_packed_extracts_read_alike_and_keep_their_bends(write, tmp_path, name):
    with osmium.SimpleWriter(tmp_path / f"packed.{name.lower()}") as writer:
        for each in osmium.FileProcessor(write("town.osm", extract({}))):
            writer.add(each)
    network = load((tmp_path / f"packed.{name.lower()}").rename(tmp_path / name)).network
    assert [each.at for each in network.path(B, A)] == [LatLon(*NODES[id]) for id in (2, 4, 1)]


def test_monaco_has_one_way_streets(shared):
    network = load(shared / "data/roads/monaco.osm.pbf").network
    west, east = LatLon(43.731, 7.416), LatLon(43.742, 7.43)
    # OSRM, on the same extract, drives 2.2 km there and 2.8 km back.
    assert [network.leg(west, east).km, network.leg(east, west).km] == pytest.approx([2.2, 2.8], rel=0.2)


def test_a_street_with_no_through_traffic_leads_to_its_own_places_in_its_true_time(write):
    spur = '<way id="3"><nd ref="4"/><nd ref="5"/>' + tagged({"highway": "service", "access": "customers"})
    spur += '</way><node id="5" lat="50.0005" lon="7.999"/></osm>'
    network = load(write("town.osm", extract({"access": "destination"}).replace("</osm>", spur))).network
    inside = Node("4")
    assert network.leg(A, inside) == pytest.approx((3600 * DIRECT_KM / 2 / 25, DIRECT_KM / 2), rel=0.01)
    assert network.leg(A, B).km == pytest.approx(DETOUR_KM, abs=0.001)
    floor = network.floor([A, B], network.metric([A, B], 2))
    assert floor.legs[1, 0, 0] == pytest.approx(
        network.leg(A, inside).seconds + network.leg(inside, B).seconds
    )


@pytest.mark.parametrize(("cars", "named"), [("yes", [True]), ("no", [])])
def test_a_car_ferry_is_named_as_left_out(write, cars, named):
    ferry = {"highway": "", "route": "ferry", "name": "Gull", "motor_vehicle": cars}
    scenario = load(write("town.osm", extract(ferry)))
    assert ["left out" in each and "'Gull'" in each for each in scenario.warnings] == named
