"""The schedule changes only for a real gain or need, and the time told binds."""

import random

import pytest

from tests.on_a_line import at, charger, km, minutes, van
from tests.service.schedule.office import DAY, SHARED, YARD, bus, ride


def told(answer):
    return tuple(map(minutes, answer.confirmed.told))


@pytest.mark.parametrize(
    ("dispatch", "own", "span"),
    [({}, {}, (10, 30)), ({"told_min": 3}, {}, (17, 23)), ({"told_min": 3}, {"told_min": 40}, (0, 45))],
)
def test_a_rider_is_told_a_span_within_the_window(office, dispatch, own, span):
    day = office(van(), dispatch=dispatch)
    assert told(day.confirm(ride("a", 20, 25, 0, 45, **own))) == span
    day.restart(0)
    assert day.request("a")["told_until"] == at(span[1]).isoformat(timespec="microseconds")


def test_a_rider_is_not_fetched_long_before_the_time_told_to_suit_a_later_caller(office):
    day = office(van(kwh_per_km=0.2), dispatch=SHARED)
    by_ten = {"id": "a", "pickup": km(2), "dropoff": km(20), "required": True}
    since, until = told(day.confirm(by_ten | {"dropoff_earliest": at(100), "dropoff_latest": at(120)}))
    assert day.confirm(ride("b", 8, 20, 45, 5, required=True)).confirmed
    for minute in (1, 40, 130):
        day.tick(minute)
    assert since <= day.picked_up("a")[1] <= until


def test_a_pickup_after_the_time_told_is_late_and_an_amend_tells_a_new_one(office):
    day = office(van(kwh_per_km=0.2))
    assert told(day.confirm(ride("a", 20, 25, 0, 120))) == (10, 30)
    day.tick(0)
    day.report(40, 0)
    day.tick(40)
    assert (day.request("a")["late_s"], day.eta("a")) == (pytest.approx(30 * 60), 60)
    assert "running_late" in day.alerts
    assert told(day.ask("amend", id="a", request={"pickup_time": at(90)})) == (90, 100)
    assert day.request("a")["late_s"] == 0


def test_a_ride_that_is_late_against_the_time_told_stays_so(office):
    day = office(van())
    day.confirm(ride("a", 1, 5, 10, 120))
    day.tick(0)
    day.progress(25, "picked_up", "a")
    assert day.request("a")["late_s"] == 5 * 60
    day.progress(30, "dropped_off", "a")
    assert day.request("a")["late_s"] == 5 * 60


def test_parcels_stay_in_their_vans_without_news_and_over_a_restart(office):
    rng = random.Random(1)
    day = office(*(van(f"v{k}", end=km(0), capacity=9, kwh_per_km=0.1, shift_start=at(60)) for k in range(4)))
    for number in range(28):
        place = {"x": rng.uniform(-12, 12), "y": rng.uniform(-12, 12)}
        parcel = {
            "id": f"p{number}",
            "dropoff": place,
            "dropoff_latest": at(300),
            "load": 1,
            "required": True,
        }
        day.send("request", request=parcel)
    day.tick(1)
    settled = day.vehicles()
    assert all(settled.values())
    day.tick(2)
    day.restart(3)
    day.tick(3)
    assert day.vehicles() == settled


@pytest.mark.parametrize(("other_at", "server"), [(0.5, "first"), (20, "other")])
def test_a_confirmed_ride_changes_vehicle_only_for_a_real_gain(office, other_at, server):
    day = office(van("first"), costs={"per_km": 0.5})
    day.confirm(ride("a", 20, 25, 120))
    day.tick(0)
    day.send("vehicle", vehicle=van("other", other_at))
    day.tick(1)
    assert day.vehicles() == {"a": server}


@pytest.mark.parametrize(("b_ends_at", "server"), [(1.4, "first"), (10, "other")])
def test_making_room_for_a_caller_moves_other_rides_only_for_a_real_gain(office, b_ends_at, server):
    day = office(van("first", skills=["ramp"], kwh_per_km=0.1), costs={"per_km": 0.5})
    day.confirm(ride("a", 20, 25, 120, revenue=30), ride("b", 0, b_ends_at, 60, revenue=30))
    day.send("vehicle", vehicle=van("other", kwh_per_km=0.1))
    for minute in (0, 1):  # The usual fare is learnt from the first plan.
        day.tick(minute)
    assert day.vehicles() == {"a": "first", "b": "first"}
    assert day.confirm(ride("c", 0, 1, 60, revenue=30, skills=["ramp"])).confirmed
    assert day.vehicles() == {"a": server, "b": "other", "c": "first"}


