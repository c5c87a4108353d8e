import pytest

from dispatcher.model.events import (
    Availability,
    Cancelled,
    NewPrices,
    NewTraffic,
)
from dispatcher.model.place import Point
from dispatcher.model.scenario import PriceStep, TrafficStep
from tests.horizon.desk import Desk, kinds, time
from tests.on_a_line import at, job, minutes, post, reasons, servers, stops, van


def test_only_booked_requests_within_the_horizon_are_planned():
    desk = Desk([van()], [job("soon", 5, 30), job("later", 5, 200), job("unbooked", 5, 60)])
    desk.book("soon", "later")
    assert [request.id for request in desk.tick(0).scenario.requests] == ["soon"]


def test_a_vehicle_with_a_ride_aboard_starts_from_its_dropoff():
    desk = Desk([van(usage_fee=7)], [job("a", 0, 0, to=20, service_min=2), job("rich", 1, 5, revenue=999)])
    desk.book("a")
    desk.tick(0)
    desk.report("van", 0, 0, 40, "picked_up", "a")
    desk.book("rich")
    tick = desk.tick(1)
    (vehicle,) = tick.scenario.vehicles
    assert (vehicle.start, minutes(vehicle.shift_start), vehicle.initial_kwh) == (Point(20, 0), 22, 30)
    assert vehicle.usage_fee == 0
    assert [(stop.kind, stop.id) for stop in tick.routes["van"].stops] == [("start", None), ("dropoff", "a")]
    assert reasons(tick.plan) == {"rich": "too_late"}


def test_a_vehicle_on_its_way_is_reckoned_on_and_can_be_turned():
    desk = Desk([van()], [job("a", 30, 30), job("rich", 0, 20, to=-20, revenue=99)])
    desk.book("a")
    desk.tick(0)
    desk.book("rich")
    tick = desk.tick(10)
    assert (tick.scenario.vehicles[0].start, tick.scenario.vehicles[0].initial_kwh) == (Point(10, 0), 35)
    assert servers(tick.plan) == {"rich": "van"}


@pytest.mark.parametrize(("minute", "winner"), [(24, "rich"), (25, "a")])
def test_a_pickup_within_promise_min_is_not_given_up_for_a_better_one(minute, winner):
    desk = Desk([van()], [job("a", 0, 30, to=20), job("rich", 0, 30, to=-20, revenue=999, required=True)])
    desk.book("a")
    desk.tick(0)
    desk.book("rich")
    assert list(servers(desk.tick(minute).plan)) == [winner]


def test_a_promise_passes_to_another_vehicle_before_it_is_broken():
    desk = Desk([van("first"), van("second", 2)], [job("a", 0, 30)])
    desk.book("a")
    assert servers(desk.tick(26).plan) == {"a": "first"}
    desk.apply(Availability("first", available=False))
    tick = desk.tick(27)
    assert (servers(tick.plan), tick.alerts) == ({"a": "second"}, ())


def test_an_impossible_promise_is_broken_with_one_alert():
    desk = Desk([van()], [job("a", 4, 30)])
    desk.book("a")
    desk.tick(26)
    desk.apply(NewTraffic((TrafficStep(time(27), 5.0),)))
    assert [kinds(desk.tick(minute)) for minute in (27, 28)] == [["promise_broken"], []]
    assert [each.why_not.reason for each in desk.tick(31).outcomes] == ["missed"]


def test_a_slightly_better_choice_does_not_change_the_plan():
    desk = Desk([van("left", -10), van("right", 10.1)], [job("a", 0, 120)])
    desk.book("a")
    assert servers(desk.tick(0).plan) == {"a": "left"}
    desk.report("right", 1, 9.9, 40)
    assert servers(desk.tick(1).plan) == {"a": "left"}
    desk.report("right", 2, 1, 40)
    assert servers(desk.tick(2).plan) == {"a": "right"}


def test_a_cancellation_frees_the_vehicle():
    desk = Desk([van()], [job("a", 30, 30)])
    desk.book("a")
    desk.tick(0)
    (outcome,) = desk.apply(Cancelled("a", time(5)))
    assert (desk.tick(5).routes["van"].stops, outcome.why_not.reason) == ((), "cancelled")


@pytest.mark.parametrize(("end", "served"), [(at(600), False), (at(60), True)])
def test_a_charger_stays_in_reach_until_the_end(end, served):
    desk = Desk([van(kwh=20, battery_kwh=20)], [job("far", 0, 50, to=30)], [post()], end=end)
    desk.book("far")
    plan = desk.tick(0).plan
    assert reasons(plan) == ({} if served else {"far": "out_of_range"})
    assert all("no charger in reach" in why.detail for why in plan.unserved)


@pytest.mark.parametrize(("kwh", "minute", "charges"), [(5, 0, True), (38, 0, False), (5, 600, False)])
def test_a_low_idle_vehicle_tops_up_while_work_may_still_come(kwh, minute, charges):
    desk = Desk([van(kwh=kwh)], [], [post(x=3)], end=at(600))
    assert bool(stops(desk.tick(minute).plan, "charge")) == charges


