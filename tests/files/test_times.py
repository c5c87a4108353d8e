from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import pytest

from dispatcher.files.scenario.loading import load_scenario
from dispatcher.files.times import format_time, parse_time
from dispatcher.model.errors import InputError

BERLIN = ZoneInfo("Europe/Berlin")
MIDNIGHT = datetime(2026, 1, 4, 23, tzinfo=UTC)


@pytest.mark.parametrize(
    "spelling",
    [
        "2026-01-05T00:00:00",
        "2026-01-05 00:00",
        "2026-01-05",
        "2026-01-04T23:00:00.000Z",
        "2026-01-04T18:00-05:00",
        "2026-01-04 18:00:00 -0500",
        "20260104T230000Z",
        MIDNIGHT,
        datetime.fromisoformat("2026-01-05T00:00"),
        date(2026, 1, 5),
    ],
)
def test_spellings_of_one_instant_agree(spelling):
    assert parse_time(spelling, BERLIN) == MIDNIGHT.timestamp()


@pytest.mark.parametrize(
    "spelling",
    ["05/01/2026 08:00", "08:00", "2026-01-05T08.30", "2026-02-30T08:00", "9999-12-31T23:59", 1.7e9, time(8)],
)
def test_other_spellings_are_not_guessed_at(spelling):
    with pytest.raises(InputError):
        parse_time(spelling, BERLIN)


def test_a_repeated_local_time_offers_both_offsets():
    with pytest.raises(InputError, match=r"happens twice.*02:30:00\+02:00 or .*02:30:00\+01:00"):
        parse_time("2026-10-25T02:30:00", BERLIN)


def test_a_skipped_local_time_is_refused():
    with pytest.raises(InputError, match="does not exist in Europe/Berlin"):
        parse_time("2026-03-29T02:30:00", BERLIN)


def test_the_scenarios_zone_applies_in_its_tables(document):
    document["requests"][0]["pickup_time"] = "2026-01-05T00:00:00"
    scenario = load_scenario(document | {"timezone": "Europe/Berlin"})
    assert scenario.requests[0].pickup_time == MIDNIGHT.timestamp()


def test_times_are_written_with_an_offset_and_microseconds():
    assert format_time(MIDNIGHT.timestamp(), "Europe/Berlin") == "2026-01-05T00:00:00.000000+01:00"
    assert format_time(0.25, "UTC") == "1970-01-01T00:00:00.250000+00:00"
