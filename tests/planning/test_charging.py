import math

import pytest

from tests.on_a_line import at, charger, km, minutes, reasons, request, servers, solved, stops, van


def bought(plan):
    return {stop.id: round(stop.charge_kwh, 3) for stop in stops(plan, "charge")}


def test_it_buys_only_what_the_route_needs():
    assert bought(solved([van(kwh=4, reserve_kwh=2)], [request("a", 20, 90)], [charger()])) == {"post": 8}


def test_it_buys_ahead_where_energy_is_cheap():
    posts = [charger("cheap", 0, price=0.1), charger("dear", 20, price=0.9)]
    assert bought(solved([van(kwh=0)], [request("a", 20, 90), request("b", 60, 200)], posts)) == {"cheap": 30}


def test_it_buys_the_least_where_energy_is_dear():
    posts = [charger("dear", 0, price=0.9), charger("cheap", 20, price=0.1)]
    plan = solved([van(kwh=0)], [request("a", 10, 90), request("b", 60, 200)], posts)
    assert bought(plan) == {"dear": 10, "cheap": 20}


def test_a_charge_is_bounded_by_the_room_in_the_battery():
    posts = [charger("cheap", 0, price=0.1), charger("dear", 20, price=0.9)]
    plan = solved([van(kwh=0, battery_kwh=20)], [request("a", 20, 90), request("b", 60, 200)], posts)
    assert bought(plan) == {"cheap": 20, "dear": 10}


def test_it_hops_along_a_chain_of_chargers():
    posts = [charger(f"at{x}", x) for x in (60, 20, -20, 40, 80)]
    plan = solved([van(kwh=10, battery_kwh=10)], [request("a", 100, 300, revenue=90)], posts)
    assert list(bought(plan)) == ["at20", "at40", "at60", "at80"]


def test_a_slow_charger_gives_just_enough_to_reach_a_fast_one():
    plan = solved(
        [van(kwh=0)], [request("a", 60, 110)], [charger("slow", 0, kw=6), charger("fast", 4, kw=120)]
    )
    assert bought(plan) == {"slow": 2, "fast": 28}


def test_a_charge_may_use_the_window():
    plan = solved([van(kwh=0)], [request("a", 20, 20, until=40)], [charger()])
    assert minutes(stops(plan, "pickup")[0].begin) == 30


def test_a_stop_gives_no_more_than_max_kwh():
    assert reasons(solved([van(kwh=0)], [request("a", 20, 200)], [charger(max_kwh=9)])) == {
        "a": "out_of_range"
    }


def test_one_plug_goes_to_the_better_fare():
    jobs = [request("poor", -20, 35, revenue=25), request("rich", 20, 35)]
    assert list(servers(solved([van("a", kwh=0), van("b", kwh=0)], jobs, [charger(plugs=1)]))) == ["rich"]


def test_vehicles_take_turns_at_one_plug():
    plan = solved(
        [van("a", kwh=0), van("b", kwh=0)], [request("x", -20, 40), request("y", 20, 40)], [charger(plugs=1)]
    )
    assert sorted(minutes(stop.begin) for stop in stops(plan, "charge")) == [0, 10]


def test_a_site_cap_lowers_the_power_and_its_peak_is_billed():
    site = {"id": "yard", "max_kw": 20, "peak_price_per_kw": 0.1}
    plan = solved([van(kwh=0)], [request("a", 20, 50)], [charger(site="yard")], sites=[site])
    assert [step.kw for step in stops(plan, "charge")[0].profile] == [20]
    assert plan.objective == pytest.approx(2 + 2 + 2 - 30)


def test_energy_is_billed_at_the_price_of_each_moment():
    grid = [{"from": at(0), "price_per_kwh": 0.5}, {"from": at(4), "price_per_kwh": -0.1}]
    plan = solved([van(kwh=0)], [request("a", 20, 30)], [charger(tariff="grid")], tariffs={"grid": grid})
    assert plan.totals.energy_cost == pytest.approx(4 * 0.5 - 6 * 0.1)


def test_nobody_charges_in_a_gap_in_the_tariff_and_the_plan_says_so():
    grid = [
        {"from": at(m), "price_per_kwh": price} for m, price in ((0, 0.2), (6, None), (30, 0.2), (36, None))
    ]
    plan = solved(
        [van(kwh=0)], [request("a", 20, 90)], [charger(price=None, tariff="grid")], tariffs={"grid": grid}
    )
    assert [
        (minutes(step.since), minutes(step.until)) for stop in stops(plan, "charge") for step in stop.profile
    ] == [
        (0, 6),
        (30, 34),
    ]
    assert "grid" in plan.warnings[0]


def test_the_charge_curve_slows_the_top_of_the_battery():
    curve = [{"soc": 0.5, "kw": 60}, {"soc": 1, "kw": 20}]
    plan = solved([van(kwh=20, end_kwh=40, charge_curve=curve)], [], [charger()])
    exact_hours = math.log(3) / 2
    assert plan.totals.charge_hours == pytest.approx(exact_hours)
    assert exact_hours < minutes(stops(plan, "charge")[0].depart) / 60 < 1.03 * exact_hours


def test_an_idle_vehicle_charges_for_tomorrow():
    plan = solved([van(kwh=10, end_kwh=30, end=km(0))], [], [charger(x=4)])
    assert (bought(plan), plan.shortfalls) == ({"post": 24}, ())


def test_the_plug_goes_first_to_the_shift_that_ends_first():
    vans = [
        van("late", kwh=0, end_kwh=30, shift_end=at(60)),
        van("early", kwh=0, end_kwh=30, shift_end=at(30)),
    ]
    assert solved(vans, [], [charger(plugs=1)]).shortfalls == ()


def test_a_vehicle_with_one_charger_in_reach_gets_it():
    vans = [
        van("either", 0, kwh=5, end_kwh=30, shift_end=at(40)),
        van("only", 0, kwh=0, end_kwh=35, shift_end=at(41)),
    ]
    assert solved(vans, [], [charger("here", 0, plugs=1), charger("there", 4, plugs=1)]).shortfalls == ()


def test_a_shortfall_is_as_small_as_it_can_be_and_no_fare_deepens_it():
    plan = solved([van(kwh=5, end_kwh=40, shift_end=at(20))], [request("a", 2, 10, revenue=1e6)], [charger()])
    assert [(each.rule, round(each.amount, 3)) for each in plan.shortfalls] == [("end_kwh", 15)]
    assert reasons(plan) == {"a": "out_of_range"}


def test_a_vehicle_under_its_reserve_drives_to_a_charger_first():
    plan = solved([van(kwh=2, reserve_kwh=5)], [request("a", 10, 60)], [charger(x=2)])
    assert (bought(plan), [each.rule for each in plan.shortfalls]) == ({"post": 8}, ["reserve_kwh"])


def test_it_goes_back_and_forth_between_chargers_that_give_little_a_stop():
    plan = solved([van(kwh=0, end_kwh=27)], [], [charger("a", 0, max_kwh=10), charger("b", 1, max_kwh=10)])
    assert ([stop.id for stop in stops(plan, "charge")], plan.shortfalls) == (["a", "b", "a"], ())


def test_a_short_opening_is_used_as_well_as_the_longer_one_after_it():
    prices = ((0, 0.2), (4, None), (30, 0.2), (36, None))
    grid = [{"from": at(minute), "price_per_kwh": price} for minute, price in prices]
    plan = solved(
        [van(kwh=0)], [request("a", 20, 90)], [charger(price=None, tariff="grid")], tariffs={"grid": grid}
    )
    assert plan.totals.served == 1
