from dataclasses import replace

import networkx as nx
import pytest

from dispatcher.model.check import Violation, check
from dispatcher.model.place import LatLon, Node
from dispatcher.model.plan import Route
from dispatcher.model.scenario import TrafficStep
from dispatcher.network.roads import Roads
from tests.model.check.line import (
    SECOND,
    at,
    broken,
    charge,
    charger,
    km,
    plan,
    request,
    route,
    scenario,
    start,
    stop,
    vehicle,
)

ALONE = scenario(vehicle())


def drive_ten_km(depart=0, **times):
    return plan(Route("v", (start(depart=depart), stop("via", x=10, kwh=40, **times))))


def one_way_ring():
    """Km 0 to km 10 is 10 km; the way back is 30."""
    graph = nx.MultiDiGraph()
    graph.add_node("west", at=km(0))
    graph.add_node("east", at=km(10))
    graph.add_edge("west", "east", seconds=600, km=10)
    graph.add_edge("east", "west", seconds=1800, km=30)
    return Roads(graph)


@pytest.mark.parametrize(
    "stops",
    [
        (),
        (stop("via", x=10, arrive=10, kwh=40),),
        (start(), start()),
        (start(), stop("end", x=0, arrive=0, kwh=50), stop("via", x=0, arrive=0, kwh=50)),
    ],
    ids=["empty", "no start", "two starts", "goes on after its end"],
)
def test_a_misshapen_route_is_caught(stops):
    assert broken(ALONE, plan(Route("v", stops))) == ["route_shape"]


def test_a_route_starts_where_its_vehicle_is():
    assert broken(ALONE, plan(Route("v", (start(x=0.0005),)))) == []
    assert broken(ALONE, plan(Route("v", (start(x=0.002),)))) == ["wrong_place"]


def test_stops_are_where_their_request_or_charger_is():
    world = scenario(vehicle(), request(dropoff=km(15)), charger())
    pickup = stop("pickup", "a", x=9, arrive=10, kwh=41)
    dropoff = stop("dropoff", "a", x=14, arrive=15, kwh=36)
    misplaced = plan(route(pickup, dropoff, charge(1, x=14, arrive=15, depart=16, kwh=36)))
    assert broken(world, misplaced) == ["wrong_place"] * 3


def test_places_that_snap_to_one_node_are_the_same():
    world = scenario(vehicle(), request(pickup=km(10.2)), network=one_way_ring())
    pickup = replace(stop("pickup", "a", x=10, arrive=10, kwh=40), at=Node("east"))
    assert broken(world, plan(route(pickup))) == []


def test_a_stop_off_the_map_is_caught():
    lost = replace(stop("via", x=0, arrive=5, kwh=50), at=LatLon(1, 2))
    assert broken(ALONE, plan(route(lost, stop("via", x=10, arrive=15, kwh=40)))) == ["off_map"]


def test_a_request_off_the_map_cannot_be_served_from_nearby():
    world = scenario(vehicle(), request(pickup=km(11)), network=one_way_ring())
    assert broken(world, plan(route(stop("pickup", "a", x=10, arrive=10, kwh=40)))) == ["off_map"]


def test_one_way_streets_make_the_way_back_longer():
    there, back = stop("via", x=10, arrive=10, kwh=40), stop("via", x=0, arrive=20, kwh=10)
    assert broken(scenario(vehicle(), network=one_way_ring()), plan(route(there, back))) == ["travel_time"]


def test_nobody_sets_off_before_the_shift():
    late_shift = scenario(vehicle(shift_start=at(5)))
    assert broken(late_shift, drive_ten_km(depart=5, arrive=15)) == []
    assert broken(late_shift, drive_ten_km(depart=4, arrive=15)) == ["shift_start"]


def test_an_earlier_shift_still_waits_for_the_scenario_to_start():
    assert broken(scenario(vehicle(shift_start=at(-60))), drive_ten_km(depart=-1, arrive=9)) == [
        "shift_start"
    ]


def test_travel_time_holds_to_a_hundredth_of_a_second():
    assert broken(ALONE, drive_ten_km(arrive=10 - 0.009 * SECOND)) == []
    assert broken(ALONE, drive_ten_km(arrive=10 - 0.011 * SECOND)) == ["travel_time"]


def test_arriving_late_adds_no_driving_hours():
    verdict = check(ALONE, drive_ten_km(arrive=45))
    assert verdict.valid
    assert verdict.totals.drive_hours == pytest.approx(10 / 60)


def test_traffic_changes_in_mid_leg():
    # 4 km in the first 4 minutes, 3 km in the next 6, and the last 3 km in a minute and a half.
    jam = scenario(vehicle(), traffic=(TrafficStep(at(4), 2), TrafficStep(at(10), 0.5)))
    assert broken(jam, drive_ten_km(arrive=11.5)) == []
    assert broken(jam, drive_ten_km(arrive=11.4)) == ["travel_time"]
    assert check(jam, drive_ten_km(arrive=11.5)).totals.drive_hours == pytest.approx(11.5 / 60)


def test_the_last_traffic_factor_holds_for_good():
    jam = scenario(vehicle(), traffic=(TrafficStep(at(-60), 3),))
    assert check(jam, drive_ten_km(arrive=30)).totals.drive_hours == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("begin", "depart", "rules"), [(12, 14, []), (9, 14, ["time_order"]), (12, 11, ["time_order"])]
)
def test_a_stop_arrives_then_begins_then_departs(begin, depart, rules):
    assert (
        broken(ALONE, plan(route(stop("via", x=10, arrive=10, begin=begin, depart=depart, kwh=40)))) == rules
    )


def test_a_violation_says_where_and_when_in_local_time():
    verdict = check(scenario(vehicle(), timezone="Europe/Berlin"), drive_ten_km(arrive=9.5))
    message = (
        "Vehicle v reaches stop 1 at 09:09:30, "
        "but leaving at 09:00:00 for 10 km it cannot be there before 09:10:00."
    )
    assert verdict.violations == (Violation("travel_time", message, vehicle="v", stop=1),)


def test_a_time_on_another_day_carries_its_date():
    (violation,) = check(ALONE, drive_ten_km(depart=-24 * 60, arrive=10)).violations
    assert (
        violation.message == "Vehicle v sets off at 08:00:00 on 2026-01-04, but its work begins at 08:00:00."
    )
