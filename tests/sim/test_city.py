import json
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

from dispatcher.files.scenario.loading import load_scenario
from dispatcher.network.straight_lines import Sphere
from sim.city import write_city
from sim.city.land import DOWNTOWN, on_earth

BUNDLED = Path(__file__).parents[2] / "config" / "city"


@pytest.fixture(scope="module")
def day():
    return load_scenario(BUNDLED / "day.toml")


@pytest.fixture
def streets():
    return nx.node_link_graph(json.loads((BUNDLED / "streets.json").read_bytes()), edges="edges")


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def requests_in_hour(day, hour):
    return [request for request in day.requests if 6 + (request.pickup_time - day.start) // 3600 == hour]


def inbound_share(requests):
    def km_out(place):
        return Sphere(speed_kmh=30).leg(place, on_earth(DOWNTOWN)).km

    return sum(km_out(request.dropoff) < km_out(request.pickup) for request in requests) / len(requests)


def test_the_bundled_files_are_what_the_generator_writes(tmp_path):
    write_city(tmp_path)
    written, bundled = files_in(tmp_path), files_in(BUNDLED)
    stale = [name for name in written if written[name] != bundled.get(name)]
    assert stale == [], "run python -m scripts.generators.city"


def test_the_same_seed_gives_the_same_bytes(tmp_path):
    write_city(tmp_path / "first", seed=7)
    write_city(tmp_path / "second", seed=7)
    assert files_in(tmp_path / "first") == files_in(tmp_path / "second")


def test_another_seed_gives_another_city_that_loads(tmp_path, day):
    write_city(tmp_path, seed=7)
    other = load_scenario(tmp_path / "day.toml")
    assert other.warnings == ()
    assert other.requests != day.requests


def test_it_is_small_enough_to_ship():
    assert sum(map(len, files_in(BUNDLED).values())) < 400_000


def test_it_loads_without_warnings(day):
    assert day.warnings == ()
    assert (len(day.vehicles), len(day.requests), len(day.chargers)) == (16, 450, 8)


def test_every_request_is_on_the_map_and_within_the_day(day):
    for request in day.requests:
        assert not day.network.off_map(request.pickup)
        assert not day.network.off_map(request.dropoff)
        assert day.start <= request.booked_at < request.pickup_time < request.latest <= day.end


def test_rush_hours_are_far_busier_than_the_lull(day):
    lull = len(requests_in_hour(day, 14))
    assert len(requests_in_hour(day, 8)) > 3 * lull
    assert len(requests_in_hour(day, 17)) > 3 * lull


def test_people_ride_in_in_the_morning_and_out_in_the_evening(day):
    assert inbound_share(requests_in_hour(day, 8)) > 0.8
    assert inbound_share(requests_in_hour(day, 17)) < 0.2


def test_a_few_requests_are_required_and_a_few_others_cancelled(day):
    kinds = Counter((request.required, request.cancelled_at is not None) for request in day.requests)
    assert kinds[True, False] == 6
    assert 5 <= kinds[False, True] <= 25
    assert kinds[True, True] == 0


def test_no_vehicle_can_do_its_share_without_charging(day):
    ride_km = sum(day.network.leg(request.pickup, request.dropoff).km for request in day.requests)
    for vehicle in day.vehicles:
        range_km = (vehicle.initial_kwh - vehicle.reserve_kwh) / vehicle.kwh_per_km
        assert range_km < 0.75 * ride_km / len(day.vehicles)


def test_the_depot_cannot_power_all_its_plugs_at_once(day):
    (depot,) = day.sites
    assert depot.max_kw < sum(each.power_kw * each.plugs for each in day.chargers if each.site == depot.id)


def test_some_streets_are_one_way_yet_every_corner_can_be_reached(streets):
    assert sum(not streets.has_edge(target, source) for source, target in streets.edges) > 50
    assert nx.is_strongly_connected(streets)


def test_only_four_bridges_join_the_two_banks(streets):
    bridges = [(source, target) for source, target, bridge in streets.edges(data="bridge") if bridge]
    streets.remove_edges_from(bridges)
    assert len(bridges) == 2 * 4
    assert nx.number_weakly_connected_components(streets) == 2
