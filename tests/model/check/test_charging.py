from math import isfinite, log

import pytest

from dispatcher.model.check import check
from dispatcher.model.scenario import Costs, CurvePoint, PriceStep
from tests.model.check.line import SECOND, at, broken, charge, charger, plan, route, scenario, stop, vehicle

PLAIN = scenario(vehicle(), charger())

# With a 60 kW charger: 60 kW up to 70 kWh, then 2 kW less for each kWh, down to 20 kW from 90 kWh.
TAPERING = scenario(vehicle(charge_curve=(CurvePoint(0.5, 100), CurvePoint(0.9, 20))), charger())

TARIFF = {"day": (PriceStep(at(10), 0.3), PriceStep(at(20), -0.1), PriceStep(at(30)), PriceStep(at(40), 0.5))}


def charging(amount, **fields):
    return plan(route(charge(amount, **fields)))


def test_a_stop_gives_no_more_than_max_kwh():
    world = scenario(vehicle(), charger(max_kwh=10))
    assert broken(world, charging(10, depart=30)) == []
    assert broken(world, charging(11, depart=30)) == ["charge_amount"]


def test_energy_cannot_be_sold_back():
    assert broken(PLAIN, charging(-5, depart=30)) == ["charge_amount"]


def test_energy_comes_only_from_a_charge_stop():
    assert broken(PLAIN, plan(route(stop("via", x=0, arrive=0, kwh=50, charge_kwh=5)))) == ["charge_amount"]


def test_power_is_limited_by_the_charger():
    assert broken(PLAIN, charging(30, depart=30)) == []
    assert broken(PLAIN, charging(30, depart=29.9)) == ["power"]
    assert broken(PLAIN, charging(30, depart=0)) == ["power"]


def test_power_is_limited_by_the_vehicle():
    world = scenario(vehicle(max_charge_kw=30), charger())
    assert broken(world, charging(15, depart=30)) == []
    assert broken(world, charging(16, depart=30)) == ["power"]


def test_waiting_for_the_plug_is_not_charging():
    assert broken(PLAIN, charging(30, begin=10, depart=30)) == ["power"]


def test_rounded_times_do_not_break_the_power_limit():
    world = scenario(vehicle(), charger(power_kw=1200))
    assert broken(world, charging(20, depart=1 - 0.009 * SECOND)) == []


def test_steady_power_must_suit_the_whole_curve():
    # From 50 to 80 kWh, where the curve is down to 40 kW.
    assert broken(TAPERING, charging(30, depart=45)) == []
    assert broken(TAPERING, charging(30, depart=44)) == ["power"]


def test_a_dip_in_the_middle_of_the_curve_counts():
    dipping = vehicle(charge_curve=(CurvePoint(0.5, 60), CurvePoint(0.6, 30), CurvePoint(0.7, 60)))
    assert broken(scenario(dipping, charger()), charging(20, depart=40)) == []
    assert broken(scenario(dipping, charger()), charging(20, depart=39)) == ["power"]


def test_a_profile_may_follow_the_curve_down():
    assert broken(TAPERING, charging(30, depart=35, profile=[(0, 20, 60), (20, 35, 40)])) == []
    assert broken(TAPERING, charging(30, depart=35, profile=[(0, 15, 40), (15, 35, 60)])) == ["power"]


def test_short_steps_earn_no_extra_leeway():
    steps = [(second * SECOND, (second + 1) * SECOND, 63) for second in range(60)]
    assert broken(PLAIN, charging(1.05, depart=1, profile=steps)) == ["power"]


def test_a_profile_may_pause():
    assert broken(PLAIN, charging(15, depart=60, profile=[(5, 15, 60), (15, 20, 0), (40, 50, 30)])) == []


@pytest.mark.parametrize(
    "profile",
    [
        [(9, 19, 60)],
        [(21, 31, 60)],
        [(10, 15, 60), (14, 19, 60)],
        [(20, 25, 60), (10, 15, 60)],
        [(10, 20, 60), (25, 22, 60)],
        [(10, 25, 60), (25, 30, -60)],
        [(10, 19, 60)],
    ],
    ids=["early", "late", "overlapping", "unordered", "reversed", "negative", "wrong sum"],
)
def test_a_faulty_profile_is_caught(profile):
    assert broken(PLAIN, charging(10, begin=10, depart=30, profile=profile)) == ["profile"]


