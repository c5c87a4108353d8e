"""Reports that are late, doubled, missing or at odds with the plan."""

import json

import pytest

from tests.on_a_line import at, charger, km, request, van


def test_late_and_doubled_telemetry_does_not_turn_the_clock_back(day):
    today = day([van()])
    for minute, x in ((5, 5), (3, 3), (5, 5), (4, 4)):
        today.report(minute, x)
    assert today.vehicle()["at"] == km(5)


def test_a_silent_vehicle_is_flagged_once_and_taken_to_follow_its_plan(day):
    today = day([van(kwh=2)], [request("a", 10, 40, to=20)], [charger()], end=at(41))
    for minute in range(1, 46):
        today.tick(minute)
    assert (today.alerts, today.status("a")) == (["silent"], ("aboard", True))
    assert today.vehicle()["at"]["x"] == pytest.approx(15)
    today.tick(55)
    assert today.status("a") == ("done", True)
    today.report(56, 20, kwh=1)
    assert (today.vehicle()["silent"], today.vehicle()["estimated"]) == (False, False)


def test_a_vehicle_that_repeats_its_last_junction_on_a_long_street_is_not_silent(day):
    today = day([van()], [request("a", 10, 10)])
    for minute in range(1, 6):
        today.send("clock", time=at(minute))
        today.send("telemetry", vehicle="van", time=at(1), at=km(1), kwh=39.5)
        today.tick(minute)
    assert today.alerts == []
    today.tick(8)
    assert today.alerts == ["silent"]


def test_a_driver_who_is_at_the_pickup_but_slow_to_say_so_keeps_the_ride(day):
    today = day([van()], [request("a", 0, 10, to=9)])
    today.report(10.1, 0)
    today.tick(10.2)
    assert (today.status("a"), today.route()) == (("aboard", True), [("dropoff", "a")])
    today.progress(10.5, "picked_up", "a")
    assert (today.status("a"), today.alerts) == (("aboard", False), [])


def test_a_presumed_pickup_is_taken_back_when_the_vehicle_turns_out_not_to_have_moved(day):
    today = day([van()], [request("a", 0, 10, to=30, late_min=0)])
    today.tick(15)
    today.report(16, 0)
    today.tick(16)
    assert (today.request("a")["reason"], today.route()) == ("missed", [])
    assert "promise_broken" in today.alerts


def test_a_pickup_that_is_reported_after_it_was_given_up_counts(day):
    today = day([van()], [request("a", 9, 10, to=20, late_min=0)])
    today.report(11, 2)
    today.tick(11)
    assert today.request("a")["final"]
    today.progress(18, "picked_up", "a")
    today.tick(18)
    assert (today.status("a"), today.route()) == (("aboard", False), [("dropoff", "a")])


def test_a_dropoff_that_overtakes_its_pickup_leaves_nobody_aboard(day):
    today = day([van()], [request("a", 0, 10, to=5)])
    today.progress(15, "dropped_off", "a")
    today.progress(10, "picked_up", "a")
    assert (today.status("a"), today.vehicle()["aboard"], today.vehicle()["at"]) == (
        ("done", False),
        None,
        km(5),
    )


def test_the_next_pickup_implies_a_dropoff_that_was_never_reported(day):
    today = day([van()], [request("a", 0, 10, to=5), request("b", 5, 20, to=9)])
    today.progress(10, "picked_up", "a")
    today.progress(20, "picked_up", "b")
    assert (today.status("a"), today.vehicle()["aboard"]) == (("done", True), "b")


def test_a_driver_off_the_route_hands_the_request_over(day):
    today = day([van(), van("spare", 25)], [request("a", 10, 20, to=0)])
    assert today.request("a")["vehicle"] == "van"
    today.report(1, -15)
    today.report(1, 25, vehicle="spare")
    today.tick(1)
    assert (today.request("a")["vehicle"], today.alerts) == ("spare", ["off_route"])


