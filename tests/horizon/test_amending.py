import random
from dataclasses import replace

import pytest

import dispatcher
from dispatcher.horizon.horizon import Horizon
from dispatcher.model.events import Booked, Cancelled, NewTraffic, NewVehicle
from dispatcher.model.scenario import TrafficStep
from tests.horizon.desk import Desk, kinds, time
from tests.on_a_line import job, post, reasons, servers, stops, van
from tests.random_scenarios import at

SECOND = 1 / 60


def fleet_with_a_job_each(*more, chargers=(), **of_vans):
    """Van n stands at x = 10 n, and has a job beside it at minute 30."""
    vans = [van(f"v{n}", 10 * n, **of_vans) for n in range(60)]
    jobs = [job(f"r{n}", 10 * n + 1, 30) for n in range(60)]
    desk = Desk(vans, [*jobs, *more], chargers)
    desk.book(*(each["id"] for each in jobs))
    return desk, desk.tick(0)


def planned_again(before, after):
    old = {route.vehicle: route for route in before.plan.routes}
    return {route.vehicle for route in after.plan.routes if route is not old.get(route.vehicle)}


def test_a_booking_between_steps_plans_only_the_nearest_vehicles_and_gives_the_whole_plan():
    desk, first = fleet_with_a_job_each(job("new", 203, 90))
    desk.book("new")
    second = desk.tick(SECOND)
    assert planned_again(first, second) == {"v19", "v20", "v21", "v22"}
    assert servers(second.plan) == servers(first.plan) | {"new": "v20"}
    assert second.routes["v3"] == first.routes["v3"]
    assert desk.horizon.memory.book["new"].vehicle == "v20"
    verdict = dispatcher.check(second.scenario, second.plan)
    assert (verdict.valid, verdict.totals.served) == (True, 61)
    assert second.plan.objective == pytest.approx(verdict.objective)


def test_the_whole_fleet_is_planned_after_half_a_step_and_when_nothing_is_booked():
    desk, first = fleet_with_a_job_each(job("new", 203, 90))
    second = desk.tick(SECOND)
    desk.book("new")
    assert len(planned_again(first, second)) == len(planned_again(second, desk.tick(0.6))) == 60


def test_nobody_is_turned_down_on_a_view_of_part_of_the_fleet():
    vans = [van(f"v{n}", 10 * n, capacity=5 if n == 26 else 1) for n in range(60)]
    desk = Desk(vans, [job("heavy", 200, 90, load=5, revenue=500), job("unreachable", 9000, 5)])
    desk.tick(0)
    desk.book("heavy")
    assert servers(desk.tick(SECOND).plan) == {"heavy": "v26"}
    desk.book("unreachable")
    assert reasons(desk.tick(2 * SECOND).plan) == {"unreachable": "too_late"}


def test_a_feed_calls_for_the_whole_fleet():
    desk, first = fleet_with_a_job_each(job("new", 203, 90))
    desk.book("new")
    desk.apply(NewTraffic((TrafficStep(time(0), 2.0),)))
    assert len(planned_again(first, desk.tick(SECOND))) == 60


def test_vehicles_with_news_are_planned_too():
    desk, first = fleet_with_a_job_each(job("new", 203, 90))
    desk.book("new")
    desk.apply(Cancelled("r3", time(0)))
    desk.report("v40", SECOND, 400, kwh=0.0)
    desk.report("v50", SECOND, 501, kwh=first.scenario.vehicles[50].initial_kwh, event="picked_up", id="r50")
    second = desk.tick(2 * SECOND)
    assert servers(second.plan).keys() == servers(first.plan).keys() - {"r3", "r50"} | {"new"}
    assert servers(second.plan)["r40"] != "v40"


def test_a_plan_that_was_thrown_away_is_not_amended():
    desk, _ = fleet_with_a_job_each(job("one", 203, 90), job("two", 403, 90))
    desk.book("one")
    kept = desk.horizon.memory.copy()
    desk.tick(SECOND)
    desk.horizon.memory = kept
    desk.book("two")
    desk.tick(2 * SECOND)
    assert [desk.horizon.memory.book[id].vehicle for id in ("one", "two")] == ["v20", "v40"]


