"""What each option does to the scenario, and which runs it leaves valid."""

import json
import shutil
from collections import Counter
from statistics import fmean

import pytest

from dispatcher.files.scenario.bundled import BUNDLED_DAY
from dispatcher.model.errors import InputError
from scripts.support.scenarios import at
from sim.compare.axes import read_axes
from sim.compare.runs import job as jobs
from sim.compare.runs.demand import with_drawn_demand
from sim.compare.variants import variants_of
from tests.on_a_line import charger, line, minutes, request, van
from tests.sim.compare.comparisons import invoke, write_day


def varied(day, *keys):
    return [each.scenario for each in variants_of(day, read_axes({}, keys))]


def ids(records):
    return [each.id for each in records]


def key_of(day, *keys):
    return jobs.jobs_for(variants_of(day, read_axes({}, keys))[0], 1, True)[0].key


def test_a_fleet_keeps_its_mix_and_holds_every_smaller_one(tmp_path):
    day = write_day(tmp_path, vehicles=[van(id) for id in ("pod1", "pod2", "cab1", "cab2")])
    assert [ids(each.vehicles) for each in varied(day, "vehicles=2,3,4,6")] == [
        ["pod1", "cab1"],
        ["pod1", "pod2", "cab1"],
        ["pod1", "pod2", "cab1", "cab2"],
        ["pod1", "pod2", "cab1", "cab2", "pod1#2", "cab1#2"],
    ]


def test_a_vehicle_that_a_request_names_is_kept(tmp_path):
    day = write_day(
        tmp_path, vehicles=[van(id) for id in "abc"], requests=[request(id, 0, 5, vehicle=id) for id in "bc"]
    )
    assert ids(varied(day, "vehicles=2")[0].vehicles) == ["b", "c"]
    with pytest.raises(InputError, match="1 is too few, as requests name b, c"):
        varied(day, "vehicles=1")


def test_a_tariff_is_a_name_a_price_or_a_file_and_leaves_public_chargers_alone(tmp_path):
    (prices := tmp_path / "spot.csv").write_text(f"from,price_per_kwh\n{at(0)},0.07\n")
    tariffs = {name: [{"from": at(0), "price_per_kwh": 0.3}] for name in ("day", "night")}
    chargers = [charger("own", price=None, tariff="day"), charger("public", price=0.6)]
    night, flat, spot = varied(
        write_day(tmp_path, tariffs=tariffs, chargers=chargers), f"tariff=night,0.25,{prices}"
    )
    assert [(each.tariff, each.price_per_kwh) for each in night.chargers] == [("night", None), (None, 0.6)]
    assert [(each.tariff, each.price_per_kwh) for each in flat.chargers] == [(None, 0.25), (None, 0.6)]
    assert [step.price_per_kwh for step in spot.tariffs[spot.chargers[0].tariff]] == [0.07]


def test_a_tariff_that_begins_too_late_is_warned_of(tmp_path):
    tariffs = {"late": [{"from": at(600), "price_per_kwh": 0.3}]}
    (late,) = varied(write_day(tmp_path, tariffs=tariffs, chargers=[charger(price=None)]), "tariff=late")
    assert "so nobody charges then at post" in late.warnings[0]


def test_last_years_prices_and_a_decimal_comma_are_warned_of(tmp_path):
    tariffs = {"old": [{"from": at(-500_000 + 60 * n), "price_per_kwh": 0.1 * n} for n in range(3)]}
    old, _, dear = varied(write_day(tmp_path, tariffs=tariffs, chargers=[charger()]), "tariff=old,0,25")
    assert "tariffs.old: ends long before the start" in old.warnings[0]
    assert "Write decimals with a point" in dear.warnings[0]


def test_a_field_changes_in_all_records_in_one_or_by_pattern(tmp_path):
    day = write_day(tmp_path, chargers=[charger("yard.1"), charger("yard.2"), charger("mall", max_kwh=9)])
    keys = "plugs=2", "chargers.yard.1.plugs=5", "chargers.yard*.power_kw=11", "chargers.max_kwh=none"
    chargers = varied(day, *keys)[0].chargers
    assert [(each.plugs, each.power_kw, each.max_kwh) for each in chargers] == [
        (5, 11, None),
        (2, 11, None),
        (2, 60, None),
    ]


def test_another_battery_begins_as_full_unless_that_is_varied_too(tmp_path):
    day = write_day(tmp_path, vehicles=[van(kwh=30, end_kwh=20)])
    fleet = varied(day, "vehicles.battery_kwh=20", "vehicles=2")[0].vehicles
    assert [(each.battery_kwh, each.initial_kwh, each.end_kwh) for each in fleet] == [(20, 15, 10)] * 2
    (vehicle,) = varied(day, "vehicles.initial_kwh=70", "vehicles.battery_kwh=80")[0].vehicles
    assert (vehicle.initial_kwh, vehicle.end_kwh) == (70, 40)


