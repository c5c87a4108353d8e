"""The daemon's state, told the news of a messy day by the minute, without the sockets."""

import contextlib
import json
import random
from datetime import UTC, datetime
from functools import partial

import pytest

from dispatcher.horizon.horizon import Horizon
from dispatcher.service import admission, commands, statuses, worker
from dispatcher.service.clock import Clock
from dispatcher.service.journal import Journal
from dispatcher.service.ledger import Ledger
from tests.on_a_line import at, job, km, line, post, van
from tests.random_scenarios import anything


class Day:
    def __init__(self, folder, *tables, retention=1e6, **fields):
        scenario = line(*tables, **fields)
        self.ledger = Ledger(scenario, {}, Journal(folder), Clock(scenario.start), retention)
        self.horizon, self.alerts = Horizon(scenario, silent_after=120), []
        self.tick(0)

    def send(self, type, **fields):
        frame = json.dumps({"type": type, **fields}, default=datetime.isoformat).encode()
        with self.ledger.changing() as changes:
            self.ledger.obey(commands.parse([frame], UTC), changes)
        return changes

    def report(self, minute, x, kwh=40, vehicle="van"):
        self.send("clock", time=at(minute))
        return self.send("telemetry", vehicle=vehicle, time=at(minute), at=km(x), kwh=kwh)

    def progress(self, minute, event, id, vehicle="van"):
        self.send("clock", time=at(minute))
        self.send("progress", vehicle=vehicle, time=at(minute), event=event, id=id)

    def tick(self, minute, meanwhile=lambda: None, insist=False):
        self.send("clock", time=at(minute))
        solved = worker.solve(self.horizon, self.ledger.job(), 10)
        assert solved.plan, solved.alerts  # which the checker has passed
        meanwhile()
        adopted = self.ledger.adopt(solved, insist=insist)
        self.alerts += [alert.kind for alert in solved.alerts if adopted]
        return adopted

    def route(self, vehicle="van"):
        return [(stop.kind, stop.id) for stop in self.ledger.memory.fleet[vehicle].stops if stop.id]

    def vehicle(self, id="van"):
        return statuses.of_vehicle(self.ledger.memory.fleet[id], "UTC")

    def request(self, id):
        entry = self.ledger.memory.book.get(id)
        return (
            statuses.of_entry(entry, "UTC")
            if entry
            else statuses.of_outcome(self.ledger.journal.outcome_of(id))
        )

    def status(self, id):
        return self.request(id)["status"], self.request(id)["presumed"]


@pytest.fixture
def day(tmp_path):
    return lambda *tables, **fields: Day(tmp_path, *tables, **fields)


def test_late_and_doubled_telemetry_does_not_turn_the_clock_back(day):
    today = day([van()])
    for minute, x in ((5, 5), (3, 3), (5, 5), (4, 4)):
        today.report(minute, x)
    assert today.vehicle()["at"] == km(5)


def test_a_silent_vehicle_is_flagged_once_and_taken_to_follow_its_plan(day):
    today = day([van(kwh=2)], [job("a", 10, 40, to=20)], [post()], end=at(41))
    for minute in range(1, 46):
        today.tick(minute)
    assert (today.alerts, today.status("a")) == (["silent"], ("aboard", True))
    assert today.vehicle()["at"]["x"] == pytest.approx(15)
    today.tick(55)
    assert today.status("a") == ("done", True)
    today.report(56, 20, kwh=1)
    assert (today.vehicle()["silent"], today.vehicle()["estimated"]) == (False, False)


def test_a_driver_who_is_at_the_pickup_but_slow_to_say_so_keeps_the_ride(day):
    today = day([van()], [job("a", 0, 10, to=9)])
    today.report(10.1, 0)
    today.tick(10.2)
    assert (today.status("a"), today.route()) == (("aboard", True), [("dropoff", "a")])
    today.progress(10.5, "picked_up", "a")
    assert (today.status("a"), today.alerts) == (("aboard", False), [])


