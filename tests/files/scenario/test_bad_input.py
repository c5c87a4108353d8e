import math

import pytest

EARLY, LATE = "1970-01-01T07:00:00", "1970-01-01T09:00:00"


@pytest.mark.parametrize(
    ("table", "field", "value", "problem"),
    [
        ("vehicles", "reserve_kw", 1, "unknown key. Did you mean 'reserve_kwh'?"),
        ("vehicles", "initial_kwh", 80, "above battery_kwh"),
        ("vehicles", "reserve_kwh", 51, "above battery_kwh"),
        ("vehicles", "end_kwh", 51, "above battery_kwh"),
        ("vehicles", "battery_kwh", 0, "more than 0"),
        ("vehicles", "battery_kwh", None, "missing"),
        ("vehicles", "kwh_per_km", math.nan, "not a finite number"),
        ("vehicles", "capacity", math.inf, "not a finite number"),
        ("vehicles", "usage_fee", True, "true is not a number"),
        ("vehicles", "charge_curve", "fast", "not a curve"),
        ("vehicles", "charge_curve", "0.5:10 0.5:20", "both 10 kW and 20 kW"),
        ("requests", "pickup", [3, 4], "bare pair"),
        ("requests", "pickup", "home", "not a place"),
        ("requests", "pickup", {"x": 3}, "has x but no y"),
        ("requests", "pickup", {"x": 3, "y": 4, "node": 1}, "not one place"),
        ("requests", "pickup", {"lat": 3, "lon": 4}, "a plane network takes x and y"),
        ("requests", "pickup", {"lat": -122.4, "lon": 37.8}, "look swapped"),
        ("requests", "pickup", {"lat": 10, "lon": 200}, "not on Earth"),
        ("requests", "pickup_latest", EARLY, "is before pickup_time"),
        ("requests", "revenue", 1e300, "too large"),
        ("requests", "revenue", 10**400, "too large"),
        ("requests", "load", -1, "0 or more"),
        ("requests", "service_min", -1, "0 or more"),
        ("requests", "service_min", 1e11, "too high"),
        ("requests", "required", "maybe", "neither true nor false"),
        ("requests", "vehicle", "vans", "Did you mean 'van'?"),
        ("chargers", "power_kw", 1e-300, "too near to 0"),
        ("chargers", "plugs", 1.5, "not a whole number"),
        ("chargers", "tariff", "grid", "not among the tariffs"),
        ("chargers", "site", "yard", "not among the sites"),
    ],
)
def test_a_bad_field_is_named_with_its_file_and_record(
    document, write, refusal, table, field, value, problem
):
    record = document[table][0]
    record[field] = value
    (line,) = refusal(write("day.json", document)).splitlines()
    assert line.startswith(f"day.json, {table} record 1 (id '{record['id']}'), {field}: ")
    assert problem in line


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format: format 2 is not supported"),
        ({"request": []}, "request: is an unknown key. Did you mean 'requests'?"),
        (
            {"timezone": "Berlin"},
            "timezone: 'Berlin' is not an IANA time zone. Did you mean 'Europe/Berlin'?",
        ),
        ({"timezone": "Europe"}, "timezone: 'Europe' is not an IANA time zone"),
        ({"start": LATE, "end": EARLY}, f"end: {EARLY}+00:00 is before start"),
        ({"end": "1970-01-01T01:00:00"}, "end: is before work starts"),
        ({"network": None}, "network: is missing"),
        ({"network": {"kind": "osrm", "url": "localhost"}}, "network.url: is not the address of a server"),
        ({"network": {"kind": "matrix"}}, "network.file: is missing"),
        ({"sites": {"file": "a.csv", "shet": 1}}, "sites, shet: is an unknown key. Did you mean 'sheet'?"),
        ({"sites": {"file": "a.csv", "encoding": "hex"}}, "sites, encoding: 'hex' is not an encoding"),
        ({"sites": {"file": "a.csv", "columns": {"Name": "id"}}}, "sites: columns: 'Name', left of the ="),
        ({"network": {"kind": "flat"}}, "network: kind 'flat' is not known"),
        ({"network": {"kind": "plane", "speed_kmh": 0}}, "network.speed_kmh: 0 is too low"),
        (
            {"network": {"kind": "plane", "speed": 9}},
            "network.speed: is an unknown key. Did you mean 'speed_kmh'",
        ),
        ({"dispatch": {"backend": "cplex"}}, "dispatch.backend: 'cplex' is not known"),
        ({"dispatch": {"step_s": 0}}, "dispatch.step_s: 0 is too low"),
        ({"costs": {"per_km": -1}}, "costs.per_km: -1 is too low"),
        ({"sites": {"id": "yard"}}, "sites: {'id': 'yard'} is not a table"),
        ({"sites": [5]}, "sites record 1: 5 is not a record"),
        ({"sites": [{"id": 1.5}]}, "sites record 1 (id 1.5), id: 1.5 is not text"),
        ({"sites": "gone.csv"}, "sites: gone.csv: there is no such file"),
        ({"tariffs": "prices.csv"}, "tariffs: each tariff needs a name"),
        ({"traffic": [{"from": EARLY, "factor": 0}]}, "traffic record 1, factor: 0 is too low"),
        (
            {"traffic": [{"from": EARLY, "factor": n} for n in (1, 2)]},
            "traffic record 2, from: is the same instant",
        ),
    ],
)
def test_a_bad_setting_is_named(document, refusal, change, message):
    (line,) = refusal(document | change).splitlines()
    assert line.startswith(f"scenario, {message}")


