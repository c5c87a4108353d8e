"""Shifts and prices that repeat, and work that has to be prepared for."""

import pytest

from tests.on_a_line import at, km, request, van

DAY = 24 * 60
YARD = [{"id": "yard", "at": km(0), "power_kw": 10, "tariff": "grid"}]


def test_a_van_charges_between_shifts_in_the_cheap_hours_and_works_the_next_day(road):
    shifts = [{"start": "08:00", "end": "11:00"}]
    prices = [{"from": "02:00", "price_per_kwh": 0.05}, {"from": "06:00", "price_per_kwh": 0.4}]
    today = road([van(kwh=12, end=km(0), end_kwh=35, shifts=shifts)], [], YARD, tariffs={"grid": prices})
    assert today.ask("quote", request=request("x", 3, 400)).why_not.reason == "outside_shifts"
    today.book(request("a", 3, 20, to=8))
    assert today.book(request("b", 5, DAY + 20, to=30), confirm=True).confirmed
    today.run(180, every=30)
    parked_with = today.vans["van"].kwh
    today.run(18 * 60, every=30)
    assert today.vans["van"].kwh == parked_with < 30
    today.run(DAY, every=30)
    assert today.vans["van"].kwh >= 35 - 1e-3
    today.run(DAY + 90, every=30)
    assert [today.status(id) for id in "ab"] == [("done", False)] * 2


def test_a_warning_comes_before_prices_run_out_and_goes_when_new_ones_come(road):
    def hourly(hours):
        return [{"from": at(60 * hour), "price_per_kwh": 0.2 + hour / 100} for hour in hours]

    today = road([van()], [], YARD, tariffs={"grid": hourly(range(9))})
    assert "prices_ending" not in today.open_alerts()
    today.tick(90)
    assert "prices_ending" in today.open_alerts()
    today.send("prices", tariff="grid", series=hourly(range(9, 33)))
    today.tick(91)
    assert "prices_ending" not in today.open_alerts()


@pytest.mark.parametrize(("fee", "least", "most"), [(70, 5, 8), (400, 0, 0)])
def test_a_usage_fee_is_weighed_against_the_fares_that_are_likely_to_come(road, fee, least, most):
    today = road([van(usage_fee=fee)], end=at(300))
    for n in range(8):
        today.book(request(f"r{n}", n % 2 * 4, today.now + 8, to=4 - n % 2 * 4))
        today.run(today.now + 16, every=4)
    assert least <= sum(bool(today.picked_up(f"r{n}")) for n in range(8)) <= most