def test_a_presumed_pickup_is_taken_back_when_the_vehicle_turns_out_not_to_have_moved(day):
    today = day([van()], [job("a", 0, 10, to=30)])
    today.tick(15)
    today.report(16, 0)
    today.tick(16)
    assert (today.request("a")["reason"], today.route()) == ("missed", [])
    assert "promise_broken" in today.alerts


def test_a_pickup_that_is_reported_after_it_was_given_up_counts(day):
    today = day([van()], [job("a", 9, 10, to=20)])
    today.report(11, 2)
    today.tick(11)
    assert today.request("a")["final"]
    today.progress(18, "picked_up", "a")
    today.tick(18)
    assert (today.status("a"), today.route()) == (("aboard", False), [("dropoff", "a")])


def test_a_dropoff_that_overtakes_its_pickup_leaves_nobody_aboard(day):
    today = day([van()], [job("a", 0, 10, to=5)])
    today.progress(15, "dropped_off", "a")
    today.progress(10, "picked_up", "a")
    assert (today.status("a"), today.vehicle()["aboard"], today.vehicle()["at"]) == (
        ("done", False),
        None,
        km(5),
    )


def test_the_next_pickup_implies_a_dropoff_that_was_never_reported(day):
    today = day([van()], [job("a", 0, 10, to=5), job("b", 5, 20, to=9)])
    today.progress(10, "picked_up", "a")
    today.progress(20, "picked_up", "b")
    assert (today.status("a"), today.vehicle()["aboard"]) == (("done", True), "b")


def test_a_driver_off_the_route_hands_the_request_over(day):
    today = day([van(), van("spare", 25)], [job("a", 10, 20, to=0)])
    assert today.request("a")["vehicle"] == "van"
    today.report(1, -15)
    today.report(1, 25, vehicle="spare")
    today.tick(1)
    assert (today.request("a")["vehicle"], today.alerts) == ("spare", ["off_route"])


def test_a_driver_lower_on_charge_than_planned_is_sent_to_charge_first(day):
    today = day([van()], [job("a", 10, 60, to=0)], [post(x=1)])
    assert today.report(1, 0, kwh=3).is_urgent
    today.tick(1)
    assert (today.route()[0], today.alerts) == (("charge", "post"), ["low_charge"])


def test_a_vehicle_that_drives_off_is_unplugged_whether_it_says_so_or_not(day):
    today = day([van(kwh=20, end_kwh=40)], [], [post(max_kwh=25)])
    today.progress(0, "charge_started", "post")
    today.report(9, 8, kwh=5)
    today.tick(9)
    assert today.vehicle()["plugged"] is None


def test_ordinary_reports_do_not_hurry_the_next_plan(day):
    assert not day([van()], [job("a", 10, 12)]).report(1, 1, kwh=39.4).is_urgent


def test_a_vehicle_that_joins_takes_the_work_of_one_that_drops_out(day):
    today = day([van()], [job("a", 5, 30)])
    today.send("vehicle", vehicle=van("new", 20))
    today.send("vehicle", vehicle={"id": "van"}, available=False)
    today.tick(1)
    assert (today.route(), today.route("new")) == ([], [("pickup", "a")])


def test_a_breakdown_with_a_ride_aboard_keeps_it_aboard_and_calls_for_help(day):
    today = day([van()], [job("a", 0, 1, to=30)])
    today.progress(1, "picked_up", "a")
    today.send("vehicle", id="van", available=False)
    today.tick(60)
    assert (today.status("a"), today.alerts) == (("aboard", False), ["ride_stuck"])