def test_a_duplicate_id_names_both_records(document, refusal):
    message = refusal(document | {"sites": [{"id": 1}, {"id": "1"}]})
    assert "record 2 (id '1'), id: '1' is a duplicate of the id at scenario, sites record 1" in message


def test_a_shift_may_not_end_before_it_begins(document, refusal):
    document["vehicles"][0]["shift_end"] = EARLY
    assert "shift_end: 1970-01-01T07:00:00+00:00 is before the start" in refusal(document | {"start": LATE})
    document["vehicles"][0]["shift_start"] = LATE
    assert "shift_end: 1970-01-01T07:00:00+00:00 is before shift_start" in refusal(document)


def test_a_bad_curve_point_is_counted_from_one(document, refusal):
    document["vehicles"][0]["charge_curve"] = [{"soc": 0, "kw": 50}, {"soc": 80, "kw": 20}]
    assert refusal(document).endswith("charge_curve 2, soc: 80 is too high. Make it 1 or less.")


def test_faults_come_together_and_the_excess_is_counted(document, refusal):
    document["costs"] = {"per_km": -1}
    document["sites"] = [{"id": number, "max_kw": -1} for number in range(24)]
    lines = refusal(document).splitlines()
    assert "costs.per_km" in lines[0]
    assert "max_kw" in lines[9]
    assert lines[10:] == ["... and 15 more."]


@pytest.mark.parametrize(
    ("name", "content", "problem"),
    [
        ("day.toml", " \n", "is empty"),
        ("day.toml", "a = 1\nb =\n", "line 2"),
        ("day.toml", b"PK\x03\x04\0\0", "not UTF-8 text"),
        ("day.toml", b"a = 1\nb = '\xe9'", "line 2: byte 0xe9"),
        ("day.json", '{\n"a": }', "line 2, column 6: not valid JSON"),
        ("day.json", '{"end": 1, "end": 2}', "'end' twice"),
        ("day.json", "[1]", "a scenario is one object"),
        pytest.param("day.json", "[" * 100_000, "too deep", id="deep"),
        pytest.param("day.json", "9" * 5000, "too long", id="long"),
        ("day.csv", "id\n1\n", "holds one table"),
    ],
)
def test_a_broken_file_is_named(write, refusal, name, content, problem):
    message = refusal(write(name, content))
    assert message.startswith(name)
    assert problem in message


def test_a_source_that_is_no_file_is_refused(tmp_path, refusal):
    assert "no such file" in refusal(tmp_path / "gone.toml")
    assert "is a folder" in refusal(tmp_path)
    assert "is not a scenario" in refusal(None)
