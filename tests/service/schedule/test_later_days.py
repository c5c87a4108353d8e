"""Every change is held against every promise, however far ahead."""

import json

import pytest

from dispatcher.horizon import horizon
from dispatcher.service.state import serialisation
from tests.on_a_line import at, km, minutes, van
from tests.service.schedule.office import DAY, WEEKDAYS, YARD, Office, bus, date, ride


@pytest.fixture
def plans(monkeypatch):
    """The ids of the requests in each plan that is made."""
    made = []
    real = horizon.make_plan

    def noting(scenario, *rest, **options):
        made.append({request.id for request in scenario.requests})
        return real(scenario, *rest, **options)

    monkeypatch.setattr(horizon, "make_plan", noting)
    return made


def test_a_far_promise_leaves_a_bus_that_is_taken_out(office):
    week = office(bus("v1"), bus("v2"), chargers=YARD)
    week.confirm(ride("a", 5, 10, 9 * DAY + 60, 15))
    first = week.vehicles()["a"]
    week.send("vehicle", id=first, available=False)
    week.tick(1)
    (other,) = {"v1", "v2"} - {first}
    assert (week.vehicles(), week.runs(9), week.alerts) == ({"a": other}, {other: ["a"]}, [])


def test_a_far_promise_is_reported_broken_once_and_then_restored(office):
    week = office(bus("lift", skills=["lift"]), bus("v2"), chargers=YARD)
    week.confirm(ride("a", 5, 10, 8 * DAY + 60, 15, skills=["lift"]))
    week.send("vehicle", id="lift", available=False)
    week.tick(1)
    week.restart(2)
    week.tick(2)
    assert week.alerts == ["promise_broken"]
    assert "lift, the only vehicle with the skill lift, is out of service" in week.request("a")["detail"]
    week.send("vehicle", id="lift", available=True)
    week.tick(3)
    assert week.request("a")["status"] == "promised"
    assert set(week.open_alerts()) - {"silent"} == {"promise_restored"}


@pytest.mark.parametrize(
    "change",
    [
        ("vehicle", {"id": "v1", "shifts": [{"start": "08:00", "end": "15:00"}]}),
        ("vehicle", {"id": "v1", "capacity": 1}),
        ("vehicle", {"id": "v1", "kwh_per_km": 0.9}),
        ("charger", {"id": "yard", "available": False}),
        ("traffic", {"series": [{"from": at(4 * DAY), "factor": 9}, {"from": at(5 * DAY), "factor": 1}]}),
    ],
    ids=lambda change: "-".join(change[1]),
)
def test_any_change_that_breaks_a_far_promise_is_reported_and_blocks_nobody(office, change):
    week = office(bus("v1", kwh=5, capacity=4), chargers=YARD)
    assert week.confirm(ride("a", 1, 30, 4 * DAY + 440, 10, load=2)).confirmed
    week.tick(1)
    week.send(change[0], **change[1])
    assert week.confirm(ride("same day", 0, 0.5, 4 * DAY + 60, 10)).confirmed
    week.tick(2)
    assert week.alerts.count("promise_broken") == 1
    assert week.request("a")["status"] == "unserved"
    assert week.confirm(ride("b", 0, 1, 9 * DAY + 120, 10)).confirmed


@pytest.mark.parametrize("friday", [0, 4], ids=["today", "far ahead"])
def test_a_yes_does_not_leave_the_bus_too_far_from_the_next_promise(office, friday):
    shifts = [{"start": "08:00", "end": "17:00", "days": ["mon", "fri"]}]
    week = office(van("v1", kwh_per_km=0.2, shifts=shifts), chargers=YARD)
    next_day = 4 if friday == 0 else 7
    assert week.confirm(ride("next", 0, 5, next_day * DAY + 10)).confirmed
    assert not week.confirm(ride("far", 0, 40, friday * DAY + 495)).confirmed
    assert week.confirm(ride("near", 0, 4, friday * DAY + 495)).confirmed
    week.tick(1)
    assert (week.runs(next_day), week.alerts) == ({"v1": ["next"]}, [])


