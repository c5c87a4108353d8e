from dataclasses import astuple
from datetime import datetime

import pytest

import dispatcher
from dispatcher.files.records import record_document
from dispatcher.files.tables.conversion import table_csv
from dispatcher.files.times import brief_time
from dispatcher.model.errors import InputError
from dispatcher.model.recurrence import shifts_between

ZONE = "Europe/Berlin"
VAN = {"id": "v", "start": {"x": 0, "y": 0}, "battery_kwh": 9, "initial_kwh": 9, "kwh_per_km": 1}
HEADER = "id,start_x,start_y,battery_kwh,initial_kwh,kwh_per_km,shifts\n"


def load(start="2026-03-28T12:00", **tables):
    network = {"kind": "plane", "speed_kmh": 60}
    return dispatcher.load({"timezone": ZONE, "start": start, "network": network, **tables})


def written(path, text):
    path.write_text(text)
    return str(path)


def brief(time):
    return brief_time(time, ZONE)[8:].replace(":00+", "+")[:-3]


@pytest.mark.parametrize(
    ("start", "shifts", "expected"),
    [
        ("2026-03-28T12:00", "22:00-06:00", ["28T22:00+01", "29T06:00+02"]),
        ("2026-03-28T12:00", "02:30-06:00", ["29T03:00+02", "29T06:00+02"]),
        ("2026-03-28T12:00", "02:10-02:50", []),
        ("2026-10-24T12:00", "02:30-06:00", ["25T02:30+02", "25T06:00+01"]),
        ("2026-01-10T03:00", "mon-fri 22:00-06:00", ["09T22:00+01", "10T06:00+01"]),
        ("2026-01-10T03:00", "sat 08:00-08:00", ["10T08:00+01", "11T08:00+01"]),
    ],
)
def test_the_shifts_of_one_day(start, shifts, expected):
    scenario = load(start, vehicles=[VAN | {"shifts": shifts}])
    found = shifts_between(scenario.vehicles[0], scenario.start, scenario.start + 22 * 3600, ZONE)
    assert [brief(time) for shift in found for time in (shift.start, shift.end)] == expected


@pytest.mark.parametrize(
    "cell", ["mon-fri 06:00-14:00; sat 08:00-24:00", "2026-01-05T06:00/2026-01-05T14:00"]
)
def test_shifts_are_read_back_as_written(cell, tmp_path):
    vehicles = load(vehicles=written(tmp_path / "a.csv", f"{HEADER}v,0,0,9,9,1,{cell}\n")).vehicles
    assert vehicles[0].shifts
    assert load(vehicles=[record_document(vehicles[0], ZONE)]).vehicles == vehicles
    assert (
        load(vehicles=written(tmp_path / "b.csv", table_csv("vehicles", vehicles, ZONE))).vehicles == vehicles
    )


def test_a_column_of_shifts_that_means_something_else_is_ignored_with_a_warning(tmp_path):
    scenario = load(vehicles=written(tmp_path / "a.csv", f"{HEADER}v,0,0,9,9,1,early\n"))
    assert scenario.vehicles[0].shifts == ()
    assert "column 'shifts' is ignored" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"shifts": "sun 22:00-06:00; mon 05:00-09:00"}, "shifts 1 and 2 overlap"),
        ({"shifts": "06:00-14:00", "shift_end": "2026-04-01T00:00"}, "together with shift_end"),
        ({"shifts": "mo-fry 06:00-14:00"}, "'fry' is not a day"),
        ({"shifts": "06:00-25:00"}, "not a time on the clock"),
        ({"shifts": [{"start": "06:00", "end": "2026-04-01T00:00"}]}, "one clock time and one full time"),
        ({"shifts": [{"start": "2026-04-01", "end": "2026-04-02", "days": ["mon"]}]}, "does not repeat"),
        ({"shifts": "2026-04-01T09:00/2026-04-01T08:00"}, "does not end after it starts"),
    ],
)
def test_bad_shifts_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        load(vehicles=[VAN | fields])


def test_series_repeat_on_their_days_and_across_a_skipped_hour(tmp_path):
    prices = "from,price_per_kwh,days\n02:30,0.1,\n07:00,0.5,mon-fri\n07:00,0.2,sat sun\n"
    traffic = "from,factor,days\n07:00,2,mon\n09:00,1,mon\n"
    scenario = load(
        tariffs={"grid": written(tmp_path / "p.csv", prices)}, traffic=written(tmp_path / "t.csv", traffic)
    )
    assert [(brief(step.since), step.price_per_kwh) for step in scenario.tariffs["grid"][:5]] == [
        ("28T07:00+01", 0.2),
        ("29T03:00+02", 0.1),
        ("29T07:00+02", 0.2),
        ("30T02:30+02", 0.1),
        ("30T07:00+02", 0.5),
    ]
    assert [brief(step.since) for step in scenario.traffic[:3]] == [
        "23T09:00+01",
        "30T07:00+02",
        "30T09:00+02",
    ]
    rows = [record_document(step, ZONE) for step in scenario.repeating_tariffs["grid"]]
    assert load(tariffs={"grid": rows}).tariffs == scenario.tariffs