def test_charging_moves_when_a_charger_drops_out_or_joins_or_prices_change(day):
    grid = {"grid": [{"from": at(0), "price_per_kwh": 0.1}]}
    today = day([van(kwh=5, end_kwh=30)], [], [post("near", 1, tariff="grid"), post("far", 3)], tariffs=grid)
    for type, fields, charger in [
        ("charger", {"id": "near", "available": False}, "far"),
        ("charger", {"id": "near", "available": True}, "near"),
        ("prices", {"tariff": "grid", "series": [{"from": at(0), "price_per_kwh": 0.9}]}, "far"),
        ("charger", {"charger": post("free", -1, price=0)}, "free"),
    ]:
        assert today.send(type, **fields).is_urgent
        today.tick(0)
        assert today.route()[0] == ("charge", charger)


def test_a_closed_road_is_driven_round_and_a_place_behind_it_is_refused(day, tmp_path):
    nodes = {"a": (0, 0), "b": (4, 0), "round": (2, 3), "end": (6, 0)}
    streets = [("a", "b", 4), ("a", "round", 5), ("round", "b", 5), ("b", "end", 2)]
    graph = {
        "nodes": [{"id": id, "x": x, "y": y} for id, (x, y) in nodes.items()],
        "edges": [
            {"source": a, "target": b, "length": 1000 * n, "travel_time": 60 * n} for a, b, n in streets
        ],
    }
    (tmp_path / "map.json").write_text(json.dumps(graph))
    network = {"kind": "roads", "file": str(tmp_path / "map.json")}
    today = day([van()], [job("at b", 4, 30), job("at the end", 6, 60)], network=network)

    def km_planned(closed):
        edges = [{"source": a, "target": b, "closed": closed} for a, b in (("a", "b"), ("b", "end"))]
        today.send("traffic", edges=edges)
        today.tick(0)
        return json.loads(today.ledger.plan)["totals"]["km"]

    assert km_planned(closed=True) == 10
    assert "closed road" in today.request("at the end")["detail"]
    assert km_planned(closed=False) == 6


@pytest.mark.parametrize(
    ("type", "fields", "stands", "stands_if_insisted"),
    [
        ("request", {"request": job("new", 3, 90)}, True, True),
        ("telemetry", {"vehicle": "van", "time": at(1), "at": km(1), "kwh": 39}, True, True),
        ("progress", {"vehicle": "van", "time": at(1), "event": "picked_up", "id": "a"}, True, True),
        ("traffic", {"series": [{"from": at(0), "factor": 1.2}]}, False, True),
        ("telemetry", {"vehicle": "van", "time": at(1), "at": km(1), "kwh": 9}, False, True),
        ("cancel", {"id": "a"}, False, False),
        ("vehicle", {"id": "van", "available": False}, False, False),
        ("progress", {"vehicle": "far", "time": at(1), "event": "picked_up", "id": "a"}, False, False),
    ],
)
def test_news_during_a_solve_is_kept_and_may_outdate_the_plan(
    tmp_path, type, fields, stands, stands_if_insisted
):
    for insist, expected in ((False, stands), (True, stands_if_insisted)):
        today = Day(tmp_path / str(insist), [van(), van("far", 25)], [job("a", 1, 30, to=5)])
        told = []
        assert today.tick(1, lambda: told.extend(today.send(type, **fields).events), insist) == expected  # noqa: B023
        memory = today.ledger.memory
        again = memory.copy()
        assert [again.apply(today.ledger.scenario, event) for event in told] == [[]]
        assert again == memory  # so it had been applied
        today.ledger.journal.close()
        restarted = Ledger(today.ledger.scenario, {}, Journal(tmp_path / str(insist)), Clock(0), 1e6)
        assert restarted.memory == memory


def test_finished_work_is_retired_after_the_retention_window(day):
    today = day([van()], [job("a", 0, 0)], retention=3600)
    today.send("cancel", id="a")
    today.tick(59)
    assert today.ledger.journal.outcome_of("a")
    today.tick(61)
    assert (today.ledger.journal.outcome_of("a"), list(today.ledger.journal.events_after(0))) == (None, [])