def test_a_fare_of_today_gives_way_to_a_promise_beyond_the_view(office):
    shifts = [{"start": "08:00", "end": "17:00", "days": ["mon", "fri"]}]
    week = office(van("v1", kwh_per_km=0.2, shifts=shifts), chargers=YARD)
    week.confirm(ride("friday", 0, 5, 4 * DAY + 10))
    week.send("request", request=ride("fare", 0, 40, 495))
    week.tick(400)
    assert week.vehicles() == {"friday": "v1", "fare": None}
    assert week.alerts == []


def test_the_night_before_a_promise_makes_up_for_an_earlier_yes(office):
    week = office(bus("v1"), chargers=YARD)
    week.confirm(ride("thursday", 0, 90, 3 * DAY + 60))
    assert week.confirm(ride("wednesday", 0, 90, 2 * DAY + 60)).confirmed
    stops = week.store.memory.schedule["v1"].duties[-1].stops
    assert stops[0].arrive_kwh == pytest.approx(4)
    assert sum(stop.charge_kwh for stop in stops) == pytest.approx(32, abs=0.01)


def test_a_promise_that_is_moved_to_another_day_leaves_its_old_one(office):
    week = office(bus("v1"), chargers=YARD)
    week.confirm(ride("a", 5, 9, 3 * DAY + 60), ride("b", 5, 9, 3 * DAY + 160))
    assert week.ask("amend", id="a", request={"pickup_time": at(8 * DAY + 60)}).confirmed
    week.tick(1)
    assert (week.runs(3), week.runs(8), week.alerts) == ({"v1": ["b"]}, {"v1": ["a"]}, [])


def test_work_is_done_only_for_the_days_that_news_touches(office, plans):
    week = office(bus("v1"), bus("v2"), chargers=YARD)
    sizes = []
    for day in (2, 3, 4, 7, 8, 9):
        for hour in range(3):
            plans.clear()
            answer = week.confirm(ride(f"{day}/{hour}", 2, 4, day * DAY + 60 * hour + 30))
            assert {id[0] for each in plans for id in each} == {str(day)}
        sizes.append(len(serialisation.dump(answer.confirmed)))
    assert max(sizes) < 1.2 * sizes[0]
    week.restart(1)
    plans.clear()
    week.tick(1)
    assert plans == [set()]
    week.send("cancel", id="7/1")
    week.tick(2)
    assert {id[0] for each in plans for id in each} == {"7"}


def test_a_window_of_centuries_stops_nobody(office):
    week = office(bus("v1"), chargers=YARD)
    week.send("request", request=ride("whenever", 1, 5, 60) | {"pickup_latest": "2999-12-31"})
    assert week.confirm(ride("sure", 1, 5, 90) | {"pickup_latest": "2999-12-31"}).confirmed
    assert "year" in week.confirm(ride("never", 1, 5, 400 * DAY)).why_not.detail
    week.tick(1)
    assert week.vehicles() == {"whenever": "v1", "sure": "v1"}


def test_a_place_that_has_left_the_map_breaks_only_its_own_promises(tmp_path):
    def office_with(nodes):
        rows = [f"{name},{','.join('0' if name == other else '600' for other in nodes)}" for name in nodes]
        (tmp_path / "times.csv").write_text("\n".join([f"seconds,{','.join(nodes)}", *rows]))
        network = {"kind": "matrix", "file": str(tmp_path / "times.csv")}
        vehicle = {"id": "v", "start": {"node": "a"}, "shifts": WEEKDAYS}
        return Office(tmp_path, [vehicle], network=network)

    def between(id, origin, destination, minute):
        return ride(id, 0, 0, minute) | {"pickup": {"node": origin}, "dropoff": {"node": destination}}

    week = office_with("abc")
    week.confirm(between("soon", "c", "b", 60), between("far", "b", "c", 3 * DAY + 60))
    week.confirm(between("kept", "a", "b", 3 * DAY + 200))
    week.tick(0)
    week.store.journal.close()
    week = office_with("ab")
    assert week.alerts == ["promise_broken"] * 2
    assert week.confirm(between("new", "b", "a", 3 * DAY + 100)).confirmed
    assert week.runs(3) == {"v": ["new", "kept"]}


