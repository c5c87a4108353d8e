import pytest

from dispatcher.model.check import check
from dispatcher.model.scenario import Site
from tests.model.check.line import SECOND, broken, charge, charger, plan, route, scenario, vehicle

FLEET = vehicle("u"), vehicle("v"), vehicle("w")


def together(*charges):
    return plan(*(route(stop, vehicle=driver.id) for driver, stop in zip(FLEET, charges, strict=False)))


def yard(**limits):
    chargers = charger("c", site="yard"), charger("d", site="yard"), charger("elsewhere")
    return scenario(*FLEET, *chargers, sites=(Site(id="yard", **limits),))


@pytest.mark.parametrize(("overlap_s", "rules"), [(0, []), (0.009, []), (0.02, ["plugs"])])
def test_a_plug_is_handed_over_to_a_hundredth_of_a_second(overlap_s, rules):
    queue = together(charge(10, depart=10), charge(10, begin=10 - overlap_s * SECOND, depart=20))
    assert broken(scenario(*FLEET, charger(plugs=1)), queue) == rules


def test_the_vehicle_that_finds_no_plug_is_blamed():
    crowd = together(charge(5, depart=30), charge(5, begin=20, depart=40), charge(5, begin=10, depart=25))
    (violation,) = check(scenario(*FLEET, charger(plugs=2)), crowd).violations
    assert (
        violation.message == "Vehicle v plugs in at charger c at 08:20:00, which makes 3 vehicles on 2 plugs."
    )


def test_a_paused_charge_still_holds_its_plug():
    paused = together(charge(10, depart=30, profile=[(0, 10, 60)]), charge(10, begin=10, depart=20))
    assert broken(scenario(*FLEET, charger(plugs=1)), paused) == ["plugs"]


def test_a_cap_binds_the_sum_over_the_sites_chargers():
    at_once = together(
        charge(30, depart=30), charge(20, id="d", depart=30), charge(30, id="elsewhere", depart=30)
    )
    assert broken(yard(max_kw=100), at_once) == []
    assert broken(yard(max_kw=99.9), at_once) == ["site_cap"]


def test_a_cap_binds_at_every_instant():
    brief = together(charge(10, depart=10), charge(10, id="d", begin=10 - SECOND, depart=20))
    assert broken(yard(max_kw=100), brief) == ["site_cap"]


def test_profiles_may_take_turns_under_a_cap():
    first = charge(20, depart=30, profile=[(0, 10, 60), (20, 30, 60)])
    second = charge(10, id="d", depart=30, profile=[(10, 20, 60)])
    assert broken(yard(max_kw=60), together(first, second)) == []


def test_the_peak_is_billed_once_at_its_highest():
    overlapping = together(charge(30, depart=30), charge(10, id="d", begin=20, depart=50))
    assert check(yard(peak_price_per_kw=2), overlapping).totals.peak_cost == pytest.approx(2 * (60 + 20))


def test_a_handover_within_tolerance_makes_no_peak():
    in_turn = together(charge(10, depart=10), charge(5, id="d", begin=10 - 0.005 * SECOND, depart=20))
    verdict = check(yard(max_kw=60, peak_price_per_kw=2), in_turn)
    assert verdict.valid
    assert verdict.totals.peak_cost == pytest.approx(120)
