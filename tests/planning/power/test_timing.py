"""When charges draw, in plans of a whole day."""

import pytest

import dispatcher
from dispatcher.files.scenario.bundled import OVERNIGHT
from tests.on_a_line import at, charger, checked, km, minutes, request, servers, solved, stops, van


def tariff(*prices):
    """By the hour."""
    return {"grid": [{"from": at(60 * hour), "price_per_kwh": price} for hour, price in enumerate(prices)]}


def metered(id="post", kw=10, **fields):
    return charger(id, kw=kw, price=None, tariff="grid", **fields)


def parked(id="van", needs=10, until=240, **fields):
    return van(id, kwh=10, end_kwh=10 + needs, shift_end=at(until), **fields)


def steps(stop):
    return [(minutes(step.since), minutes(step.until), round(step.kw, 3)) for step in stop.profile]


def test_a_vehicle_plugs_in_at_once_and_draws_in_the_cheap_hours():
    plan = solved([parked(needs=20)], [], [metered()], tariffs=tariff(0.5, 0.1, 0.4, 0.2))
    (stop,) = stops(plan, "charge")
    assert (minutes(stop.begin), steps(stop)) == (0, [(60, 120, 10), (180, 240, 10)])
    energy = plan.energy
    assert (energy.cost, energy.average_price_per_kwh, energy.full_power_cost) == pytest.approx((3, 0.15, 6))


def test_a_charger_that_will_be_cheap_is_chosen_over_one_that_is_cheaper_now():
    plan = solved([parked()], [], [charger("flat", price=0.3), metered()], tariffs=tariff(0.5, 0.5, 0.1, 0.5))
    assert ([stop.id for stop in stops(plan, "charge")], plan.objective) == (["post"], pytest.approx(1))


def test_a_short_cheap_spell_is_used_for_part_of_what_is_needed():
    chargers = [metered(), charger("later", 10, price=0.3)]
    plan = solved(
        [van(kwh=5)],
        [request("a", 5, 200), request("b", 10, 300, to=70)],
        chargers,
        tariffs=tariff(0.9, 0.1, 0.9),
    )
    assert [(stop.id, round(stop.charge_kwh, 3)) for stop in stops(plan, "charge")] == [
        ("post", 10),
        ("later", 20),
    ]


def test_a_negative_price_fills_the_battery_for_as_long_as_it_lasts():
    plan = solved([parked(needs=0)], [], [metered(kw=20)], tariffs=tariff(0.3, -0.5, 0.3))
    assert (steps(stops(plan, "charge")[0]), plan.objective) == ([(60, 120, 20)], pytest.approx(-10))


def test_a_pickup_is_put_off_within_its_window_for_a_cheap_hour():
    plan = solved(
        [van(kwh=0)], [request("a", 20, 0, until=240)], [metered()], tariffs=tariff(0.5, 0.5, 0.1, 0.5)
    )
    assert plan.energy.cost == pytest.approx(1)


def test_a_cheap_hour_is_not_taken_from_a_vehicle_that_needs_the_plug_then():
    fleet = [parked("patient", until=200), van("hurried", kwh=0, shift_start=at(60), shift_end=at(300))]
    jobs = [request("a", 20, 140, vehicle="hurried")]
    plan = solved(fleet, jobs, [metered(plugs=1)], tariffs=tariff(0.5, 0.1, 0.4, 0.4))
    assert (servers(plan), plan.energy.cost) == ({"a": "hurried"}, pytest.approx(5))


def test_the_cheap_hour_under_a_cap_goes_to_the_vehicle_with_the_worse_other_choice():
    fleet = [parked("early", until=120), parked("late", shift_start=at(60), until=180)]
    sites = [{"id": "yard", "max_kw": 10}]
    plan = solved(fleet, [], [metered(site="yard")], sites=sites, tariffs=tariff(0.2, 0.1, 0.9))
    assert plan.energy.cost == pytest.approx(3)


def test_like_chargers_are_not_queued_for_while_one_stands_empty():
    chargers = [metered(id, plugs=1, site="yard") for id in "ab"]
    sites = [{"id": "yard", "max_kw": 20}]
    plan = solved([parked("x"), parked("y")], [], chargers, sites=sites, tariffs=tariff(0.5, 0.5, 0.1, 0.5))
    assert plan.energy.cost == pytest.approx(2)