def test_a_yes_of_an_earlier_release_is_taken_into_the_schedule(office):
    week = office(bus("v1"), bus("v2", x=3), chargers=YARD)
    event = week.ask("quote", request=ride("a", 5, 9, 3 * DAY + 60)).confirmed
    stored = json.loads(serialisation.dump(event))
    assignments = [stored["edit"]["assignments"][0] | {"vehicle": "v2"}]
    old = {"request": stored["request"], "assignments": assignments, "charges": {"v2": []}, "until": None}
    with week.store.changing() as changes:
        week.store._record(serialisation.load(type(event), json.dumps(old)), changes)
    week.tick(1)
    assert (week.runs(3), week.alerts) == ({"v2": ["a"]}, [])
    assert week.store.memory.schedule["v2"].duties


@pytest.mark.parametrize("shifts", [WEEKDAYS, []], ids=["in shifts", "at all hours"])
def test_a_day_in_the_garage_breaks_only_the_promises_of_that_day(office, shifts):
    week = office(bus("lift", shifts=shifts), chargers=YARD)
    week.confirm(*(ride(id, 5, 9, day * DAY + 60) for day, id in [(2, "wed"), (3, "thu"), (7, "mon")]))
    garage = {"id": "lift", "absences": [{"start": at(3 * DAY - 60), "end": at(3 * DAY + 600)}]}
    assert week.what_if("vehicle", **garage) == {"thu": "broken"}
    week.send("vehicle", **garage)
    week.tick(1)
    assert (week.alerts, week.runs(2), week.runs(7)) == (
        ["promise_broken"],
        {"lift": ["wed"]},
        {"lift": ["mon"]},
    )
    assert week.confirm(ride("fri", 5, 9, 4 * DAY + 60)).confirmed
    for day in range(1, 9):
        week.tick(day * DAY)
    assert [week.picked_up(id)[1] for id in ("wed", "fri", "mon")] == [day * DAY + 60 for day in (2, 4, 7)]


def test_a_closed_date_breaks_its_promises_and_opening_it_restores_them(office):
    week = office(bus("v1"), chargers=YARD)
    week.confirm(ride("a", 5, 9, 8 * DAY + 60))
    for minute, dates in enumerate(([str(date(8))], []), 1):
        week.send("closed", dates=dates)
        week.tick(minute)
    assert (week.alerts, week.runs(8)) == (["promise_broken", "promise_restored"], {"v1": ["a"]})


def test_a_day_in_the_garage_makes_nobody_late_beside_an_idle_vehicle(office):
    week = office(bus("v1"), bus("busy"), bus("idle"), chargers=YARD)
    week.confirm(
        ride("before", 1, 2, 7 * DAY + 60, vehicle="busy"),
        ride("own", 5, 10, 8 * DAY + 60, vehicle="busy"),
        ride("a", 10, 15, 8 * DAY + 62, vehicle="v1"),
    )
    week.send("assign", id="a", vehicle=None)
    week.send("vehicle", id="v1", absences=[{"start": at(8 * DAY - 60), "end": at(8 * DAY + 600)}])
    week.tick(1)
    assert (week.runs(8), week.alerts) == ({"busy": ["own"], "idle": ["a"]}, [])


@pytest.mark.parametrize("is_tied", [False, True])
def test_a_broken_promise_speaks_of_a_tie_only_if_the_booking_has_one(office, is_tied):
    week = office(bus("v1"), bus("v2"), chargers=YARD)
    week.confirm(ride("own", -5, -40, 3 * DAY + 60, vehicle="v2"))
    week.confirm(ride("a", 5, 40, 3 * DAY + 60, vehicle="v1" if is_tied else None))
    week.send("vehicle", id="v1", absences=[{"start": at(3 * DAY - 60), "end": at(3 * DAY + 600)}])
    week.tick(1)
    (broken,) = (each for each in week.store.memory.alerts.open.values() if each.kind == "promise_broken")
    assert ("tied to" in broken.message, "No other vehicle" in broken.message) == (is_tied, False)


