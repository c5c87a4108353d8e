import pytest

from dispatcher.model.check import check
from dispatcher.model.plan import Shortfall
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

TEN_KM_OUT = route(stop("via", x=10, arrive=10, kwh=40))

# What the drive of ten km breaks, for which vehicle, and by how much.
BREACHES = [
    ("reserve_kwh", vehicle(reserve_kwh=44), 4),
    ("end_kwh", vehicle(end_kwh=45), 5),
    ("shift_end", vehicle(shift_end=at(8)), 120),
    ("end", vehicle(end=km(3)), 7),
]


def short(rule, amount, vehicle="v"):
    return (Shortfall(vehicle, rule, amount),)


def test_a_route_ends_at_its_vehicles_end():
    world = scenario(vehicle(end=km(10)))
    assert broken(world, plan(route(stop("end", x=10, arrive=10, kwh=40)))) == []
    assert broken(world, plan(route(stop("end", x=9, arrive=10, kwh=41)))) == ["end"]
    assert broken(world, plan(TEN_KM_OUT)) == ["end"]


def test_an_idle_vehicle_need_not_drive_to_its_end():
    assert broken(scenario(vehicle(end=km(10))), plan()) == []


def test_service_at_the_last_stop_is_within_the_shift():
    served = plan(route(stop("pickup", "a", x=10, arrive=10, depart=15, kwh=40)))
    assert broken(scenario(vehicle(shift_end=at(15)), request(service_min=5)), served) == []
    assert broken(scenario(vehicle(shift_end=at(14)), request(service_min=5)), served) == ["shift_end"]


def test_a_last_charge_is_within_the_shift():
    world = scenario(vehicle(shift_end=at(10)), charger())
    assert broken(world, plan(route(charge(10, depart=10)))) == []
    assert broken(world, plan(route(charge(10, depart=11)))) == ["shift_end"]


def test_standing_at_the_last_stop_is_not_work():
    parked = plan(route(stop("end", x=10, arrive=10, depart=600, kwh=40)))
    assert broken(scenario(vehicle(shift_end=at(10))), parked) == []


def test_end_kwh_binds_an_idle_vehicle():
    world = scenario(vehicle(end_kwh=60), charger())
    assert broken(world, plan(route(charge(10, depart=10)))) == []
    assert broken(world, plan()) == ["end_kwh"]


def test_a_shortfall_excuses_end_kwh_up_to_its_amount():
    world = scenario(vehicle(end_kwh=60))
    assert broken(world, plan(shortfalls=short("end_kwh", 10))) == []
    (violation,) = check(world, plan(shortfalls=short("end_kwh", 9))).violations
    assert violation.message == (
        "Vehicle v ends the day with 50 kWh, but must have 60 kWh; the shortfall covers only 9 of the 10 kWh."
    )


def test_a_shortfall_excuses_only_its_own_vehicle_and_rule():
    world = scenario(vehicle("v", end_kwh=60), vehicle("w"))
    assert broken(world, plan(shortfalls=short("end_kwh", 10, "w") + short("reserve_kwh", 10))) == ["end_kwh"]


def test_a_shortfall_cannot_leave_less_energy_than_staying_home():
    world = scenario(vehicle(end_kwh=60))
    assert broken(world, plan(TEN_KM_OUT, shortfalls=short("end_kwh", 20))) == ["end_kwh"]


@pytest.mark.parametrize(("rule", "driver", "amount"), BREACHES)
def test_a_shortfall_is_no_excuse_when_staying_home_keeps_the_rule(rule, driver, amount):
    assert broken(scenario(driver), plan(TEN_KM_OUT, shortfalls=short(rule, amount))) == [rule]


@pytest.mark.parametrize(("rule", "driver", "amount"), BREACHES)
def test_a_vehicle_on_the_road_is_excused_as_far_as_declared(rule, driver, amount):
    def broken_with(shortfalls):
        return broken(scenario(driver), plan(TEN_KM_OUT, shortfalls=shortfalls), on_the_road=["v"])

    assert broken_with(short(rule, amount)) == []
    assert broken_with(short(rule, amount - 0.1)) == [rule]
    assert broken_with(()) == [rule]


def test_no_shortfall_excuses_a_flat_battery():
    too_far = plan(route(stop("via", x=51, arrive=51, kwh=-1)), shortfalls=short("reserve_kwh", 99))
    assert broken(scenario(vehicle(reserve_kwh=5)), too_far, on_the_road=["v"]) == ["flat_battery"]