def test_past_the_limit_of_open_requests_a_booking_is_refused(day, monkeypatch):
    monkeypatch.setattr(admission, "MOST_OPEN_REQUESTS", 1)
    today = day([van()], [job("a", 0, 10)])
    with pytest.raises(commands.RefusalError, match="limit"):
        today.send("request", request=job("b", 0, 20))


def test_a_vehicle_parked_in_the_yard_after_its_shift_is_not_late(day):
    today = day([van(end=km(0), shift_end=at(30))])
    today.report(40, 0.04)
    today.tick(40)
    assert (today.alerts, json.loads(today.ledger.plan)["routes"]) == ([], [])


@pytest.mark.parametrize("kwh", [2, 1.9999, 1.999, 1.9986, 1.9984])
def test_a_report_at_the_very_reserve_still_gets_to_a_charger(day, kwh):
    today = day([van(reserve_kwh=2)], [], [post(x=1)])
    today.report(1, 0, kwh)
    today.tick(1)
    today.tick(2)
    assert today.route() == [("charge", "post")]


def test_telemetry_that_lags_does_not_make_a_punctual_vehicle_late(day):
    today = day([van()], [job("a", 10, 10)])
    for minute in range(3, 10):
        today.send("clock", time=at(minute))
        today.send(
            "telemetry", vehicle="van", time=at(minute - 2.5), at=km(minute - 2.5), kwh=41.25 - minute / 2
        )
        today.tick(minute)
    assert (today.status("a"), today.alerts) == (("promised", False), [])


def test_a_clock_that_runs_fast_does_not_hold_a_vehicle_back(day):
    today = day([van()], [job("a", 3, 4)])
    today.send("telemetry", vehicle="van", time=at(4), at=km(0), kwh=40)
    today.tick(0)
    assert today.request("a")["vehicle"] == "van"


def test_a_pickup_stamped_just_before_the_last_dropoff_is_aboard(day):
    today = day([van()], [job("a", 0, 1, to=5), job("b", 5, 10, to=30)])
    for minute, event, id in ((1, "picked_up", "a"), (10.02, "dropped_off", "a"), (10, "picked_up", "b")):
        today.progress(minute, event, id)
    assert today.vehicle()["aboard"] == "b"


def test_a_reported_pickup_overrides_a_ride_that_was_presumed_done(day):
    today = day([van()], [job("a", 0, 1, to=2, until=30)])
    today.tick(9)
    assert today.status("a") == ("done", True)
    today.progress(10, "picked_up", "a")
    assert today.status("a") == ("aboard", False)


@pytest.mark.parametrize("breaks_down", [False, True])
def test_a_presumed_pickup_is_planned_again_when_its_vehicle_never_got_there(day, breaks_down):
    today = day([van(x=5), van("spare", -9)], [job("a", 0, 5, to=30, until=60)])
    today.tick(8)
    today.report(9, 5)
    today.send("vehicle", id="van", available=not breaks_down)
    today.tick(9)
    assert (today.status("a")[1], today.request("a")["vehicle"]) == (False, "spare" if breaks_down else "van")


def test_telemetry_alone_carries_a_ride_from_pickup_to_dropoff(day):
    today, seen = day([van()], [job("a", 0, 1, to=6, until=30)]), []
    for minute in range(1, 8):
        today.report(minute, minute - 1, kwh=40.5 - minute / 2)
        today.tick(minute)
        seen.append(today.status("a")[0])
    assert (seen, today.alerts) == (["promised", *["aboard"] * 5, "done"], [])


def test_a_ride_that_will_run_flat_calls_for_help_and_a_rescuer_takes_it_over(day):
    today = day([van(), van("rescue", 50)], [job("a", 0, 1, to=30)])
    today.progress(1, "picked_up", "a")
    today.report(2, 1, kwh=3)
    today.tick(2)
    assert "ride_stuck" in today.alerts
    today.send("vehicle", id="van", available=False)
    today.progress(50, "picked_up", "a", vehicle="rescue")
    assert (today.vehicle()["aboard"], today.vehicle("rescue")["aboard"]) == (None, "a")