def test_a_ride_changes_vehicle_without_news_if_it_would_be_late(office):
    day = office(van("van", 10), van("other", 0))
    day.confirm(ride("a", 12, 15, 20))
    day.tick(0)
    day.tick(1)
    day.report(2, 0, vehicle="other")
    day.report(2, 10)
    day.progress(2, "break_started", None)
    day.progress(2.5, "break_ended", None)
    day.progress(5, "break_started", None)
    day.tick(5)
    assert day.vehicles() == {"a": "other"}


def test_a_rider_does_not_wait_for_a_charge_that_is_not_needed(office):
    day = office(van(kwh=30, kwh_per_km=0.2), chargers=[charger(price=0, kw=40)])
    assert ("charge", "post") in day.route()
    assert minutes(day.confirm(ride("a", 1, 4, 0, 15, required=True, revenue=0)).eta) < 2
    day.tick(0)
    assert day.eta("a") < 2


def test_a_rider_waits_only_for_as_much_charge_as_the_ride_needs(office):
    day = office(van(kwh=5, end=km(0), kwh_per_km=0.5), chargers=[charger(price=0, kw=30)])
    # The 20 km take 10 kWh, so 5 are lacking, which take 10 minutes.
    assert minutes(day.confirm(ride("a", 1, 10, 0, 60, required=True, revenue=0)).eta) == pytest.approx(11)
    day.tick(0)
    assert day.eta("a") == pytest.approx(11)


CHEAP_NOW = {"grid": [{"from": at(0), "price_per_kwh": 0.05}, {"from": at(15), "price_per_kwh": 0.5}]}


@pytest.mark.parametrize(("shift_min", "eta"), [(120, 1), (18, 9.5)])
def test_the_charge_to_end_with_comes_before_a_rider_only_if_it_cannot_come_after(office, shift_min, eta):
    vehicle = van(kwh=10, end=km(4), end_kwh=15, shift_end=at(shift_min), kwh_per_km=0)
    post = charger(price=None, tariff="grid", kw=300 / 8.5)
    day = office(vehicle, chargers=[post], tariffs=CHEAP_NOW)
    assert day.confirm(ride("a", 1, 4, 0, 15, required=True, revenue=0)).confirmed
    day.tick(0)
    assert day.eta("a") == pytest.approx(eta)
    assert ("charge", "post") in day.route()


def test_a_rider_who_is_later_in_the_route_does_not_wait_for_a_top_up_either(office):
    day = office(van(kwh=20, kwh_per_km=0.2), chargers=[charger(x=4, price=0, kw=40)])
    day.confirm(ride("a", 1, 4, 0, 15, required=True, revenue=0))
    day.confirm(ride("b", 5, 9, 5, 30, required=True, revenue=0))
    day.tick(0)
    assert day.eta("b") <= 5.5


@pytest.mark.parametrize(("home_after_min", "leaves"), [(None, 525), (20, 40)])
def test_an_idle_vehicle_goes_home_after_the_time_that_is_set(office, home_after_min, leaves):
    day = office(bus("van"), dispatch={"home_after_min": home_after_min})
    day.confirm(ride("a", 0, 10, 5))
    for minute in (0, 20, 30):
        day.tick(minute)
    start, end = day.store.memory.fleet["van"].stops[:2]
    assert (minutes(start.depart), end.kind) == (leaves, "end")


def test_a_day_that_comes_into_view_moves_no_ride(office):
    week = office(bus("far", start=km(30), end=km(30)), chargers=YARD)
    week.confirm(ride("a", 1, 2, 2 * DAY + 60, 20))
    week.send("vehicle", **bus("near"))
    for minute in (1, DAY, DAY + 1, 2 * DAY):
        week.tick(minute)
        assert week.vehicles() == {"a": "far"}


@pytest.mark.parametrize(("has_old_orders", "status"), [(False, "aboard"), (True, "unserved")])
def test_a_delivery_is_aboard_only_if_the_driver_left_with_a_schedule_that_had_it(
    office, has_old_orders, status
):
    day = office(bus("v1"), chargers=YARD)
    day.confirm(ride("a", 0, 5, 0, 10))
    if has_old_orders:
        day.tick(0)
    assert day.confirm({"id": "p", "dropoff": km(8), "dropoff_latest": at(200), "required": True}).confirmed
    day.progress(0, "picked_up", "a", "v1")
    day.tick(1)
    assert (day.status("p")[0], "promise_broken" in day.alerts) == (status, has_old_orders)


def test_a_top_up_does_not_leave_a_vehicle_too_far_from_the_promise_of_its_next_shift(office):
    shifts = [{"start": "08:00", "end": "11:00"}, {"start": "12:00", "end": "15:00"}]
    day = office(van(kwh=20, kwh_per_km=0.2, shifts=shifts))
    day.confirm(ride("morning", 0, 20, 10), ride("afternoon", 22, 25, 245))
    day.tick(0)
    day.send("charger", charger=charger(x=10, price=-1))
    day.tick(1)
    assert day.eta("afternoon") == 245
    assert day.alerts == []
