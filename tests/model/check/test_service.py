from dataclasses import replace

import pytest

from dispatcher.model.check import check
from tests.model.check.line import (
    at,
    broken,
    charge,
    charger,
    km,
    plan,
    request,
    route,
    scenario,
    stop,
    vehicle,
)

PICKUP = stop("pickup", "a", x=10, arrive=10, kwh=40)
DROPOFF = stop("dropoff", "a", x=20, arrive=20, kwh=30)
RIDE = request("a", dropoff=km(20))
MIDWAY = request("b", pickup=km(15), pickup_time=at(15))
MIDWAY_PICKUP = stop("pickup", "b", x=15, arrive=15, kwh=35)
MIDWAY_CHARGE = charge(5, x=15, arrive=15, depart=20, kwh=35)


def pick_up(**times):
    return plan(route(stop("pickup", "a", x=10, arrive=10, kwh=40, **times)))


@pytest.mark.parametrize(("begin", "rules"), [(19.9, ["window"]), (20, []), (25, []), (25.1, ["window"])])
def test_a_pickup_begins_within_its_window(begin, rules):
    world = scenario(vehicle(), request(pickup_time=at(20), pickup_latest=at(25)))
    assert broken(world, pick_up(begin=begin)) == rules


def test_without_a_window_the_pickup_time_is_exact():
    assert broken(scenario(vehicle(), request()), pick_up(begin=10.1)) == ["window"]


def test_no_pickup_begins_after_the_scenario_ends():
    world = scenario(vehicle(), request(pickup_latest=at(30)), end=at(15))
    assert broken(world, pick_up(begin=15, depart=20)) == []
    assert broken(world, pick_up(begin=16)) == ["window"]


def test_no_pickup_begins_after_its_cancellation():
    world = scenario(vehicle(), request(pickup_latest=at(30), cancelled_at=at(15)))
    assert broken(world, pick_up(begin=15)) == []
    assert broken(world, pick_up(begin=16)) == ["cancelled"]


def test_a_plan_may_know_a_request_before_it_is_booked():
    assert broken(scenario(vehicle(), request(booked_at=at(9))), pick_up()) == []


def test_service_takes_its_time():
    world = scenario(vehicle(), request(service_min=3))
    assert broken(world, pick_up(depart=13)) == []
    assert broken(world, pick_up(depart=12.9)) == ["service_time"]


def test_a_pinned_request_takes_only_its_vehicle():
    fleet = vehicle("v"), vehicle("w")
    assert broken(scenario(*fleet, request(vehicle="v")), pick_up()) == []
    assert broken(scenario(*fleet, request(vehicle="w")), pick_up()) == ["pinned_vehicle"]


def test_a_ride_ends_at_its_dropoff():
    world = scenario(vehicle(), RIDE)
    assert broken(world, plan(route(PICKUP, DROPOFF))) == []
    assert broken(world, plan(route(PICKUP))) == ["ride"]
    assert broken(world, plan(route(PICKUP, replace(DROPOFF, kind="end", id=None)))) == ["ride"]


def test_only_a_ride_aboard_is_dropped_off():
    assert broken(scenario(vehicle(), RIDE), plan(route(PICKUP, DROPOFF, DROPOFF))) == ["ride"]
    assert broken(scenario(vehicle(), request()), plan(route(PICKUP, DROPOFF))) == ["ride"]


def test_no_pickup_interrupts_a_ride():
    verdict = check(scenario(vehicle(), RIDE, MIDWAY), plan(route(PICKUP, MIDWAY_PICKUP, DROPOFF)))
    assert [(each.rule, each.stop, each.request) for each in verdict.violations] == [("ride", 2, "a")]


def test_no_charge_interrupts_a_ride():
    stops = PICKUP, MIDWAY_CHARGE, stop("dropoff", "a", x=20, arrive=25, kwh=35)
    assert broken(scenario(vehicle(), RIDE, charger(at=km(15))), plan(route(*stops))) == ["ride"]


def test_a_load_without_a_dropoff_does_not_block_charging():
    world = scenario(vehicle(), request(load=1), charger(at=km(15)))
    assert broken(world, plan(route(PICKUP, MIDWAY_CHARGE))) == []


def test_a_ride_may_halt_on_its_way():
    halt = stop("via", x=15, arrive=15, depart=60, kwh=35)
    dropoff = stop("dropoff", "a", x=20, arrive=65, kwh=30)
    assert broken(scenario(vehicle(), RIDE), plan(route(PICKUP, halt, dropoff))) == []


def test_a_ride_takes_no_detour():
    beyond = stop("via", x=21, arrive=21, kwh=29)
    dropoff = stop("dropoff", "a", x=20, arrive=22, kwh=28)
    assert broken(scenario(vehicle(), RIDE), plan(route(PICKUP, beyond, dropoff))) == ["ride"]


def test_loads_without_a_dropoff_add_up():
    loads = request(load=2), replace(MIDWAY, load=3)
    both = plan(route(PICKUP, MIDWAY_PICKUP))
    assert broken(scenario(vehicle(capacity=5), *loads), both) == []
    assert broken(scenario(vehicle(capacity=4), *loads), both) == ["capacity"]


def test_a_dropoff_frees_its_seats():
    loads = replace(RIDE, load=4), request("b", pickup=km(20), pickup_time=at(20), load=4)
    both = plan(route(PICKUP, DROPOFF, replace(DROPOFF, kind="pickup", id="b")))
    assert broken(scenario(vehicle(capacity=4), *loads), both) == []
