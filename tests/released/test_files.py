import csv
import json
import shutil

import pytest

import dispatcher
from tests.cli.in_process import run
from tests.daemons import ready_to_start
from tests.released.recorded import DATA, lost, recorded


def test_a_plan_is_still_valid_for_its_scenario_and_costs_the_same():
    plan = recorded("plan.json")
    verdict = dispatcher.check(DATA / "exported.json", DATA / "plan.json")
    assert list(verdict.violations) == []
    assert verdict.objective == pytest.approx(plan["objective"])
    assert list(lost(plan["totals"], verdict.totals)) == []
    run("check", DATA / "exported.json", DATA / "plan.json")


def lines_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_a_comparison_goes_on_in_its_folder_and_gives_the_same_table(tmp_path):
    """A run is known by a digest of the source, so other code makes it again, once."""
    ready_to_start()
    old, out = DATA / "comparison", shutil.copytree(DATA / "comparison", tmp_path / "comparison")
    command = ("compare", DATA / "two_rides.json", "--vehicles", "1,2", "--seeds", 2, "--jobs", 1)
    first, second = (json.loads(run(*command, "--out", out, "--json").stdout) for _ in range(2))

    released = recorded("comparison/comparison.json")
    assert released.keys() <= first.keys()
    kept = {key: released[key] for key in ("format", "seeds", "same_demand", "by", "best", "rows")}
    assert list(lost(kept, first)) == []
    assert (second["reused"], second["rows"]) == (4, first["rows"])
    for name in ("comparison.csv", "comparison-runs.csv"):
        assert list(lost(lines_of(old / name), lines_of(out / name))) == []
    for path in (old / "runs").iterdir():
        assert (
            list(lost(json.loads(path.read_text()), json.loads((out / "runs" / path.name).read_text()))) == []
        )
