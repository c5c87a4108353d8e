import pytest

import dispatcher
from dispatcher.files.plan.document import plan_document
from tests.brute_force import optimum, route_costs
from tests.on_a_line import checked, reasons
from tests.random_scenarios import (
    anything,
    tiny,
    tiny_in_traffic,
    tiny_on_a_matrix,
    tiny_with_a_far_group,
    tiny_with_unlike_chargers,
)


@pytest.mark.parametrize("batch", range(10))
def test_any_scenario_gets_a_plan_that_is_valid_as_written(batch, tmp_path):
    for seed in range(24 * batch, 24 * batch + 24):
        scenario = dispatcher.load(anything(seed, tmp_path))
        plan = checked(scenario)
        assert dispatcher.check(scenario, plan_document(plan)).violations == (), seed
        assert all(why.detail.endswith(".") for why in plan.unserved), seed


def is_optimal(scenario, seed):
    """Also holds the bound, the required requests and the reasons against the brute force."""
    scenario = dispatcher.load(scenario)
    plan, tables = checked(scenario), route_costs(scenario)
    most_required, best = optimum(scenario, tables)
    left_out = reasons(plan)
    assert sum(each.required and each.id not in left_out for each in scenario.requests) == most_required, seed
    assert plan.lower_bound - 1e-4 <= best, seed
    assert scenario.traffic or best <= plan.objective + 1e-4, seed  # whole minutes may miss a little
    for request, reason in left_out.items():
        possible = any(request in served for costs in tables for served in costs)
        assert possible == (reason in ("fleet_busy", "unprofitable")), (seed, request)
    return plan.objective <= best + 1e-3


def test_brute_force_lies_between_the_bound_and_the_plan_and_nearly_always_equals_the_plan():
    assert sum(is_optimal(tiny(seed), seed) for seed in range(70)) >= 68


@pytest.mark.parametrize(
    ("draw", "count"), [(tiny_with_a_far_group, 8), (tiny_in_traffic, 30), (tiny_with_unlike_chargers, 15)]
)
def test_far_groups_jams_and_unlike_chargers_are_planned_as_the_brute_force_would(draw, count):
    assert [seed for seed in range(count) if not is_optimal(draw(seed), seed)] == []


def test_ways_by_other_requests_are_found_on_a_matrix(tmp_path):
    assert [seed for seed in range(30) if not is_optimal(tiny_on_a_matrix(seed, tmp_path), seed)] == []
