from dataclasses import replace

import pytest

from dispatcher.api import load
from dispatcher.horizon.horizon import Horizon
from dispatcher.model.events import (
    Availability,
    Cancelled,
    NewPrices,
    NewTraffic,
    Progress,
)
from dispatcher.model.place import Point
from dispatcher.model.plan import stay
from dispatcher.model.scenario import PriceStep, TrafficStep
from tests.horizon.by_the_minute import ByTheMinute, kinds, time
from tests.on_a_line import at, charger, line, minutes, reasons, request, servers, stops, van


def test_only_booked_requests_within_the_horizon_are_planned():
    horizon = ByTheMinute(
        [van()], [request("soon", 5, 30), request("later", 5, 200), request("unbooked", 5, 60)]
    )
    horizon.book("soon", "later")
    assert [request.id for request in horizon.tick(0).scenario.requests] == ["soon"]


def test_a_vehicle_with_a_ride_aboard_starts_from_its_dropoff():
    horizon = ByTheMinute(
        [van(usage_fee=7)], [request("a", 0, 0, to=20, service_min=2), request("rich", 1, 5, revenue=999)]
    )
    horizon.book("a")
    horizon.tick(0)
    horizon.report("van", 0, 0, 40, "picked_up", "a")
    horizon.book("rich")
    tick = horizon.tick(1)
    (vehicle,) = tick.scenario.vehicles
    assert (vehicle.start, minutes(vehicle.shift_start), vehicle.initial_kwh) == (Point(20, 0), 22, 30)
    assert vehicle.usage_fee == 0
    assert [(stop.kind, stop.id) for stop in tick.routes["van"].stops] == [("start", None), ("dropoff", "a")]
    assert reasons(tick.plan) == {"rich": "too_late"}


def test_a_vehicle_on_its_way_is_reckoned_on_and_can_be_turned():
    horizon = ByTheMinute([van()], [request("a", 30, 30), request("rich", 0, 20, to=-20, revenue=99)])
    horizon.book("a")
    horizon.tick(0)
    horizon.book("rich")
    tick = horizon.tick(10)
    assert (tick.scenario.vehicles[0].start, tick.scenario.vehicles[0].initial_kwh) == (Point(10, 0), 35)
    assert servers(tick.plan) == {"rich": "van"}


@pytest.mark.parametrize(("minute", "winner"), [(24, "rich"), (25, "a")])
def test_a_pickup_within_promise_min_is_not_given_up_for_a_better_one(minute, winner):
    horizon = ByTheMinute(
        [van()], [request("a", 0, 30, to=20), request("rich", 0, 30, to=-20, revenue=999, required=True)]
    )
    horizon.book("a")
    horizon.tick(0)
    horizon.book("rich")
    assert list(servers(horizon.tick(minute).plan)) == [winner]


def test_a_promise_passes_to_another_vehicle_before_it_is_broken():
    horizon = ByTheMinute([van("first"), van("second", 2)], [request("a", 0, 30)])
    horizon.book("a")
    assert servers(horizon.tick(26).plan) == {"a": "first"}
    horizon.apply(Availability("first", available=False))
    tick = horizon.tick(27)
    assert (servers(tick.plan), tick.alerts) == ({"a": "second"}, ())


@pytest.mark.parametrize(("late_min", "given_up_at"), [(0, 31), (5, 36)])
def test_an_impossible_promise_is_broken_with_one_alert(late_min, given_up_at):
    horizon = ByTheMinute([van()], [request("a", 4, 30, late_min=late_min)])
    horizon.book("a")
    horizon.tick(26)
    horizon.apply(NewTraffic((TrafficStep(time(27), 5.0),)))
    assert [kinds(horizon.tick(minute)) for minute in (27, 28)] == [["promise_broken"], []]
    assert horizon.tick(given_up_at - 1).outcomes == ()
    assert [each.why_not.reason for each in horizon.tick(given_up_at).outcomes] == ["missed"]


