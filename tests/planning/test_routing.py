import pytest

from tests.on_a_line import (
    at,
    charger,
    checked,
    km,
    line,
    minutes,
    reasons,
    request,
    servers,
    solved,
    stops,
    van,
)


def test_an_idle_fleet_has_no_routes_and_costs_nothing():
    plan = solved([van(usage_fee=100, end=km(9))])
    assert (plan.routes, plan.objective) == ((), 0)


def test_a_scenario_may_have_no_vehicles():
    assert reasons(solved([], [request("a", 1, 30)])) == {"a": "outside_shifts"}


def test_twins_earn_nothing_without_a_vehicle():
    assert solved([van()], [request("a", 70, 20), request("b", 70, 20)]).objective == 0


def test_one_vehicle_serves_twins():
    assert solved([van()], [request("a", 10, 20), request("b", 10, 20)]).objective == pytest.approx(1 - 60)


def test_two_rides_beat_the_one_that_pays_best():
    jobs = [request("long", 0, 10, to=50, revenue=40), request("a", 0, 10, to=5), request("b", 5, 20, to=0)]
    assert set(servers(solved([van()], jobs))) == {"a", "b"}


def test_a_window_makes_room_for_a_fixed_pickup():
    plan = solved([van()], [request("flexible", 10, 10, until=60), request("fixed", -10, 10)])
    assert [(stop.id, minutes(stop.begin)) for stop in stops(plan, "pickup")] == [
        ("fixed", 10),
        ("flexible", 30),
    ]


def test_all_day_windows_are_served_in_a_sensible_order():
    plan = solved([van()], [request(f"at{x}", x, 0, until=300) for x in (30, 10, 40, 20)])
    assert plan.totals.km == pytest.approx(40)


def test_the_nearest_vehicle_is_passed_over_when_it_is_flat():
    assert servers(solved([van("near", 9, kwh=1), van("far")], [request("a", 10, 30, to=50)])) == {"a": "far"}


def test_a_vehicle_gets_home_by_the_end_of_its_shift():
    plan = solved(
        [van(end=km(0), shift_end=at(60))], [request("a", 20, 25), request("b", 40, 45, revenue=90)]
    )
    assert (list(servers(plan)), minutes(stops(plan, "end")[0].arrive)) == (["a"], 45)


def test_parcels_stay_aboard_and_riders_do_not():
    jobs = [
        request("parcel", 1, 10, load=2),
        request("rider", 2, 20, to=3, load=1),
        request("other", 4, 30, to=5, load=1),
    ]
    plan = solved([van(capacity=3)], [*jobs, request("second parcel", 6, 40, load=2, revenue=10)])
    assert reasons(plan) == {"second parcel": "fleet_busy"}


def test_a_pinned_request_displaces_work_that_another_vehicle_can_take():
    jobs = [request("first", 1, 5), request("pinned", 2, 30, vehicle="far")]
    assert servers(solved([van("near"), van("far", 25)], jobs)) == {"first": "near", "pinned": "far"}


def test_a_required_request_comes_before_any_fare():
    jobs = [request("rich", 10, 10, revenue=1e9), request("must", -10, 10, revenue=-5, required=True)]
    assert list(servers(solved([van(usage_fee=1e6)], jobs))) == ["must"]


def test_an_impossible_required_request_does_not_stop_the_rest():
    plan = solved([van()], [request("must", 50, 10, required=True), request("a", 5, 10)])
    assert (list(servers(plan)), reasons(plan)) == (["a"], {"must": "too_late"})


def test_a_required_request_takes_the_plug_from_a_paying_one():
    jobs = [
        request("rich", 20, 35, revenue=500, vehicle="a"),
        request("must", -20, 35, required=True, vehicle="b"),
    ]
    assert list(servers(solved([van("a", kwh=0), van("b", kwh=0)], jobs, [charger(plugs=1)]))) == ["must"]


def test_traffic_slows_a_leg_from_the_moment_it_begins():
    plan = solved([van()], [request("a", 20, 0, until=60)], traffic=[{"from": at(10), "factor": 2}])
    assert minutes(stops(plan, "pickup")[0].arrive) == 30


def test_a_plan_cut_short_by_the_time_limit_is_valid_and_says_so():
    scenario = line([van()], [request(f"at{x}", x, 0, until=300) for x in (10, 20)])
    plan = checked(scenario, time_limit=1e-9)
    assert plan.totals.served == 1
    assert "planning ended first" in plan.unserved[0].detail


def test_jobs_in_one_slot_together_pay_a_fee_that_none_pays_alone():
    plan = solved([van(usage_fee=60)], [request(f"at{x}", x, 0, until=60) for x in (1, 2, 3)])
    assert plan.objective == pytest.approx(60 + 0.3 - 90)


def test_a_required_request_pushes_another_over_to_a_vehicle_that_has_the_charge_for_it():
    jobs = [request("short", 2, 20, to=6, required=True), request("long", 2, 60, to=18, required=True)]
    vans = [van("near", kwh=10), van("far", -6, kwh=7, usage_fee=5)]
    assert servers(solved(vans, [jobs[0] | {"revenue": 90}, jobs[1]])) == {"short": "far", "long": "near"}
