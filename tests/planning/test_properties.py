import pytest

import dispatcher
from dispatcher.files.plan.document import plan_document
from tests.brute_force import optimum, route_costs
from tests.on_a_line import checked, reasons
from tests.random_scenarios import anything, tiny


@pytest.mark.parametrize("batch", range(10))
def test_any_scenario_gets_a_plan_that_is_valid_as_written(batch, tmp_path):
    for seed in range(24 * batch, 24 * batch + 24):
        scenario = dispatcher.load(anything(seed, tmp_path))
        plan = checked(scenario)
        assert dispatcher.check(scenario, plan_document(plan)).violations == (), seed
        assert all(why.detail.endswith(".") for why in plan.unserved), seed


def test_brute_force_lies_between_the_bound_and_the_plan_and_nearly_always_equals_the_plan():
    optimal = 0
    for seed in range(70):
        scenario = dispatcher.load(tiny(seed))
        plan, tables = checked(scenario), route_costs(scenario)
        most_required, best = optimum(scenario, tables)
        left_out = reasons(plan)
        assert (
            sum(each.required and each.id not in left_out for each in scenario.requests) == most_required
        ), seed
        assert plan.lower_bound - 1e-4 <= best <= plan.objective + 1e-4, seed
        optimal += plan.objective <= best + 1e-4
        for request, reason in left_out.items():
            possible = any(frozenset([request]) in costs for costs in tables)
            assert possible == (reason in ("fleet_busy", "unprofitable")), (seed, request)
    assert optimal >= 68