def test_a_slightly_better_choice_does_not_change_the_plan():
    horizon = ByTheMinute([van("left", -10), van("right", 10.1)], [request("a", 0, 120)])
    horizon.book("a")
    assert servers(horizon.tick(0).plan) == {"a": "left"}
    horizon.report("right", 1, 9.9, 40)
    assert servers(horizon.tick(1).plan) == {"a": "left"}
    horizon.report("right", 10, 1, 40)
    assert servers(horizon.tick(10).plan) == {"a": "right"}


def test_a_cancellation_frees_the_vehicle():
    horizon = ByTheMinute([van()], [request("a", 30, 30)])
    horizon.book("a")
    horizon.tick(0)
    (outcome,) = horizon.apply(Cancelled("a", time(5)))
    assert (horizon.tick(5).routes["van"].stops, outcome.why_not.reason) == ((), "cancelled")


@pytest.mark.parametrize(("end", "served"), [(at(600), False), (at(60), True)])
def test_a_charger_stays_in_reach_until_the_end(end, served):
    horizon = ByTheMinute([van(kwh=20, battery_kwh=20)], [request("far", 0, 50, to=30)], [charger()], end=end)
    horizon.book("far")
    plan = horizon.tick(0).plan
    assert reasons(plan) == ({} if served else {"far": "out_of_range"})
    assert all("no charger in reach" in why.detail for why in plan.unserved)


@pytest.mark.parametrize(("kwh", "minute", "charges"), [(5, 0, True), (38, 0, False), (5, 600, False)])
def test_a_low_idle_vehicle_tops_up_while_work_may_still_come(kwh, minute, charges):
    horizon = ByTheMinute([van(kwh=kwh)], [], [charger(x=3)], end=at(600))
    assert bool(stops(horizon.tick(minute).plan, "charge")) == charges


def test_new_prices_change_the_choice_of_charger():
    posts = [charger("grid", 1, tariff="grid"), charger("flat", -1, price=0.3)]
    horizon = ByTheMinute(
        [van(kwh=2, end_kwh=30)], [], posts, tariffs={"grid": [{"from": at(0), "price_per_kwh": 0.1}]}
    )
    assert stops(horizon.tick(0).plan, "charge")[0].id == "grid"
    horizon.apply(NewPrices("grid", (PriceStep(time(0), 0.9),)))
    assert stops(horizon.tick(0).plan, "charge")[0].id == "flat"


def test_a_battery_reported_under_its_reserve_is_one_alert_and_a_charge():
    horizon = ByTheMinute([van(reserve_kwh=5)], [], [charger(x=2)])
    horizon.report("van", 1, 0, 3)
    first, second = horizon.tick(1), horizon.tick(2)
    assert (kinds(first), kinds(second)) == (["shortfall"], [])
    assert stops(first.plan, "charge")[0].arrive_kwh == pytest.approx(2)


def test_a_vehicle_that_used_too_much_may_dip_into_its_reserve_to_reach_a_charger():
    horizon = ByTheMinute([van(kwh=8, reserve_kwh=5)], [], [charger(x=4)])
    horizon.tick(0)
    horizon.report("van", 1, 1, 5.5)
    assert kinds(horizon.tick(1)) == ["out_of_reach"]
    assert stops(horizon.tick(2).plan, "charge")


def test_a_vehicle_that_would_end_out_of_reach_still_keeps_its_promise():
    horizon = ByTheMinute([van(kwh=8, reserve_kwh=5)], [request("a", 0, 4, to=2)], [charger(x=4, kw=1)])
    horizon.book("a")
    horizon.tick(0)
    horizon.report("van", 1, 0, 6.5)
    assert [kinds(horizon.tick(minute)) for minute in (1, 2, 3)] == [["out_of_reach"], [], []]


def test_a_cornered_vehicle_is_counted_at_its_true_charge_once_it_has_plugged_in():
    horizon = ByTheMinute([van(kwh=8, reserve_kwh=5)], [], [charger(x=4)])
    horizon.tick(0)
    horizon.report("van", 1, 1, 5.5)
    horizon.tick(1)
    horizon.report("van", 4, 4, 4, "charge_started", "post")
    horizon.report("van", 6, 4, 6, "charge_ended", "post")
    assert horizon.tick(6).scenario.vehicles[0].initial_kwh == 6