def test_a_driver_lower_on_charge_than_planned_is_sent_to_charge_first(day):
    today = day([van()], [request("a", 10, 60, to=0)], [charger(x=1)])
    assert today.report(1, 0, kwh=3).is_urgent
    today.tick(1)
    assert (today.route()[0], today.alerts) == (("charge", "post"), ["low_charge"])


def test_a_vehicle_that_drives_off_is_unplugged_whether_it_says_so_or_not(day):
    today = day([van(kwh=20, end_kwh=40)], [], [charger(max_kwh=25)])
    today.progress(0, "charge_started", "post")
    today.report(9, 8, kwh=5)
    today.tick(9)
    assert today.vehicle()["plugged"] is None


def test_ordinary_reports_do_not_hurry_the_next_plan(day):
    assert not day([van()], [request("a", 10, 12)]).report(1, 1, kwh=39.4).is_urgent


def test_a_vehicle_parked_in_the_yard_after_its_shift_is_not_late(day):
    today = day([van(end=km(0), shift_end=at(30))])
    today.report(40, 0.04)
    today.tick(40)
    assert (today.alerts, json.loads(today.store.plan)["routes"]) == ([], [])


@pytest.mark.parametrize("kwh", [2, 1.9999, 1.999, 1.9986, 1.9984])
def test_a_report_at_the_very_reserve_still_gets_to_a_charger(day, kwh):
    today = day([van(reserve_kwh=2)], [], [charger(x=1)])
    today.report(1, 0, kwh)
    today.tick(1)
    today.tick(2)
    assert today.route() == [("charge", "post")]


def test_telemetry_that_lags_does_not_make_a_punctual_vehicle_late(day):
    today = day([van()], [request("a", 10, 10)])
    for minute in range(3, 10):
        today.send("clock", time=at(minute))
        today.send(
            "telemetry", vehicle="van", time=at(minute - 2.5), at=km(minute - 2.5), kwh=41.25 - minute / 2
        )
        today.tick(minute)
    assert (today.status("a"), today.alerts) == (("promised", False), [])


def test_a_clock_that_runs_fast_does_not_hold_a_vehicle_back(day):
    today = day([van()], [request("a", 3, 4)])
    today.send("telemetry", vehicle="van", time=at(4), at=km(0), kwh=40)
    today.tick(0)
    assert today.request("a")["vehicle"] == "van"


def test_a_pickup_stamped_just_before_the_last_dropoff_is_aboard(day):
    today = day([van()], [request("a", 0, 1, to=5), request("b", 5, 10, to=30)])
    for minute, event, id in ((1, "picked_up", "a"), (10.02, "dropped_off", "a"), (10, "picked_up", "b")):
        today.progress(minute, event, id)
    assert today.vehicle()["aboard"] == "b"


def test_a_reported_pickup_overrides_a_ride_that_was_presumed_done(day):
    today = day([van()], [request("a", 0, 1, to=2, until=30)])
    today.tick(9)
    assert today.status("a") == ("done", True)
    today.progress(10, "picked_up", "a")
    assert today.status("a") == ("aboard", False)


@pytest.mark.parametrize("breaks_down", [False, True])
def test_a_presumed_pickup_is_planned_again_when_its_vehicle_never_got_there(day, breaks_down):
    today = day([van(x=5), van("spare", -9)], [request("a", 0, 5, to=30, until=60)])
    today.tick(8)
    today.report(9, 5)
    today.send("vehicle", id="van", available=not breaks_down)
    today.tick(9)
    assert (today.status("a")[1], today.request("a")["vehicle"]) == (False, "spare" if breaks_down else "van")


def test_telemetry_alone_carries_a_ride_from_pickup_to_dropoff(day):
    today, seen = day([van()], [request("a", 0, 1, to=6, until=30)]), []
    for minute in range(1, 8):
        today.report(minute, minute - 1, kwh=40.5 - minute / 2)
        today.tick(minute)
        seen.append(today.status("a")[0])
    assert (seen, today.alerts) == (["promised", *["aboard"] * 5, "done"], [])