def far_away():
    return [van(f"far{n}", 900 + n) for n in range(59)]


def test_a_vehicle_that_comes_free_goes_to_the_required_request_that_was_waiting():
    rides = [job("first", 1, 4, to=20, required=True, revenue=90), job("next", 2, 4, to=20, required=True)]
    desk = Desk([van("v", 0), van("w", 6.9), *far_away()], [*rides, job("new", 3, 4, to=20, revenue=10)])
    desk.book("first", "next")
    assert reasons(desk.tick(0).plan) == {"next": "fleet_busy"}
    desk.apply(Cancelled("first", time(0)))
    desk.book("new")
    assert servers(desk.tick(SECOND).plan) == {"next": "v", "new": "w"}


def test_a_vehicle_that_is_edited_is_planned_as_it_now_is():
    desk = Desk([van("v", 0, kwh=10, shift_end=at(32)), *far_away()], [job("new", 905, 30)], [post()])
    (was, *_) = desk.tick(0).scenario.vehicles
    desk.apply(NewVehicle(replace(was, end_kwh=40.0), time(0)))
    desk.book("new")
    assert [stop.charge_kwh for stop in stops(desk.tick(SECOND).plan, "charge")] == [pytest.approx(30)]


def test_a_ride_that_will_run_flat_raises_its_alert_at_once():
    desk = Desk([van("v", 0), *far_away()], [job("long", 0, 0, to=40), job("new", 905, 30)])
    desk.book("long")
    desk.tick(0)
    desk.report("v", 0, 0, kwh=2, event="picked_up", id="long")
    desk.book("new")
    assert "ride_stuck" in kinds(desk.tick(SECOND))


def test_the_part_leaves_others_their_plugs():
    vans = [van(f"v{n}", 0, initial_kwh=0) for n in range(2)] + [van(f"far{n}", 900 + n) for n in range(58)]
    jobs = [job(f"r{n}", 8, 100 + 100 * n, vehicle=f"v{n}", revenue=500) for n in range(2)]
    desk = Desk(vans, jobs, [post("c", 0, power_kw=20, plugs=1)], dispatch={"horizon_min": 600})
    desk.book("r0")
    first = desk.tick(0)
    desk.book("r1")
    second = desk.tick(SECOND)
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
    post = {"power_kw": 40, "plugs": 3, "tariff": "t", "site": "s"}
    return dispatcher.load(
        {
            "start": at(0),
            "network": {"kind": "plane", "speed_kmh": 30},
            "costs": {"drive_per_hour": 12},
            "vehicles": [
                {"id": f"v{n}", "start": place(), "initial_kwh": rng.uniform(4, 20), **car} for n in range(80)
            ],
            "chargers": [{"id": f"c{n}", "at": place(), **post} for n in range(5)],
            "sites": [{"id": "s", "max_kw": 400}],
            "tariffs": {"t": [{"from": at(0), "price_per_kwh": 0.4}, {"from": at(30), "price_per_kwh": 0.2}]},
            "requests": [ride(number) for number in range(80)],
        }
    )


@pytest.mark.parametrize("seed", range(2))
def test_any_run_of_bookings_leaves_the_book_the_orders_and_the_plan_agreeing(seed):
    scenario = busy_town(random.Random(seed))
    horizon, amended = Horizon(scenario), 0
    for request in scenario.requests[:60]:
        horizon.apply(Booked(request))
    last = horizon.tick(scenario.start)
    for second, request in enumerate(scenario.requests[60:], 1):
        horizon.apply(Booked(request))
        tick = horizon.tick(scenario.start + 2 * second)
        ordered = {
            stop.id: id for id, route in tick.routes.items() for stop in route.stops if stop.kind == "pickup"
        }
        booked = {id: entry.vehicle for id, entry in horizon.memory.book.items() if entry.vehicle}
        assert servers(tick.plan) == ordered == booked
        assert horizon.memory.book.keys() == booked.keys() | reasons(tick.plan).keys()
        amended, last = amended + (len(planned_again(last, tick)) <= 20), tick
    assert amended >= 8
