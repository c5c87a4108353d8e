import pytest

import dispatcher
from dispatcher.planning.choices import choose
from tests.on_a_line import at, charger, checked, checked_day, km, line, reasons, request, servers, stops, van
from tests.random_scenarios import anything


def by_rule(*tables, **fields):
    return checked(line(*tables, **fields), method="nearest")


def test_the_closest_vehicle_goes_though_that_loses_the_next_fare():
    tables = [van("west", 0), van("east", 10)], [request("first", 6, 10, to=0), request("second", 20, 11)]
    assert servers(by_rule(*tables)) == {"first": "east"}
    assert servers(checked(line(*tables))) == {"first": "west", "second": "east"}


def test_a_free_vehicle_goes_before_a_closer_one_that_is_busy():
    jobs = [request("a", 0, 0, to=10), request("b", 10, 8, until=30)]
    assert servers(by_rule([van("busy"), van("free", 25)], jobs)) == {"a": "busy", "b": "free"}


def test_a_low_vehicle_charges_to_four_fifths_at_the_nearest_charger_whatever_the_price():
    jobs = [request("a", 0, 0, to=10), request("b", 10, 120, to=20)]
    plan = by_rule([van(kwh=10)], jobs, [charger("dear", 11, price=2), charger("cheap", 13, price=0)])
    (stop,) = stops(plan, "charge")
    assert (stop.id, stop.arrive_kwh + stop.charge_kwh, reasons(plan)) == ("dear", pytest.approx(32), {})


def test_it_charges_at_the_end_only_for_what_is_asked():
    assert stops(by_rule([van(kwh=10)], [request("a", 0, 0, to=10)], [charger(x=11)]), "charge") == []
    plan = by_rule([van(kwh=30, end=km(0), end_kwh=30)], [request("a", 0, 0, to=10)], [charger(x=2)])
    assert (plan.totals.served, plan.totals.charged_kwh) == (1, pytest.approx(10))


def test_a_day_under_the_rule_earns_less_than_one_that_is_planned():
    jobs = [
        request(f"r{n}", (7 * n) % 15, 6 * n + 20, to=(4 * n) % 15, booked_at=at(6 * n)) for n in range(25)
    ]
    scenario = line([van("a", kwh=12), van("b", 15, kwh=12)], jobs, [charger(x=7)], dispatch={"step_s": 180})
    by_the_rule, planned = (checked_day(choose(scenario, each, None)).summary for each in ("nearest", "auto"))
    assert (by_the_rule.method, planned.method) == ("nearest", "auto")
    assert planned.objective < by_the_rule.objective < 0


def test_the_rule_breaks_no_other(tmp_path):
    for seed in range(50):
        scenario = dispatcher.load(anything(seed, tmp_path))
        checked(scenario, method="nearest")
        if seed < 6:
            checked_day(choose(scenario, "nearest", None))