@pytest.mark.parametrize(("reached", "peak", "cost"), [(0, 5, 10 + 4), (8, 8, 4)])
def test_a_demand_charge_flattens_the_load_down_to_the_peak_already_reached(reached, peak, cost):
    sites = [{"id": "yard", "peak_price_per_kw": 2, "peak_kw": reached}]
    plan = solved([parked("x"), parked("y")], [], [charger(kw=50, site="yard")], sites=sites)
    assert plan.objective == pytest.approx(cost, abs=1e-3)
    assert plan.energy.peak_kw["yard"] <= peak + 1e-3
    assert plan.energy.full_power_peak_kw == {"yard": 100}


def test_a_fare_that_would_not_pay_for_its_peak_is_left():
    sites = [{"id": "yard", "peak_price_per_kw": 5}]
    assert solved([van(kwh=0)], [request("a", 20, 30)], [charger(site="yard")], sites=sites).objective == 0


def test_power_is_shared_out_so_that_nobody_falls_short():
    """One after the other, the slow vehicle would have too little time."""
    fleet = [parked("fast", needs=15, until=119), parked("slow", needs=20, until=120, max_charge_kw=10)]
    plan = solved(fleet, [], [charger(kw=20, site="yard")], sites=[{"id": "yard", "max_kw": 20}])
    assert plan.shortfalls == ()


def test_losses_are_paid_for_and_slow_the_charge_and_plugging_in_takes_time():
    plan = solved(
        [van(kwh=0, end=km(0), end_kwh=8)], [], [charger(kw=20, price=0.5, efficiency=0.8, plug_in_min=5)]
    )
    (stop,) = stops(plan, "charge")
    assert (minutes(stop.begin), steps(stop)) == (0, [(5, 35, 20)])
    assert (stop.charge_kwh, plan.energy.drawn_kwh, plan.objective) == pytest.approx((8, 10, 5))


def test_the_slow_last_part_of_a_curve_spills_out_of_the_cheap_hour():
    curve = [{"soc": 0.5, "kw": 30}, {"soc": 1, "kw": 5}]
    plan = solved(
        [parked(needs=30, charge_curve=curve)], [], [metered(kw=50)], tariffs=tariff(0.5, 0.1, 0.2, 0.5)
    )
    assert 3 < plan.energy.cost < 3.9


def test_the_bundled_depot_saves_against_charging_at_once():
    plan = checked(dispatcher.load(OVERNIGHT))
    assert plan.shortfalls == ()
    assert plan.energy.cost < 0.6 * plan.energy.full_power_cost
    assert plan.energy.peak_kw["depot"] <= 100 + 1e-6 < plan.energy.full_power_peak_kw["depot"]


def test_vehicles_that_share_a_plug_take_longer_turns_under_a_demand_charge():
    fleet, sites = [parked(id, needs=20) for id in "xyz"], [{"id": "yard", "peak_price_per_kw": 1}]
    plan = solved(fleet, [], [charger(kw=50, plugs=1, site="yard")], sites=sites)
    assert plan.energy.peak_kw["yard"] == pytest.approx(15, abs=0.01)


def test_the_vehicle_that_loses_the_cheap_hour_goes_to_the_next_best_charger():
    chargers = [metered(plugs=1), charger("flat", kw=10, price=0.2)]
    plan = solved([parked("x"), parked("y")], [], chargers, tariffs=tariff(0.5, 0.1, 0.5))
    assert plan.objective == pytest.approx(3)


def test_only_as_many_use_a_site_as_fit_under_its_peak():
    sites = [{"id": "yard", "peak_price_per_kw": 10, "peak_kw": 2.5}]
    chargers = [charger(kw=10, price=0.1, site="yard"), charger("free", kw=10, price=0.3)]
    assert solved([parked("x"), parked("y")], [], chargers, sites=sites).objective == pytest.approx(
        4, abs=1e-3
    )


def test_negative_hours_apart_are_both_used():
    plan = solved([parked(needs=0)], [], [metered()], tariffs=tariff(-0.1, 0.5, -0.1, 0.5))
    assert plan.objective == pytest.approx(-2)


def test_a_vehicle_parked_over_a_weekend_waits_for_the_cheapest_night():
    plan = solved([parked(until=60 * 60)], [], [metered()], tariffs=tariff(*[0.5] * 50, 0.1, 0.5))
    assert plan.objective == pytest.approx(1)