def test_an_edit_to_the_file_changes_only_what_was_edited(day, tmp_path):
    today = day([van()], traffic=[{"from": at(0), "factor": 3}, {"from": at(60), "factor": 2}])
    today.send("vehicle", id="van", capacity=2, battery_kwh=30)
    today.ledger.journal.close()
    memory = Ledger(line([van(usage_fee=5)]), {}, Journal(tmp_path), Clock(0), 1e6).memory
    vehicle = memory.fleet["van"].vehicle
    assert (vehicle.capacity, vehicle.usage_fee, {step.factor for step in memory.traffic}) == (2, 5, {1})


def random_command(rng, document, minute):
    """Well formed, but with no regard for the plan or for what is possible."""
    vehicle, request = rng.choice(document["vehicles"]), rng.choice(document["requests"])
    charger, when = rng.choice([*document["chargers"], post()]), at(minute + rng.choice([0, 0, -1, -20, 2]))
    place = rng.choice([request["pickup"], charger["at"], vehicle["start"], km(rng.choice([3.3, 900, 1e9]))])
    report = {"vehicle": vehicle["id"], "time": when}
    other = rng.choice(document["vehicles"]) | {"id": rng.choice([vehicle["id"], "new"])}
    road = {"source": "4,4", "target": rng.choice(["4,6", "6,4", "2,4", "4,2"]), "closed": rng.random() < 0.9}
    return rng.choice(
        [
            ("request", {"request": request | {"id": f"new{minute}"}}),
            ("cancel", {"id": request["id"]}),
            *[
                (
                    "telemetry",
                    report
                    | {"at": place, "kwh": vehicle["battery_kwh"] * rng.choice([0, 0.1, 0.14999, 0.6, 1])},
                )
            ]
            * 3,
            *[("progress", report | {"event": rng.choice(["picked_up", "dropped_off"]), "id": request["id"]})]
            * 2,
            (
                "progress",
                report | {"event": rng.choice(["charge_started", "charge_ended"]), "id": charger["id"]},
            ),
            ("vehicle", {"id": vehicle["id"], "available": rng.random() < 0.7}),
            ("vehicle", {"vehicle": other}),
            ("charger", {"charger": charger | {"at": place}, "available": rng.random() < 0.7}),
            (
                "prices",
                {"tariff": "grid", "series": [{"from": when, "price_per_kwh": rng.choice([None, -1, 0.4])}]},
            ),
            ("traffic", {"series": [{"from": when, "factor": rng.choice([0.5, 1, 3])}]}),
            ("traffic", {"edges": [road]}),
        ]
    )


def live_a_wild_day(folder, seed):
    rng, document = random.Random(seed), anything(seed, folder)
    document["requests"].append(job("one at least", 2, 30))
    today = Day(folder / str(seed), **document)

    def news(minute):
        for _ in range(rng.choice([0, 0, 1, 3])):
            type, fields = random_command(rng, document, minute)
            with contextlib.suppress(commands.RefusalError):
                today.send(type, **fields)

    for minute in range(0, 240, 6):
        news(minute)
        today.tick(minute, meanwhile=partial(news, minute))
        memory = today.ledger.memory
        aboard = {id: entry.vehicle for id, entry in memory.book.items() if entry.aboard}
        assert aboard == {state.aboard.id: id for id, state in memory.fleet.items() if state.aboard}, seed
        assert not any(today.ledger.journal.outcome_of(id) for id in memory.book), seed
    today.ledger.journal.close()
    restarted = Ledger(today.ledger.scenario, {}, Journal(folder / str(seed)), Clock(0), 1e6)
    assert restarted.memory.book == memory.book, seed
    restarted.journal.close()


def test_whatever_is_reported_every_plan_is_valid_and_every_request_is_in_one_place(tmp_path):
    for seed in range(15):
        live_a_wild_day(tmp_path, seed)
