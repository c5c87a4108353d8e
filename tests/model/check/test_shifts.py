import pytest

import dispatcher
from tests.on_a_line import at, km

SHIFTS = [{"start": "08:00", "end": "09:00"}, {"start": "12:00", "end": "13:00"}]


def verdict(*stops, **fields):
    """Each stop is a kind, an id, a place, the minutes of arrival and departure, and the kWh on arrival."""
    van = {"id": "v", "start": km(0), "end": km(0), "battery_kwh": 50, "initial_kwh": 30, "kwh_per_km": 1}
    calls = {stop[1]: stop for stop in stops if stop[0] == "pickup"}
    scenario = {
        "start": at(0),
        "end": at(100),
        "network": {"kind": "plane", "speed_kmh": 60},
        "vehicles": [van | {"shifts": SHIFTS, "usage_fee": 7, "capacity": 1} | fields],
        "requests": [
            {"id": id, "pickup": km(stop[2]), "pickup_time": at(stop[3]), "load": 1}
            for id, stop in calls.items()
        ],
        "chargers": [{"id": "yard", "at": km(0), "power_kw": 10}, {"id": "far", "at": km(1), "power_kw": 10}],
    }
    scenario["end"] = at(max([100, *(stop[3] for stop in calls.values())]))
    route = [{"kind": "start", "at": km(0), "depart": at(0)}]
    for kind, id, x, arrive, depart, kwh in stops:
        times = {"arrive": at(arrive), "begin": at(arrive), "depart": at(depart)}
        charge = {"charge_kwh": (depart - arrive) / 6} if kind == "charge" else {}
        route.append({"kind": kind, "id": id, "at": km(x), "arrive_kwh": kwh, **times, **charge})
    return dispatcher.check(scenario, {"routes": [{"vehicle": "v", "stops": route}]})


def broken(*stops, **fields):
    return [violation.rule for violation in verdict(*stops, **fields).violations]


FIRST = ("pickup", "a", 5, 5, 5, 25)


def home(until):
    return "end", None, 0, 10, until, 20


def test_each_shift_has_its_own_fee_and_load():
    found = verdict(FIRST, home(240), ("pickup", "b", 5, 245, 245, 15), ("end", None, 0, 250, 250, 10))
    assert (found.violations, found.objective, found.totals.vehicles_used) == ((), 14, 1)


@pytest.mark.parametrize(
    ("stops", "rule"),
    [
        ([home(239), ("pickup", "b", 5, 245, 245, 15), ("end", None, 0, 250, 250, 10)], "shift_start"),
        ([home(100), ("pickup", "b", 0, 100, 100, 20), ("end", None, 0, 100, 100, 20)], "shift_start"),
        ([home(70), ("charge", "far", 1, 71, 77, 19), ("end", None, 0, 78, 78, 19)], "shift_start"),
        ([home(10), ("pickup", "b", 5, 15, 15, 15), ("end", None, 0, 20, 20, 10)], "route_shape"),
        ([("via", None, 5, 5, 240, 25), ("end", None, 0, 245, 245, 20)], "shift_end"),
        ([("end", None, 5, 5, 5, 25)], "end"),
    ],
)
def test_work_outside_a_shift_or_a_shift_left_open_is_refused(stops, rule):
    assert broken(FIRST, *stops) == [rule]


def test_end_kwh_is_due_when_the_next_shift_starts():
    assert broken(FIRST, home(180), ("charge", "yard", 0, 180, 240, 20), end_kwh=30) == []
    assert broken(FIRST, home(186), ("charge", "yard", 0, 186, 246, 20), end_kwh=30) == ["end_kwh"]
