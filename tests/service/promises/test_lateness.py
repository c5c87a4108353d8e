"""Late rather than never, and nobody is let down in silence."""

import pytest

from tests.on_a_line import request, van


def held_up(road, minutes, **fields):
    """Its van stops 3 km short of the rider, at minute 9."""
    today = road([van()])
    today.book(request("a", 12, 12, to=20, **fields))
    today.run(9)
    today.vans["van"].km_a_minute = 0
    today.run(9 + minutes)
    today.vans["van"].km_a_minute = 1
    return today


def test_an_ordinary_ride_is_on_time_and_raises_no_alert(road):
    today = held_up(road, 0)
    today.run(21)
    assert (today.picked_up("a"), today.status("a"), today.alerts) == ((12, 12, "van"), ("done", False), [])


def test_a_promised_rider_is_served_late_with_a_new_time_and_one_alert(road):
    today = held_up(road, 6)
    status = today.request("a")
    assert (status["status"], status["late_s"]) == ("promised", pytest.approx(360, abs=60))
    assert today.alerts.count("running_late") == 1
    today.run(27)
    assert today.picked_up("a")[0] == pytest.approx(18)
    assert today.request("a")["late_s"] == pytest.approx(360)
    assert not {"running_late", "promise_broken"} & set(today.open_alerts())


def test_a_promise_is_given_up_only_beyond_its_late_min_and_with_an_alert(road):
    today = held_up(road, 8, late_min=4)
    assert (today.request("a")["reason"], today.alerts.count("promise_broken")) == ("missed", 1)


def test_lateness_is_not_planned_for_money(road):
    today = road([van()])
    today.book(request("a", 12, 11, to=20, revenue=999))
    assert today.request("a")["reason"] == "too_late"


def test_a_planned_rider_who_loses_to_a_better_fare_is_an_alert_until_planned_again(road):
    today = road([van()])
    today.book(request("a", 3, 30, to=20))
    today.book(request("rich", -3, 30, to=-20, revenue=400))
    assert (today.request("a")["status"], today.open_alerts()) == ("unserved", ["request_dropped"])
    today.send("cancel", id="rich")
    today.tick(1)
    assert (today.request("a")["status"], today.open_alerts()) == ("planned", [])


def test_an_alert_survives_a_restart_and_goes_when_acknowledged(road):
    today = road([van()])
    today.book(request("a", 70, 10, required=True))
    today.restart(1)
    today.tick(1)
    ((id, alert),) = today.store.memory.alerts.open.items()
    assert alert.kind == "required_unserved"
    today.send("acknowledge", id=id)
    today.tick(2)
    assert today.open_alerts() == []
