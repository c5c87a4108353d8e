import json
from pathlib import Path

import pytest

from dispatcher.files.issues import Issues
from dispatcher.files.scenario.loading import load_scenario
from dispatcher.files.tables.conversion import read_table
from dispatcher.model.errors import InputError


@pytest.fixture
def document():
    """A valid scenario on a plane, for a test to bend."""
    origin = {"x": 0, "y": 0}
    return {
        "network": {"kind": "plane", "speed_kmh": 60},
        "vehicles": [{"id": "van", "start": origin, "battery_kwh": 50, "initial_kwh": 20, "kwh_per_km": 0.2}],
        "requests": [{"id": "ride", "pickup": {"x": 3, "y": 4}, "pickup_time": "1970-01-01T08:00:00"}],
        "chargers": [{"id": "plug", "at": origin, "power_kw": 22}],
    }


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        if isinstance(content, dict | list):
            content = json.dumps(content)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def issues():
    return Issues()


@pytest.fixture
def read(write, issues):
    """A table's records, from a path or from the content of a file. Its warnings go to `issues`."""

    def read(kind, content, local="UTC", name="table.csv", **settings):
        path = content if isinstance(content, Path) else write(name, content)
        return read_table(kind, {"file": str(path), **settings}, local, issues)

    return read


@pytest.fixture
def refusal(tmp_path):
    """The message with which a source is refused, less the temporary folder."""

    def refusal(source, load=load_scenario):
        with pytest.raises(InputError) as caught:
            load(source)
        return str(caught.value).replace(f"{tmp_path}/", "")

    return refusal
