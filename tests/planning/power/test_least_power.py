"""Chargers that cannot go below a `min_kw`."""

import random
from itertools import pairwise

import pytest

import dispatcher
from dispatcher.files.scenario.bundled import OVERNIGHT
from scripts.support.scenarios import depot
from tests.on_a_line import charger, checked, solved, stops
from tests.planning.power.test_program import assert_nothing_is_overdrawn
from tests.planning.power.test_timing import parked, steps
from tests.random_scenarios import anything

METERED = [{"id": "yard", "peak_price_per_kw": 5}]


def restarts(plan):
    return sum(
        after.since > before.until
        for stop in stops(plan, "charge")
        for before, after in pairwise(stop.profile)
    )


@pytest.mark.parametrize(
    ("needs", "min_kw", "peak"), [((6, 6, 6), 1.4, 1.5), ((1.3, 7.7, 15), 1.4, 2), ((6, 6, 6), 4.14, 4.14)]
)
def test_vehicles_take_one_turn_each_under_the_lowest_peak_there_can_be(needs, min_kw, peak):
    fleet = [parked(str(number), needs=own, until=720) for number, own in enumerate(needs)]
    plan = solved(fleet, [], [charger(kw=11, price=0.3, min_kw=min_kw, site="yard")], sites=METERED)
    assert (plan.objective, restarts(plan)) == (pytest.approx(0.3 * sum(needs) + 5 * peak, abs=1e-4), 0)


@pytest.mark.parametrize("method", ["auto", "nearest"])
def test_what_a_cap_leaves_is_not_drawn_if_it_is_too_little(method):
    chargers, sites = [charger(kw=10, min_kw=4, site="yard")], [{"id": "yard", "max_kw": 12}]
    plan = solved([parked("a"), parked("b")], [], chargers, sites=sites, dispatch={"method": method})
    assert [steps(stop) for stop in stops(plan, "charge")] == [[(0, 60, 10)], [(60, 120, 10)]]


def test_two_share_a_cap_that_one_after_the_other_would_not_fill():
    fleet = [parked(id, needs=23.5) for id in "ab"]
    plan = solved(fleet, [], [charger(kw=11, min_kw=4.14, site="yard")], sites=[{"id": "yard", "max_kw": 12}])
    assert plan.shortfalls == ()


@pytest.mark.parametrize(("accepts", "charged"), [(11, 0), (3, 10)])
def test_a_cap_under_the_least_power_serves_only_a_battery_that_accepts_less(accepts, charged):
    chargers, sites = [charger(kw=11, min_kw=4.14, site="yard")], [{"id": "yard", "max_kw": 3.5}]
    plan = solved([parked(max_charge_kw=accepts)], [], chargers, sites=sites)
    assert plan.totals.charged_kwh == pytest.approx(charged)


def test_a_least_power_above_the_highest_is_refused():
    with pytest.raises(dispatcher.InputError, match=r"min_kw \(12\) is above power_kw \(11\)"):
        solved([parked()], [], [charger(kw=11, min_kw=12)])


def test_the_bundled_depot_never_trickles_and_seldom_restarts():
    plan = checked(dispatcher.load(OVERNIGHT))
    assert min(step.kw for stop in stops(plan, "charge") for step in stop.profile) >= 4.14 - 1e-6
    assert restarts(plan) <= len(plan.routes) / 2


@pytest.mark.parametrize("seed", range(6))
def test_a_depot_pays_little_for_it(seed):
    document = depot(seed, 3 + 2 * seed, peak_price=seed % 2, curve=seed % 3 == 0)
    free = checked(dispatcher.load(document))
    document["chargers"][0]["min_kw"] = 4.14
    plan = checked(scenario := dispatcher.load(document))
    assert_nothing_is_overdrawn(scenario, plan)
    assert (plan.shortfalls, plan.objective <= 1.01 * free.objective) == ((), True)


def test_any_scenario_with_least_powers_gets_a_valid_plan(tmp_path):
    for seed in range(3000, 3025):
        document, rng = anything(seed, tmp_path), random.Random(seed)
        for each in document.get("chargers", ()):
            each["min_kw"] = each["power_kw"] * rng.choice([0.2, 0.6, 1])
        assert_nothing_is_overdrawn(scenario := dispatcher.load(document), checked(scenario))
