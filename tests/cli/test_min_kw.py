"""`convert` and `init` state the least power of AC points."""

import json

import pytest

import dispatcher
from tests.cli.in_process import run

OWN = "id,lat,lon,power_kw,min_kw\n" + "".join(
    f"c{number},60.1,24.9,{cells}\n" for number, cells in enumerate(["7.4,", "11,", "22,0", "22,1.4", "50,"])
)
AFDC = (
    "ID,Latitude,Longitude,EV Level1 EVSE Num,EV Level2 EVSE Num,EV DC Fast Count\n"
    "1,40.7,-74.0,1,,\n2,40.8,-74.0,,2,\n3,40.9,-74.0,,,4\n"
)


def location(id, power_type, volts, amps):
    connector = {"power_type": power_type, "max_voltage": volts, "max_amperage": amps}
    return {
        "id": id,
        "coordinates": {"latitude": 60.1, "longitude": 24.9},
        "evses": [{"connectors": [connector]}],
    }


OCPI = json.dumps(
    [location("a", "AC_3_PHASE", 400, 16), location("b", "AC_1_PHASE", 240, 48), location("c", "DC", 400, 50)]
)
FILES = [
    ("own.csv", OWN, [1.38, 4.14, 0, 1.4, 0]),
    ("afdc.csv", AFDC, [0.72, 1.44, 0]),
    ("ocpi.json", OCPI, [4.14, 1.44, 0]),
]


@pytest.mark.parametrize(("name", "content", "expected"), FILES, ids=[name for name, *_ in FILES])
def test_ac_points_get_six_amps_a_phase_unless_the_file_says_otherwise(tmp_path, name, content, expected):
    (tmp_path / name).write_text(content)
    converted = json.loads(run("convert", "chargers", name, "--json").stdout)["chargers"]
    run("init", "--chargers", name)
    assert [each.get("min_kw", 0) for each in converted] == expected
    assert [each.min_kw for each in dispatcher.load(tmp_path / "scenario.toml").chargers] == expected


def test_a_scenario_that_does_not_ask_for_it_gets_none(tmp_path):
    (path := tmp_path / "ocpi.json").write_text(OCPI)
    document = {
        "network": {"kind": "sphere", "speed_kmh": 30},
        "start": "2026-05-04T18:00",
        "chargers": str(path),
    }
    assert [each.min_kw for each in dispatcher.load(document).chargers] == [0, 0, 0]