def test_new_prices_change_the_choice_of_charger():
    posts = [post("grid", 1, tariff="grid"), post("flat", -1, price=0.3)]
    desk = Desk(
        [van(kwh=2, end_kwh=30)], [], posts, tariffs={"grid": [{"from": at(0), "price_per_kwh": 0.1}]}
    )
    assert stops(desk.tick(0).plan, "charge")[0].id == "grid"
    desk.apply(NewPrices("grid", (PriceStep(time(0), 0.9),)))
    assert stops(desk.tick(0).plan, "charge")[0].id == "flat"


def test_a_battery_reported_under_its_reserve_is_one_alert_and_a_charge():
    desk = Desk([van(reserve_kwh=5)], [], [post(x=2)])
    desk.report("van", 1, 0, 3)
    first, second = desk.tick(1), desk.tick(2)
    assert (kinds(first), kinds(second)) == (["shortfall"], [])
    assert stops(first.plan, "charge")[0].arrive_kwh == pytest.approx(2)


def test_a_vehicle_that_used_too_much_may_dip_into_its_reserve_to_reach_a_charger():
    desk = Desk([van(kwh=8, reserve_kwh=5)], [], [post(x=4)])
    desk.tick(0)
    desk.report("van", 1, 1, 5.5)
    assert kinds(desk.tick(1)) == ["out_of_reach"]
    assert stops(desk.tick(2).plan, "charge")


def test_a_vehicle_that_would_end_out_of_reach_still_keeps_its_promise():
    desk = Desk([van(kwh=8, reserve_kwh=5)], [job("a", 0, 4, to=2)], [post(x=4, kw=1)])
    desk.book("a")
    desk.tick(0)
    desk.report("van", 1, 0, 6.5)
    assert [kinds(desk.tick(minute)) for minute in (1, 2, 3)] == [["out_of_reach"], [], []]


def test_a_cornered_vehicle_is_counted_at_its_true_charge_once_it_has_plugged_in():
    desk = Desk([van(kwh=8, reserve_kwh=5)], [], [post(x=4)])
    desk.tick(0)
    desk.report("van", 1, 1, 5.5)
    desk.tick(1)
    desk.report("van", 4, 4, 4, "charge_started", "post")
    desk.report("van", 6, 4, 6, "charge_ended", "post")
    assert desk.tick(6).scenario.vehicles[0].initial_kwh == 6


def test_a_plug_found_taken_sends_the_vehicle_to_another_charger_for_a_while():
    desk = Desk([van(kwh=4, end_kwh=30, shift_end=at(50))], [], [post("here", plugs=1), post("there", 4)])
    assert [stop.id for stop in stops(desk.tick(0).plan, "charge")] == ["here"]
    desk.report("van", 1, 0, 4, "plug_taken", "here")
    tick = desk.tick(1)
    assert kinds(tick) == ["plug_taken"]
    assert all(stop.id == "there" or minutes(stop.begin) >= 21 for stop in stops(tick.plan, "charge"))
    assert tick.plan.shortfalls == ()


def test_new_prices_move_a_charge_that_is_waiting_for_its_hour():
    prices = [{"from": at(0), "price_per_kwh": 0.5}, {"from": at(120), "price_per_kwh": 0.2}]
    fleet, chargers = [van(kwh=10, end_kwh=20, shift_end=at(240))], [post(price=None, tariff="grid")]
    desk = Desk(fleet, [], chargers, tariffs={"grid": prices}, end=at(0))
    assert minutes(stops(desk.tick(0).plan, "charge")[0].profile[0].since) == 120
    desk.report("van", 0, 0, 10, "charge_started", "post")
    desk.apply(NewPrices("grid", (PriceStep(time(60), 0.05),)))
    (stop,) = stops(desk.tick(1).plan, "charge")
    assert (minutes(stop.begin), minutes(stop.profile[0].since)) == (1, 60)


def test_the_peak_reached_is_remembered_until_the_month_ends():
    sites = [{"id": "yard", "peak_price_per_kw": 1, "peak_kw": 3}]
    desk = Desk([van(kwh=10, end_kwh=20, shift_end=at(60))], [], [post(site="yard")], sites=sites, end=at(0))
    peaks = [desk.tick(minute).scenario.sites[0].peak_kw for minute in (0, 1, 31 * 24 * 60)]
    assert peaks == pytest.approx([3, 10, 0], abs=0.01)


def test_the_plan_follows_drivers_who_have_taken_each_others_chargers():
    fleet = [van("a", kwh=30, end_kwh=35), van("b", kwh=5, end_kwh=35)]
    desk = Desk(fleet, [], [post(id, plugs=1) for id in "xy"], end=at(0))
    planned = {route.vehicle: route.stops[1].id for route in desk.tick(0).plan.routes}
    assert set(planned.values()) == {"x", "y"}
    desk.report("a", 0, 0, 30, "charge_started", planned["b"])
    desk.report("b", 0, 0, 5, "charge_started", planned["a"])
    followed = {route.vehicle: route.stops[1].id for route in desk.tick(1).plan.routes}
    assert followed == {"a": planned["b"], "b": planned["a"]}
