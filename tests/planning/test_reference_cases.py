import pytest

import dispatcher
from scripts.support.data import references
from tests.on_a_line import checked


@pytest.mark.parametrize(
    ("kind", "key", "method", "allowed"),
    [
        ("traps", "optimum", "auto", 0),
        ("slack", "optimum", "auto", 0),
        ("paper", "problem1_optimum", "auto", 0),
        ("tight", "best_known", "auto", 0.005),
        ("tight", "best_known", "ilp", 0.05),
    ],
)
def test_plans_are_valid_and_near_the_reference(shared, kind, key, method, allowed):
    for case, values in references(shared / "cases", kind):
        plan = checked(dispatcher.load(case), method=method)
        assert plan.objective <= values[key] + allowed * abs(values[key]) + 1e-3, values
        if key == "optimum":
            assert plan.objective >= values[key] - 1e-3, values
        if method == "auto":
            assert plan.lower_bound <= values[key] + 1e-3, values
        if kind == "slack":
            assert plan.lower_bound == plan.objective
