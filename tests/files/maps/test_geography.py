import pytest

from dispatcher.files.scenario.loading import load_scenario

HOME, AWAY = {"lat": 52.5, "lon": 13.4}, {"lat": 52.6, "lon": 13.4}
SWAPPED = {"lat": 13.4, "lon": 52.5}


def pickups(*places):
    return [{"id": n, "pickup": place, "pickup_time": "2026-01-05T08:00"} for n, place in enumerate(places)]


@pytest.fixture
def sphere(document):
    document["vehicles"][0]["start"] = document["chargers"][0]["at"] = HOME
    return document | {"network": {"kind": "sphere", "speed_kmh": 30}, "requests": pickups(HOME)}


@pytest.fixture
def roads(sphere, write):
    streets = {
        "nodes": [{"id": 1, "y": 52.5, "x": 13.4}, {"id": 2, "y": 52.51, "x": 13.4}],
        "edges": [{"source": 1, "target": 2, "length": 1200, "travel_time": 100}],
    }
    return sphere | {"network": {"kind": "roads", "file": write("map.json", streets)}}


@pytest.fixture(params=["sphere", "roads"])
def city(request):
    return request.getfixturevalue(request.param)


def test_one_swapped_request_is_bad_input(city, refusal):
    message = refusal(city | {"requests": pickups(HOME, SWAPPED, HOME)})
    assert message.startswith("scenario, requests record 2 (id 1), pickup: lat and lon look swapped")


def test_a_swapped_table_is_one_fault_that_names_it(city, refusal):
    (line,) = refusal(city | {"requests": pickups(*[SWAPPED] * 20)}).splitlines()
    assert "look swapped" in line
    assert "requests record 1 " in line


def test_a_swapped_charger_is_not_merely_left_out(city, refusal):
    city["chargers"][0]["at"] = SWAPPED
    assert "(id 'plug'), at: lat and lon look swapped" in refusal(city)


@pytest.mark.parametrize("place", [AWAY, {"lat": 0, "lon": 0}, {"lat": -33.9, "lon": 151.2}])
def test_a_request_that_is_merely_far_away_loads(city, place):
    assert len(load_scenario(city | {"requests": pickups(HOME, place)}).requests) == 2


def test_a_request_at_an_unknown_node_loads(roads):
    assert len(load_scenario(roads | {"requests": pickups({"node": 99})}).requests) == 1


def test_a_vehicle_off_the_map_is_an_error(roads, refusal):
    roads["vehicles"][0]["end"] = AWAY
    assert "(id 'van'), end: is 10,008 m from the nearest street" in refusal(roads)


def test_a_charger_off_the_map_is_left_out_with_a_warning(roads):
    roads["chargers"][0]["at"] = AWAY
    scenario = load_scenario(roads)
    assert scenario.chargers == ()
    assert "charger 'plug' is 10,008 m from the nearest street" in scenario.warnings[0]


def test_max_snap_m_widens_the_map(roads):
    roads["chargers"][0]["at"] = AWAY
    roads["network"]["max_snap_m"] = 11_000
    assert len(load_scenario(roads).chargers) == 1


def test_x_and_y_do_not_suit_the_earth(city, refusal):
    city["requests"] = pickups({"x": 1, "y": 2})
    assert "pickup: is given as x and y" in refusal(city)
