import json
from datetime import datetime
from importlib.resources import files
from itertools import pairwise

import jsonschema
import pytest

import dispatcher
from dispatcher.files.plan.document import plan_document
from scripts.support.scenarios import depot
from tests.on_a_line import solved
from tests.planning.power.test_timing import metered, parked, tariff

SCHEMAS = {
    "1.6": "v16/schemas/SetChargingProfile.json",
    "2.0.1": "v201/schemas/SetChargingProfileRequest.json",
}


def limits(payload):
    """(from, to, watts), in either version."""
    profile = payload.get("csChargingProfiles") or payload["chargingProfile"]
    schedule = profile["chargingSchedule"][0] if "evseId" in payload else profile["chargingSchedule"]
    start, periods = (
        datetime.fromisoformat(schedule["startSchedule"]).timestamp(),
        schedule["chargingSchedulePeriod"],
    )
    edges = [start + period["startPeriod"] for period in periods] + [start + schedule["duration"]]
    assert (schedule["chargingRateUnit"], periods[0]["startPeriod"], edges) == ("W", 0, sorted(set(edges)))
    return [(*span, period["limit"]) for span, period in zip(pairwise(edges), periods, strict=True)]


@pytest.mark.parametrize("version", SCHEMAS)
def test_payloads_fit_the_schema_give_the_planned_energy_and_keep_the_cap(version):
    plan = dispatcher.solve(depot(0, 8, plugs=4, curve=True))
    profiles = dispatcher.ocpp(plan, version)
    schema = json.loads(files("ocpp").joinpath(SCHEMAS[version]).read_text(encoding="utf-8-sig"))
    for each in profiles:
        jsonschema.validate(each["payload"], schema)
    spans = [span for each in profiles for span in limits(each["payload"])]
    assert {each["connector"] for each in profiles} <= {1, 2, 3, 4}
    assert {type(watts) for *_, watts in spans} == {int}
    assert sum((to - since) * watts for since, to, watts in spans) / 3.6e6 == pytest.approx(
        plan.energy.drawn_kwh, 1e-3
    )
    assert max(sum(watts for since, to, watts in spans if since <= now < to) for now, _, _ in spans) <= 32_000


def test_a_pause_is_a_limit_of_zero_and_a_saved_plan_gives_the_same():
    plan = solved([parked(needs=20)], [], [metered()], tariffs=tariff(0.5, 0.1, 0.4, 0.2))
    (profile,) = dispatcher.ocpp(plan)
    assert (profile["charger"], profile["vehicles"]) == ("post", ["van"])
    assert [watts for *_, watts in limits(profile["payload"])] == [0, 10_000, 0, 10_000]
    assert dispatcher.ocpp(plan_document(plan)) == [profile]


def test_an_unknown_version_is_refused():
    with pytest.raises(dispatcher.InputError, match=r"Use 1\.6 or 2\.0\.1"):
        dispatcher.ocpp(solved([parked()]), "2")


def test_a_vehicle_stays_on_the_connector_that_it_is_said_to_be_on():
    plan = solved([parked("a"), parked("b")], [], [metered()], tariffs=tariff(0.1))
    profiles = dispatcher.ocpp(plan, connectors={"a": 4})
    assert [(each["connector"], each["vehicles"]) for each in profiles] == [(1, ["b"]), (4, ["a"])]