def test_dated_rows_take_the_place_of_repeating_ones():
    rows = [{"from": "06:00", "factor": 2}, {"from": "2026-03-29T01:00", "factor": 3}]
    rows.append({"from": datetime.fromisoformat("2026-03-29T09:00+02:00"), "factor": 4})
    assert [step.factor for step in load(traffic=rows).traffic[:4]] == [2, 3, 4, 2]


def series_in(tmp_path, kind, text):
    path = written(
        tmp_path / "a.csv", text.replace("VALUE", "factor" if kind == "traffic" else "price_per_kwh")
    )
    scenario = load(traffic=path) if kind == "traffic" else load(tariffs={"grid": path})
    return scenario.traffic or scenario.tariffs["grid"], " ".join(scenario.warnings)


@pytest.mark.parametrize("kind", ["traffic", "tariff"])
@pytest.mark.parametrize(
    ("with_ends", "steps"),
    [
        ("from,to,VALUE\n22:00,06:00,2", "22:00,2,\n06:00,USUAL,"),
        ("from,to,VALUE,days\n22:00,06:00,2,fri-sun", "22:00,2,fri-sun\n06:00,USUAL,sat-mon"),
        ("from,VALUE,Day of week\n07:00-09:00,2,Mon", "07:00,2,mon\n09:00,USUAL,mon"),
        (
            "from,to,VALUE,days\n07:00,09:00,2,mon-fri\n09:00,12:00,3,mon",
            "07:00,2,mon-fri\n09:00,3,mon\n09:00,USUAL,tue-fri\n12:00,USUAL,mon",
        ),
        (
            "from,to,VALUE,days\n00:00,07:00,2,mon-fri\n07:00,00:00,3,mon-fri",
            "00:00,2,mon-fri\n07:00,3,mon-fri\n00:00,USUAL,sat",
        ),
    ],
)
def test_rows_that_repeat_end_on_the_right_days(tmp_path, kind, with_ends, steps):
    steps = steps.replace("USUAL", "1" if kind == "traffic" else "")
    assert series_in(tmp_path, kind, with_ends) == series_in(tmp_path, kind, f"from,VALUE,days\n{steps}")


@pytest.mark.parametrize("kind", ["traffic", "tariff"])
def test_a_row_within_another_on_some_days_is_warned_of_once(tmp_path, kind):
    _, warnings = series_in(tmp_path, kind, "from,to,VALUE,days\n00:00,24:00,2,\n16:00,19:00,3,mon-fri")
    assert warnings.count("begins before line 2 ends") == 1


def test_working_hours_under_another_name_are_warned_of(tmp_path):
    text = HEADER.replace("shifts", "Rota") + "v,0,0,9,9,1,Mon-Fri 06:00-14:00"
    assert "'Rota' holds times" in load(vehicles=written(tmp_path / "a.csv", text)).warnings[0]


@pytest.mark.parametrize("kind", ["traffic", "tariff"])
@pytest.mark.parametrize(
    "text", ["from,VALUE,days\n2026-03-28T07:00,2,3\n", "date,from,VALUE,days\n2026-03-28,07:00,2,Saturday\n"]
)
def test_days_beside_dates_are_ignored_with_a_warning(tmp_path, kind, text):
    steps, warnings = series_in(tmp_path, kind, text)
    assert (brief(steps[0].since), *astuple(steps[0])[1:]) == ("28T07:00+01", 2, ())
    assert "column 'days' is ignored" in warnings


@pytest.mark.parametrize("kind", ["traffic", "tariff"])
def test_a_misspelt_day_does_not_make_a_row_hold_all_week(tmp_path, kind):
    with pytest.raises(InputError, match="'fry' is not a day"):
        series_in(tmp_path, kind, "from,to,VALUE,days\n07:00,09:00,2,mon-fry\n")


def test_a_misspelt_shift_is_an_error_unless_other_columns_give_the_hours(tmp_path):
    row = "v,0,0,9,9,1,mo-fry 06:00-14:00"
    with pytest.raises(InputError, match="'fry' is not a day"):
        load(vehicles=written(tmp_path / "a.csv", f"{HEADER}{row}\n"))
    scenario = load(
        vehicles=written(tmp_path / "b.csv", f"{HEADER.strip()},shift_end\n{row},2026-03-28T14:00\n")
    )
    assert (scenario.vehicles[0].shifts, brief(scenario.vehicles[0].shift_end)) == ((), "28T14:00+01")
    assert "column 'shifts' is ignored" in scenario.warnings[0]
