import json

import pytest

import dispatcher
from tests.on_a_line import checked

NEED_TIMED_CHARGING = {"cheap-hour.json", "ready-for-tomorrow.json", "site-cap.json"}


@pytest.mark.parametrize(
    ("folder", "key", "allowed"),
    [
        ("traps", "optimum", 0),
        ("slack", "optimum", 0),
        ("paper", "problem1_optimum", 0.01),
        ("tight", "best_known", 0.05),
    ],
)
def test_plans_are_valid_and_near_the_reference(shared, folder, key, allowed):
    for line in (shared / "cases" / folder / "expected.jsonl").read_text().splitlines():
        reference = json.loads(line)
        plan = checked(dispatcher.load(shared / "cases" / folder / reference["case"]), method="ilp")
        if reference["case"] not in NEED_TIMED_CHARGING:
            assert plan.objective <= reference[key] + allowed * abs(reference[key]) + 1e-3, reference
        if key == "optimum":
            assert plan.objective >= reference[key] - 1e-3, reference