def test_a_plug_found_taken_sends_the_vehicle_to_another_charger_for_a_while():
    horizon = ByTheMinute(
        [van(kwh=4, end_kwh=30, shift_end=at(50))], [], [charger("here", plugs=1), charger("there", 4)]
    )
    assert [stop.id for stop in stops(horizon.tick(0).plan, "charge")] == ["here"]
    horizon.report("van", 1, 0, 4, "plug_taken", "here")
    tick = horizon.tick(1)
    assert kinds(tick) == ["plug_taken"]
    assert all(stop.id == "there" or minutes(stop.begin) >= 21 for stop in stops(tick.plan, "charge"))
    assert tick.plan.shortfalls == ()


def test_new_prices_move_a_charge_that_is_waiting_for_its_hour():
    prices = [{"from": at(0), "price_per_kwh": 0.5}, {"from": at(120), "price_per_kwh": 0.2}]
    fleet, chargers = [van(kwh=10, end_kwh=20, shift_end=at(240))], [charger(price=None, tariff="grid")]
    horizon = ByTheMinute(fleet, [], chargers, tariffs={"grid": prices}, end=at(0))
    assert minutes(stops(horizon.tick(0).plan, "charge")[0].profile[0].since) == 120
    horizon.report("van", 0, 0, 10, "charge_started", "post")
    horizon.apply(NewPrices("grid", (PriceStep(time(60), 0.05),)))
    (stop,) = stops(horizon.tick(1).plan, "charge")
    assert (minutes(stop.begin), minutes(stop.profile[0].since)) == (1, 60)


def test_the_peak_reached_is_remembered_until_the_month_ends():
    sites = [{"id": "yard", "peak_price_per_kw": 1, "peak_kw": 3}]
    horizon = ByTheMinute(
        [van(kwh=10, end_kwh=20, shift_end=at(60))], [], [charger(site="yard")], sites=sites, end=at(0)
    )
    peaks = [horizon.tick(minute).scenario.sites[0].peak_kw for minute in (0, 1, 31 * 24 * 60)]
    assert peaks == pytest.approx([3, 10, 0], abs=0.01)


def test_the_plan_follows_drivers_who_have_taken_each_others_chargers():
    fleet = [van("a", kwh=30, end_kwh=35), van("b", kwh=5, end_kwh=35)]
    horizon = ByTheMinute(fleet, [], [charger(id, plugs=1) for id in "xy"], end=at(0))
    planned = {route.vehicle: route.stops[1].id for route in horizon.tick(0).plan.routes}
    assert set(planned.values()) == {"x", "y"}
    horizon.report("a", 0, 0, 30, "charge_started", planned["b"])
    horizon.report("b", 0, 0, 5, "charge_started", planned["a"])
    followed = {route.vehicle: route.stops[1].id for route in horizon.tick(1).plan.routes}
    assert followed == {"a": planned["b"], "b": planned["a"]}


def test_a_second_charge_in_a_row_at_one_charger_is_not_taken_for_the_first():
    horizon = ByTheMinute([van()])
    state = horizon.horizon.memory.fleet["van"]
    nights = [
        stay("charge", state.fix.at, (time(at), time(at), time(at + 60)), 9, 0, "post") for at in (0, 900)
    ]
    report = Progress("van", time(960), "charge_ended", "post")
    after = replace(state, stops=tuple(nights)).after_progress(report, state.fix.at, presumed=True)
    assert after.next_stop() is None


@pytest.mark.parametrize(("factor", "is_news"), [(1.5, False), (2.0, True)])
def test_traffic_is_news_only_if_it_differs_from_the_forecast(factor, is_news):
    scenario = load(line([van()], [request("a", 1, 30, to=5)], traffic=[{"from": at(10), "factor": 1.5}]))
    horizon = Horizon(scenario)
    horizon.tick(scenario.start)
    horizon.apply(NewTraffic((TrafficStep(time(10), factor),)))
    assert horizon.memory.has_news == is_news