def test_charging_hours_are_at_full_power_however_slow_the_charge():
    assert check(PLAIN, charging(30, depart=600)).totals.charge_hours == pytest.approx(0.5)


def test_charging_hours_follow_the_curve_exactly():
    level, taper, tail = 20 / 60, log(60 / 20) / 2, 10 / 20
    assert check(TAPERING, charging(50, depart=150)).totals.charge_hours == pytest.approx(
        level + taper + tail
    )


def test_a_curve_that_falls_to_zero_never_fills_the_battery():
    fading = vehicle(charge_curve=(CurvePoint(0, 60), CurvePoint(1, 0)))
    verdict = check(scenario(fading, charger(), costs=Costs(charge_per_hour=1)), charging(50, depart=600))
    assert [violation.rule for violation in verdict.violations] == ["power"]
    assert isfinite(verdict.objective)


def test_energy_is_billed_at_the_price_of_its_moment():
    world = scenario(vehicle(), charger(tariff="day"), tariffs=TARIFF)
    verdict = check(world, charging(15, begin=15, depart=30))
    assert verdict.valid
    assert verdict.totals.energy_cost == pytest.approx(5 * 0.3 - 10 * 0.1)


@pytest.mark.parametrize(("begin", "depart"), [(9, 19), (25, 45)], ids=["before the first price", "in a gap"])
def test_no_energy_is_drawn_without_a_price(begin, depart):
    world = scenario(vehicle(), charger(tariff="day"), tariffs=TARIFF)
    assert broken(world, charging(10, begin=begin, depart=depart)) == ["no_price"]


def test_a_profile_may_sit_out_a_gap():
    world = scenario(vehicle(), charger(tariff="day"), tariffs=TARIFF)
    verdict = check(world, charging(20, depart=50, profile=[(20, 30, 60), (40, 50, 60)]))
    assert verdict.valid
    assert verdict.totals.energy_cost == pytest.approx(-1 + 5)


def test_the_chargers_own_price_fills_the_gaps():
    world = scenario(vehicle(), charger(tariff="day", price_per_kwh=1), tariffs=TARIFF)
    verdict = check(world, charging(50, depart=50))
    assert verdict.valid
    assert verdict.totals.energy_cost == pytest.approx(10 + 3 - 1 + 10 + 5)


def test_with_losses_a_profile_draws_more_than_the_battery_gains():
    lossy = scenario(vehicle(), charger(efficiency=0.5, price_per_kwh=1))
    assert broken(lossy, plan(route(charge(5, depart=10, profile=[(0, 10, 60)])))) == []
    assert broken(lossy, plan(route(charge(10, depart=10, profile=[(0, 10, 60)])))) == ["profile"]
    assert broken(lossy, plan(route(charge(10, depart=10)))) == ["power"]
    totals = check(lossy, plan(route(charge(5, depart=10)))).totals
    assert (totals.energy_cost, totals.charge_hours) == pytest.approx((10, 1 / 6))


def test_no_power_flows_while_plugging_in_unless_the_vehicle_is_plugged_in_already():
    slow = scenario(vehicle(), charger(plug_in_min=3))
    at_once = plan(route(charge(10, depart=10, profile=[(0, 10, 60)])))
    assert (broken(slow, at_once), broken(slow, at_once, plugged_in={"v": "c"})) == (["profile"], [])
    assert [broken(slow, plan(route(charge(10, depart=minute)))) for minute in (12, 13)] == [["power"], []]


def test_power_that_flows_is_at_least_min_kw():
    world = scenario(vehicle(), charger(min_kw=6))
    assert broken(world, charging(6, depart=60)) == []
    assert broken(world, charging(5.9, depart=60)) == ["power"]


def test_min_kw_gives_way_to_what_the_battery_accepts_and_no_further():
    world = scenario(vehicle(max_charge_kw=3), charger(min_kw=6))
    assert broken(world, charging(3, depart=60)) == []
    assert broken(world, charging(2, depart=60)) == ["power"]


def test_min_kw_gives_way_to_a_curve_only_where_it_is_lower():
    world = scenario(vehicle(charge_curve=(CurvePoint(0.5, 20), CurvePoint(0.6, 4))), charger(min_kw=6))
    assert broken(world, charging(12, depart=180)) == []
    assert broken(world, charging(4, depart=60)) == ["power"]
