import pytest

from tests.model.check.line import broken, charge, charger, km, plan, request, route, scenario, stop, vehicle

LOW = vehicle(initial_kwh=12, reserve_kwh=20)


def drive(x, kwh):
    return stop("via", x=x, arrive=x, kwh=kwh)


@pytest.mark.parametrize(
    ("stated", "rules"), [(40.0009, []), (40.002, ["arrive_kwh"]), (39.998, ["arrive_kwh"])]
)
def test_the_stated_level_holds_to_a_thousandth_of_a_kwh(stated, rules):
    assert broken(scenario(vehicle()), plan(route(drive(10, stated)))) == rules


def test_small_errors_cannot_pile_up():
    creeping = route(drive(10, 40.0008), drive(20, 30.0016))
    assert broken(scenario(vehicle()), plan(creeping)) == ["arrive_kwh"]


def test_an_error_carried_forward_is_reported_once():
    assert broken(scenario(vehicle()), plan(route(drive(10, 45), drive(20, 35)))) == ["arrive_kwh"]


def test_the_battery_may_reach_its_reserve_but_not_pass_it():
    world = scenario(vehicle(reserve_kwh=20))
    assert broken(world, plan(route(drive(30, 20)))) == []
    assert broken(world, plan(route(drive(31, 19)))) == ["reserve_kwh"]


def test_the_reserve_is_not_for_reaching_a_charger():
    world = scenario(vehicle(reserve_kwh=20), charger(at=km(31)))
    assert broken(world, plan(route(charge(10, x=31, arrive=31, depart=41, kwh=19)))) == ["reserve_kwh"]


def test_a_flat_battery_is_caught():
    assert broken(scenario(vehicle()), plan(route(drive(51, -1)))) == ["flat_battery"]


def test_the_battery_cannot_be_overfilled():
    world = scenario(vehicle(), charger())
    assert broken(world, plan(route(charge(50, depart=60)))) == []
    assert broken(world, plan(route(charge(51, depart=60)))) == ["battery_kwh"]


def test_a_vehicle_below_its_reserve_may_stay_idle():
    assert broken(scenario(LOW), plan()) == []


def test_a_vehicle_below_its_reserve_may_hop_from_charger_to_charger():
    world = scenario(LOW, charger("near", at=km(10)), charger("far", at=km(15)))
    near = charge(4, id="near", x=10, arrive=10, depart=14, kwh=2)
    far = charge(30, id="far", x=15, arrive=19, depart=49, kwh=1)
    assert broken(world, plan(route(drive(5, 7), near, far))) == []


def test_a_vehicle_below_its_reserve_cannot_go_below_empty():
    world = scenario(LOW, charger(at=km(13)))
    assert broken(world, plan(route(charge(30, x=13, arrive=13, depart=43, kwh=-1)))) == ["flat_battery"]


def test_a_vehicle_below_its_reserve_drives_nowhere_else():
    assert broken(scenario(LOW), plan(route(drive(5, 7)))) == ["reserve_kwh"]


def test_a_vehicle_below_its_reserve_serves_nobody_on_the_way():
    world = scenario(LOW, request(), charger(at=km(10)))
    stops = stop("pickup", "a", x=10, arrive=10, kwh=2), charge(30, x=10, arrive=10, depart=40, kwh=2)
    assert broken(world, plan(route(*stops))) == ["reserve_kwh"]


def test_a_vehicle_may_end_at_a_charger_still_below_its_reserve():
    stops = charge(3, depart=3, kwh=12), stop("end", x=0, arrive=3, kwh=15)
    assert broken(scenario(LOW, charger()), plan(route(*stops))) == []


def test_once_regained_the_reserve_binds():
    world = scenario(LOW, charger("near"), charger("far", at=km(5)))
    near = charge(10, id="near", depart=10, kwh=12)
    far = charge(10, id="far", x=5, arrive=15, depart=25, kwh=17)
    assert broken(world, plan(route(near, far))) == ["reserve_kwh"]
