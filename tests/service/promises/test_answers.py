"""Yes or no at once."""

import pytest

from dispatcher.service.commands.parsing import RefusalError
from tests.daemons import booking, on_a_line
from tests.on_a_line import charger, minutes, request, van

A_WEEK = 7 * 24 * 60


@pytest.mark.parametrize("minute", [40, A_WEEK])
def test_a_yes_is_not_taken_back_for_money_and_a_no_offers_times_that_hold(road, minute):
    today = road([van()])
    assert minutes(today.book(request("a", 8, minute, to=16), confirm=True).eta) == minute
    rich = today.book(request("rich", -8, minute, to=-16, revenue=900), confirm=True)
    assert (rich.why_not.reason, today.request("a")["status"]) == ("fleet_busy", "promised")
    assert "rich" not in today.store.memory.book
    assert 1 <= len(rich.alternatives) <= 3
    for time in rich.alternatives:
        assert today.ask("quote", request=request("rich", -8, minutes(time), to=-16, revenue=900)).confirmed


def test_a_quote_books_nothing(road):
    today = road([van()])
    assert today.ask("quote", request=request("a", 8, 40)).confirmed
    assert not today.store.memory.book


def test_a_yes_counts_the_energy_that_earlier_promises_need(road):
    today = road([van(kwh=20)])
    assert today.book(request("evening", 0, 600, to=30), confirm=True).confirmed
    assert not today.book(request("noon", 0, 200, to=12), confirm=True).confirmed


def test_with_a_charger_the_same_booking_is_accepted(road):
    today = road([van(kwh=20)], [], [charger()])
    assert today.book(request("evening", 0, 600, to=30), confirm=True).confirmed
    assert today.book(request("noon", 0, 200, to=12), confirm=True).confirmed


def test_a_yes_may_move_an_earlier_promise_to_another_van(road):
    today = road([van("near", 0), van("far", 20)])
    today.book(request("a", 5, 20, to=10), confirm=True)
    assert today.request("a")["vehicle"] == "near"
    assert today.book(request("b", -15, 20, to=-20), confirm=True).confirmed
    assert [today.request(id)["vehicle"] for id in "ab"] == ["far", "near"]


def test_a_change_that_is_not_accepted_leaves_the_booking_as_it_was(road):
    today = road([van()])
    today.book(request("a", 8, 40, to=16), confirm=True)
    before = today.request("a")
    assert today.ask("amend", id="a", request={"pickup": {"x": 60, "y": 0}}).why_not.reason == "too_late"
    assert today.request("a") == before
    with pytest.raises(RefusalError, match="cannot be changed"):
        today.send("amend", id="a", request={"id": "b"})


def test_of_callers_at_once_for_one_van_only_one_hears_yes_and_a_restart_keeps_it(serve):
    daemon = serve(on_a_line(dispatch={"confirm": True}))
    rides = [booking(f"r{x}", x, 30, to=2 * x) for x in (9, -9, 8, -8)]
    replies = daemon.client.send_all({"type": "request", "request": each} for each in rides)
    assert [reply["accepted"] for reply in replies] == [True, False, False, False]
    assert daemon.client.book(rides[0])["accepted"]  # a repeat, as after a lost reply
    daemon.restart()
    assert [(each["id"], each["status"]) for each in daemon.planned()["requests"]] == [("r9", "promised")]
