import json
import math

import pytest

from dispatcher.files.plan.document import load_plan, plan_document
from dispatcher.model.place import LatLon, Node, Point
from dispatcher.model.plan import Plan, PowerStep, Route, Shortfall, Stop, Totals, Unserved

START = Stop(kind="start", at=Point(0, 1), arrive=0, begin=0, depart=0, arrive_kwh=0)
CHARGE = Stop(
    kind="charge",
    id="plug",
    at=Node("007"),
    arrive=60.5,
    begin=120,
    depart=480,
    arrive_kwh=3,
    km=1,
    charge_kwh=2,
    profile=(PowerStep(120, 480, 20),),
)
END = Stop(kind="end", at=LatLon(52.5, 13.4), arrive=600, begin=600, depart=600, arrive_kwh=4, km=2)
PLAN = Plan(
    method="ilp",
    timezone="Europe/Berlin",
    objective=1.5,
    totals=Totals(km=3, charged_kwh=2, charge_hours=0.1),
    routes=(Route("van", (START, CHARGE, END)),),
    unserved=(Unserved("ride", "too_late", "Nobody is near."),),
    shortfalls=(Shortfall("van", "end_kwh", 6),),
    warnings=("Mind the gap.",),
)


@pytest.fixture
def written():
    return plan_document(PLAN)


def test_a_plan_survives_a_file(written, write):
    assert load_plan(write("plan.json", json.dumps(written)), "Europe/Berlin") == PLAN


def test_stops_hold_only_what_applies(written):
    start, charge, end = written["routes"][0]["stops"]
    assert start == {"kind": "start", "at": {"x": 0, "y": 1}, "depart": "1970-01-01T01:00:00.000000+01:00"}
    assert set(end) == {"kind", "at", "arrive", "begin", "depart", "arrive_kwh", "km"}
    assert set(charge) - set(end) == {"id", "charge_kwh", "profile"}
    assert charge["profile"] == [{"from": charge["begin"], "to": charge["depart"], "kw": 20}]


def test_an_empty_plan_still_states_its_bound_shortfalls_and_warnings():
    written = plan_document(Plan())
    assert [written[key] for key in ("format", "lower_bound", "shortfalls", "warnings")] == [1, None, [], []]


def test_a_plan_from_elsewhere_may_say_little():
    start = {"kind": "start", "at": {"x": 0, "y": 1}, "depart": "1970-01-01T01:00"}
    plan = load_plan({"routes": [{"vehicle": 7, "stops": [start]}]}, "Europe/Berlin")
    assert plan == Plan(timezone="Europe/Berlin", routes=(Route("7", (START,)),))


def test_six_totals_are_enough():
    six = {"served": 1, "vehicles_used": 1, "km": 2, "charged_kwh": 3, "revenue": 4, "energy_cost": 5}
    assert load_plan({"totals": six}).totals == Totals(**six)


def test_a_plan_that_breaks_rules_loads(written):
    written["routes"][0]["stops"][1] |= {"charge_kwh": -2, "depart": "1970-01-01T00:00Z"}
    charge = load_plan(written).routes[0].stops[1]
    assert (charge.charge_kwh, charge.begin, charge.depart) == (-2, 120, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arrive_kwh": math.nan}, ", arrive_kwh: nan is not a finite number"),
        ({"kind": "nap"}, ", kind: 'nap' is not known"),
        ({"at": [1, 2]}, ", at: [1, 2] is a bare pair"),
        ({"charged_kwh": 1}, ", charged_kwh: is an unknown key. Did you mean 'charge_kwh'?"),
        ({"id": None, "begin": None}, ": this charge stop is missing id, begin"),
    ],
)
def test_a_misshapen_stop_is_named(written, write, refusal, change, message):
    written["routes"][0]["stops"][1] |= change
    assert refusal(write("plan.json", written), load_plan).startswith(
        f"plan.json, routes 1, stops 2{message}"
    )