def test_top_level_settings_and_whole_tables_can_be_varied(tmp_path):
    (tmp_path / "other.json").write_text(json.dumps([van("other")], default=str))
    keys = (
        "network.speed_kmh=20",
        "costs.per_km=0.5",
        "simulation.travel_noise=0.1",
        "vehicles.file=other.json",
    )
    (changed,) = varied(write_day(tmp_path), *keys)
    assert (changed.network.speed_kmh, changed.costs.per_km, changed.costs.drive_per_hour) == (20, 0.5, 6)
    assert (changed.simulation.travel_noise, ids(changed.vehicles)) == (0.1, ["other"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vehicles 1,0", "--vehicles: '0' is not a fleet's size"),
        ("--vehicles 1,,2", "--vehicles: has an empty value"),
        ("--plugs 1 --plugs 1", "--plugs: has '1' twice"),
        ("--plugs 1,1.5", "--plugs, for 'post', plugs: '1.5' is not a whole number"),
        ("--tariff spot", "'spot' is not one of the scenario's tariffs"),
        ("--method ilp,mip", "Use it only with solve"),
        ("--method best", "There is no method 'best'"),
        ("--vary costs.per_km", "is not KEY=VALUES"),
        ("--vary cost.per_km=1", "Did you mean 'costs'?"),
        ("--vary costs.per_kn=1", "Did you mean 'per_km'?"),
        ("--vary costs.per_km=1,-1", "is too low"),
        ("--vary vehicles.batery_kwh=9", "Did you mean 'battery_kwh'?"),
        ("--vary vehicles.vann.usage_fee=9", "Did you mean 'van'?"),
        ("--vary vehicles.reserve_kwh=99", "above battery_kwh"),
        ("--vary sites.max_kw=9", "the scenario has no sites"),
        ("--vary chargers.site=yard", "'yard' is not among the sites"),
        ("--vary dispatch.time_limit_s=1,2", "a replay ignores this"),
        ("--vary tariffs.gird=a.csv", "the scenario has no such tariff"),
        ("--vary vehicles.shift_end=2001-01-01", "before the scenario's start"),
        ("--out results.csv", "looks like a file"),
        ("--by proft", "Did you mean 'profit'?"),
        ("--jobs 2 --scheduler tcp://127.0.0.1:1", "Keep one"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_run_or_written(tmp_path, options, message):
    with pytest.raises(InputError) as refusal:
        invoke(write_day(tmp_path), "--out", tmp_path / "out", *options.split())
    assert message in str(refusal.value)
    assert not (tmp_path / "out").exists()


def test_drawn_days_differ_and_keep_the_demand_on_average():
    rides = [request(f"r{n}", n, 10 + n, until=15 + n, booked_at=at(5 + n)) for n in range(50)]
    scenario = line([van()], [*rides, request("duty", 0, 30, required=True)], end=at(64))
    days = [with_drawn_demand(scenario, seed).requests for seed in range(1, 101)]
    assert with_drawn_demand(scenario, 1).requests == days[0] != days[1]
    assert fmean(map(len, days)) == pytest.approx(51, abs=2)
    for *drawn, duty in days:
        assert duty == scenario.requests[-1]
        assert max(Counter(ids(drawn)).values()) == 1
        for ride in drawn:
            assert abs(minutes(ride.pickup_time) - 10 - ride.pickup.x) <= 15
            assert scenario.start <= ride.pickup_time <= ride.latest <= scenario.end
            assert (ride.latest - ride.pickup_time, ride.pickup_time - ride.booked_at) == (300, 300)


def test_a_run_is_known_by_what_it_replays_however_that_is_spelt(tmp_path):
    day = write_day(tmp_path)
    assert key_of(day) == key_of(day, "vehicles=1", "chargers.power_kw=60.0", "costs.per_km=0")
    assert len({key_of(day), key_of(day, "vehicles=2"), key_of(day, "network.speed_kmh=50")}) == 3


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("prices.csv", "0.34", "0.35"),
        ("streets.json", '"length":', '"length":1'),
        ("day.toml", "= 75", "= 76"),
    ],
)
def test_a_change_in_any_file_of_the_scenario_outdates_its_runs(tmp_path, name, old, new):
    day = shutil.copytree(BUNDLED_DAY.parent, tmp_path / "city") / "day.toml"
    assert key_of(day) == (before := key_of(BUNDLED_DAY))
    day.with_name(name).write_text(day.with_name(name).read_text().replace(old, new, 1))
    assert key_of(day) != before


def test_another_version_outdates_every_run_and_may_not_work_for_this_one(tmp_path, monkeypatch):
    day = write_day(tmp_path)
    before, other = key_of(day), {**jobs.this_build(), "dispatcher": "9.9"}
    monkeypatch.setattr(jobs, "this_build", lambda: other)
    assert key_of(day) != before
    (foreign,) = jobs.jobs_for(variants_of(day, {})[0], 1, True)
    assert jobs.run(foreign).cause.endswith("not 9.9.")