@pytest.mark.parametrize(
    ("has", "needs", "lack"),
    [
        ({"capacity": {"wheelchairs": 1}}, {"load": {"wheelchairs": 1}}, "the room for its wheelchairs"),
        ({"skills": ["ramp"]}, {"skills": ["ramp"]}, "the skill ramp"),
    ],
)
def test_a_broken_promise_says_what_the_vehicles_on_shift_lack(office, has, needs, lack):
    week = office(bus("v1", **has), bus("v2", capacity={"seats": 4, "wheelchairs": 0}), chargers=YARD)
    week.confirm(ride("a", 5, 10, 3 * DAY + 60, **{"load": {"seats": 0}, **needs}))
    week.send("vehicle", id="v1", absences=[{"start": at(3 * DAY - 60), "end": at(3 * DAY + 600)}])
    week.tick(1)
    (broken,) = (each for each in week.store.memory.alerts.open.values() if each.kind == "promise_broken")
    assert f"The other vehicles on shift lack {lack}. Offer another time" in broken.message


def test_a_later_promise_that_an_absence_made_late_is_on_time_again_once_that_is_removed(office):
    week = office(bus("one"), bus("two"), chargers=YARD)
    week.confirm(ride("a", 0, 5, 3 * DAY + 60), ride("b", 0, 5, 3 * DAY + 60))
    week.send("vehicle", id="two", absences=[{"start": at(3 * DAY), "end": at(4 * DAY - 480)}])
    week.tick(1)
    assert sorted(week.request(id)["late_s"] for id in "ab") == [0, 10 * 60]
    week.send("vehicle", id="two", absences=[])
    week.tick(2)
    assert [week.request(id)["late_s"] for id in "ab"] == [0, 0]
    assert week.open_alerts().count("less_late") == 1
    assert "running_late" not in week.open_alerts()


def test_a_later_days_charge_follows_a_change_in_the_day_before(office):
    week = office(bus("van", kwh=30, battery_kwh=30, end_kwh=30), chargers=YARD)
    week.confirm(ride("first", 0, 10, 2 * DAY + 60), ride("next", 0, 10, 3 * DAY + 60))
    week.confirm(ride("more", 10, 40, 2 * DAY + 120))
    week.tick(1)
    stops = week.store.memory.stops_of("van", date(3))
    (charge,) = (stop for stop in stops if stop.kind == "charge" and minutes(stop.begin) > 2 * DAY + 120)
    assert (charge.arrive_kwh, charge.charge_kwh) == pytest.approx((14, 16))


def test_running_past_the_limit_on_a_route_is_not_called_the_end_of_the_shift(office):
    day = office(van(end=km(0), max_route_min=60, kwh_per_km=0.1))
    day.confirm(ride("a", 1, 20, 1))
    day.tick(0)
    day.progress(1, "picked_up", "a")
    day.report(30, 2)
    day.tick(30)
    (alert,) = (each for each in day.store.memory.alerts.open.values() if each.kind == "shortfall")
    assert "max_route_min runs out at 09:00" in alert.message


def test_a_parcel_may_be_delivered_at_the_very_end_of_a_later_shift(office):
    day = office(van(kwh_per_km=0.2, shifts=WEEKDAYS))
    day.confirm(ride("a", 0, 20, 1))
    day.tick(0)
    day.progress(1, "picked_up", "a")
    window = {"dropoff_earliest": at(DAY + 540), "dropoff_latest": at(DAY + 600)}
    assert day.confirm({"id": "parcel", "dropoff": km(5), "required": True, **window}).confirmed
    day.tick(2)
    assert (day.eta("parcel"), day.alerts) == (DAY + 540, [])
