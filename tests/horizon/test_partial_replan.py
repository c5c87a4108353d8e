import random
from dataclasses import replace

import pytest

import dispatcher
from dispatcher.horizon.horizon import Horizon
from dispatcher.model.events import Booked, Cancelled, NewTraffic, NewVehicle
from dispatcher.model.scenario import TrafficStep
from scripts.support.scenarios import at
from tests.horizon.by_the_minute import ByTheMinute, kinds, time
from tests.on_a_line import charger, reasons, request, servers, stops, van

SECOND = 1 / 60


def fleet_with_a_job_each(*more, chargers=(), **of_vans):
    """Van n stands at x = 10 n, and has a job beside it at minute 30."""
    vans = [van(f"v{n}", 10 * n, **of_vans) for n in range(60)]
    jobs = [request(f"r{n}", 10 * n + 1, 30) for n in range(60)]
    horizon = ByTheMinute(vans, [*jobs, *more], chargers)
    horizon.book(*(each["id"] for each in jobs))
    return horizon, horizon.tick(0)


def planned_again(before, after):
    old = {route.vehicle: route for route in before.plan.routes}
    return {route.vehicle for route in after.plan.routes if route is not old.get(route.vehicle)}


def test_a_booking_between_steps_plans_only_the_nearest_vehicles_and_gives_the_whole_plan():
    horizon, first = fleet_with_a_job_each(request("new", 203, 90))
    horizon.book("new")
    second = horizon.tick(SECOND)
    assert planned_again(first, second) == {"v19", "v20", "v21", "v22"}
    assert servers(second.plan) == servers(first.plan) | {"new": "v20"}
    assert second.routes["v3"] == first.routes["v3"]
    assert horizon.horizon.memory.book["new"].vehicle == "v20"
    verdict = dispatcher.check(second.scenario, second.plan)
    assert (verdict.valid, verdict.totals.served) == (True, 61)
    assert second.plan.objective == pytest.approx(verdict.objective)


def test_the_whole_fleet_is_planned_after_half_a_step_and_when_nothing_is_booked():
    horizon, first = fleet_with_a_job_each(request("new", 203, 90))
    second = horizon.tick(SECOND)
    horizon.book("new")
    assert len(planned_again(first, second)) == len(planned_again(second, horizon.tick(0.6))) == 60


def test_nobody_is_turned_down_on_a_view_of_part_of_the_fleet():
    vans = [van(f"v{n}", 10 * n, capacity=5 if n == 26 else 1) for n in range(60)]
    horizon = ByTheMinute(
        vans, [request("heavy", 200, 90, load=5, revenue=500), request("unreachable", 9000, 5)]
    )
    horizon.tick(0)
    horizon.book("heavy")
    assert servers(horizon.tick(SECOND).plan) == {"heavy": "v26"}
    horizon.book("unreachable")
    assert reasons(horizon.tick(2 * SECOND).plan) == {"unreachable": "too_late"}


def test_a_feed_calls_for_the_whole_fleet():
    horizon, first = fleet_with_a_job_each(request("new", 203, 90))
    horizon.book("new")
    horizon.apply(NewTraffic((TrafficStep(time(0), 2.0),)))
    assert len(planned_again(first, horizon.tick(SECOND))) == 60


def test_vehicles_with_news_are_planned_too():
    horizon, first = fleet_with_a_job_each(request("new", 203, 90))
    horizon.book("new")
    horizon.apply(Cancelled("r3", time(0)))
    horizon.report("v40", SECOND, 400, kwh=0.0)
    horizon.report(
        "v50", SECOND, 501, kwh=first.scenario.vehicles[50].initial_kwh, event="picked_up", id="r50"
    )
    second = horizon.tick(2 * SECOND)
    assert servers(second.plan).keys() == servers(first.plan).keys() - {"r3", "r50"} | {"new"}
    assert servers(second.plan)["r40"] != "v40"


def test_a_plan_that_was_thrown_away_is_not_amended():
    horizon, _ = fleet_with_a_job_each(request("one", 203, 90), request("two", 403, 90))
    horizon.book("one")
    kept = horizon.horizon.memory.copy()
    horizon.tick(SECOND)
    horizon.horizon.memory = kept
    horizon.book("two")
    horizon.tick(2 * SECOND)
    assert [horizon.horizon.memory.book[id].vehicle for id in ("one", "two")] == ["v20", "v40"]


def far_away():
    return [van(f"far{n}", 900 + n) for n in range(59)]


def test_a_vehicle_that_comes_free_goes_to_the_required_request_that_was_waiting():
    rides = [
        request("first", 1, 4, to=20, required=True, revenue=90),
        request("next", 2, 4, to=20, required=True),
    ]
    horizon = ByTheMinute(
        [van("v", 0), van("w", 6.9), *far_away()], [*rides, request("new", 3, 4, to=20, revenue=10)]
    )
    horizon.book("first", "next")
    assert reasons(horizon.tick(0).plan) == {"next": "fleet_busy"}
    horizon.apply(Cancelled("first", time(0)))
    horizon.book("new")
    assert servers(horizon.tick(SECOND).plan) == {"next": "v", "new": "w"}


