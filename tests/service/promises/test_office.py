"""What the office and the driver decide."""

import pytest

from dispatcher.service.commands.parsing import RefusalError
from tests.on_a_line import at, request, van

PAIR = [van("near", 8), van("far", -6)]
DETAILS = {"name": "Rider One", "phone": "555 0199"}


def test_amend_keeps_the_windows_width_and_the_details_that_it_does_not_name(road):
    today = road(PAIR)
    today.book(request("a", 10, 30, to=15, until=35, details=DETAILS))
    today.ask("amend", id="a", request={"pickup_time": at(60), "details": {"note": "side door"}})
    booked = today.store.memory.book["a"].request
    assert (booked.latest, booked.details) == (at(65).timestamp(), DETAILS | {"note": "side door"})


def test_assign_pins_a_request_until_it_is_let_go(road):
    today = road(PAIR)
    today.book(request("a", 10, 40, to=15))
    for minute, (chosen, server) in enumerate([("far", "far"), (None, "near")], 1):
        today.send("assign", id="a", vehicle=chosen)
        today.tick(minute)
        assert today.request("a")["vehicle"] == server


def test_a_declined_ride_goes_to_another_and_does_not_come_back(road):
    today = road(PAIR)
    today.book(request("a", 10, 25, to=15))
    today.tell("near", "progress", 0, event="declined", id="a")
    today.run(26, every=2)
    assert today.picked_up("a") == (25, 10, "far")


def test_a_ride_that_every_driver_declines_says_so(road):
    today = road([van()])
    today.book(request("a", 10, 25, to=15))
    today.tell("van", "progress", 0, event="declined", id="a")
    today.tick(1)
    assert "has declined it" in today.request("a")["detail"]


def test_a_driver_who_has_arrived_waits_until_late_min_is_over(road):
    today = road([van()])
    today.book(request("a", 0, 5, to=15, late_min=6))
    today.progress(4, "arrived", "a")
    for minute in range(5, 12):
        today.report(minute, 0)
        today.tick(minute)
        assert today.request("a")["status"] == "promised"
    today.report(12, 0)
    today.tick(12)
    assert (today.request("a")["reason"], today.open_alerts()) == ("no_show", ["ride_unconfirmed"])


@pytest.mark.parametrize(
    ("events", "before"),
    [(["no_show"], "promised"), (["picked_up"], "promised"), (["picked_up", "dropped_off"], "aboard")],
)
def test_reopen_goes_back_one_state(road, events, before):
    today = road([van()])
    today.book(request("a", 0, 2, to=15, until=20))
    for minute, event in enumerate(events, 2):
        today.progress(minute, event, "a")
    today.send("reopen", id="a")
    assert today.request("a")["status"] == before


@pytest.mark.parametrize(
    ("type", "fields", "words"),
    [
        ("assign", {"id": "a", "vehicle": "typo"}, "typo"),
        ("assign", {"id": "typo", "vehicle": None}, "no request"),
        ("reopen", {"id": "a"}, "no pickup to take back"),
        ("amend", {"id": "a", "request": {"load": -1}}, "load"),
        ("amend", {"id": "a", "request": {"pickup_latest": at(1)}}, "pickup_latest"),
        ("telemetry", {"vehicle": "van", "time": at(0), "at": {"x": 0, "y": 0}, "soc": 80}, "soc"),
    ],
)
def test_a_bad_command_is_refused_by_name_and_changes_nothing(road, type, fields, words):
    today = road([van()])
    today.book(request("a", 10, 40, to=15))
    before = today.store.number, today.request("a")
    with pytest.raises(RefusalError, match=words):
        today.send(type, **fields)
    assert (today.store.number, today.request("a")) == before


def test_details_reach_the_drivers_stop_and_leave_the_disk_when_their_retention_ends(road):
    today = road([van()], retention=3600)
    today.book(request("a", 1, 2, to=3, details=DETAILS))
    assert [stop.details for stop in today.store.memory.fleet["van"].stops if stop.id] == [DETAILS] * 2
    today.run(5)

    def is_stored():
        return any(b"555 0199" in path.read_bytes() for path in today.folder.iterdir() if path.is_file())

    assert is_stored()
    for minute in range(30, 240, 30):
        today.tick(minute)
    assert not is_stored()