def test_a_vehicle_that_is_edited_is_planned_as_it_now_is():
    horizon = ByTheMinute(
        [van("v", 0, kwh=10, shift_end=at(32)), *far_away()], [request("new", 905, 30)], [charger()]
    )
    (was, *_) = horizon.tick(0).scenario.vehicles
    horizon.apply(NewVehicle(replace(was, end_kwh=40.0), time(0)))
    horizon.book("new")
    assert [stop.charge_kwh for stop in stops(horizon.tick(SECOND).plan, "charge")] == [pytest.approx(30)]


def test_a_ride_that_will_run_flat_raises_its_alert_at_once():
    horizon = ByTheMinute([van("v", 0), *far_away()], [request("long", 0, 0, to=40), request("new", 905, 30)])
    horizon.book("long")
    horizon.tick(0)
    horizon.report("v", 0, 0, kwh=2, event="picked_up", id="long")
    horizon.book("new")
    assert "ride_stuck" in kinds(horizon.tick(SECOND))


def test_the_part_leaves_others_their_plugs():
    vans = [van(f"v{n}", 0, initial_kwh=0) for n in range(2)] + [van(f"far{n}", 900 + n) for n in range(58)]
    jobs = [request(f"r{n}", 8, 100 + 100 * n, vehicle=f"v{n}", revenue=500) for n in range(2)]
    horizon = ByTheMinute(vans, jobs, [charger("c", 0, power_kw=20, plugs=1)], dispatch={"horizon_min": 600})
    horizon.book("r0")
    first = horizon.tick(0)
    horizon.book("r1")
    second = horizon.tick(SECOND)
    assert planned_again(first, second) == {"v1"}
    assert servers(second.plan) == {"r0": "v0", "r1": "v1"}
    assert dispatcher.check(second.scenario, second.plan).valid


def busy_town(rng):
    def place():
        return {"x": rng.uniform(0, 9), "y": rng.uniform(0, 9)}

    def ride(number):
        opens = rng.uniform(0, 60)
        window = {"pickup_time": at(opens), "pickup_latest": at(opens + 8)}
        return {"id": f"r{number}", "pickup": place(), "dropoff": place(), "revenue": 20, **window}

    car = {"battery_kwh": 20, "reserve_kwh": 1, "kwh_per_km": 0.3}
    charger = {"power_kw": 40, "plugs": 3, "tariff": "t", "site": "s"}
    return dispatcher.load(
        {
            "start": at(0),
            "network": {"kind": "plane", "speed_kmh": 30},
            "costs": {"drive_per_hour": 12},
            "vehicles": [
                {"id": f"v{n}", "start": place(), "initial_kwh": rng.uniform(4, 20), **car} for n in range(80)
            ],
            "chargers": [{"id": f"c{n}", "at": place(), **charger} for n in range(5)],
            "sites": [{"id": "s", "max_kw": 400}],
            "tariffs": {"t": [{"from": at(0), "price_per_kwh": 0.4}, {"from": at(30), "price_per_kwh": 0.2}]},
            "requests": [ride(number) for number in range(80)],
        }
    )


@pytest.mark.parametrize("seed", range(2))
def test_any_run_of_bookings_leaves_the_book_the_orders_and_the_plan_agreeing(seed):
    scenario = busy_town(random.Random(seed))
    horizon, with_part = Horizon(scenario), 0
    for each in scenario.requests[:60]:
        horizon.apply(Booked(each))
    last = horizon.tick(scenario.start)
    for second, each in enumerate(scenario.requests[60:], 1):
        horizon.apply(Booked(each))
        tick = horizon.tick(scenario.start + 2 * second)
        ordered = {
            stop.id: id for id, route in tick.routes.items() for stop in route.stops if stop.kind == "pickup"
        }
        booked = {id: entry.vehicle for id, entry in horizon.memory.book.items() if entry.vehicle}
        assert servers(tick.plan) == ordered == booked
        assert horizon.memory.book.keys() == booked.keys() | reasons(tick.plan).keys()
        with_part, last = with_part + (len(planned_again(last, tick)) <= 20), tick
    assert with_part >= 8


def test_a_plan_under_a_second_old_is_amended_however_short_the_step():
    vans = [van(f"v{n}", 10 * n) for n in range(60)]
    jobs = [request(f"r{n}", 10 * n + 1, 30) for n in range(60)]
    horizon = ByTheMinute(vans, [*jobs, request("new", 203, 90)], dispatch={"step_s": 0.2})
    horizon.book(*(each["id"] for each in jobs))
    first = horizon.tick(0)
    horizon.book("new")
    assert len(planned_again(first, horizon.tick(0.5 * SECOND))) == 4


def test_the_pace_is_learnt_though_the_last_plan_is_always_a_recent_one():
    horizon = ByTheMinute([van(kwh=40)], [request("far", 40, 41, until=90, revenue=500)])
    horizon.book("far")
    for third in range(3 * 25):
        horizon.report("van", third / 3, 0.75 * third / 3, 40 - 0.375 * third / 3)
        horizon.tick(third / 3)
    assert horizon.horizon.memory.calibration.pace.mean == pytest.approx(4 / 3, rel=0.02)
