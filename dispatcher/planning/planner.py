"""The pipeline from a scenario to its plan: problem, method, power schedule, plan."""

import gc
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from dispatcher.model.assessment.eligibility import ruled_out
from dispatcher.model.plan import Plan
from dispatcher.model.scenario import Scenario
from dispatcher.model.units import Seconds
from dispatcher.planning.methods import Budget, run_method
from dispatcher.planning.outlook import Duals, Outlook
from dispatcher.planning.output import Explainer, best_routes, plan_of
from dispatcher.planning.power import power_schedules, timing_matters
from dispatcher.planning.problem.encoding import encode
from dispatcher.planning.routing import duals_by_id
from dispatcher.planning.solution import Inserter, Solution

_TIMING_SHARE = 0.25
"""Of a time limit, which routing leaves for the timing of charges."""


class Planned(NamedTuple):
    plan: Plan
    out_of_reach: frozenset[str]
    """Vehicles whose routes could not be kept within reach of a charger."""
    duals: Duals | None


@contextmanager
def collector_paused() -> Iterator[None]:
    """Or it would walk all of the process's objects, again and again, as the plan's are made."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@collector_paused()
def make_plan(
    scenario: Scenario,
    outlook: Outlook | None = None,
    time_limit: Seconds | None = None,
    *,
    uses_it_all: bool = True,
    seed: int = 0,
) -> Planned:
    """Improving stops at `time_limit`; the plan is valid all the same.

    Without one, or without `uses_it_all`, `auto` does a fixed amount of work, so that a seed repeats.
    """
    began = time.perf_counter()
    deadline = began + (math.inf if time_limit is None else time_limit)
    routed_by = began + (deadline - began) * (1 - _TIMING_SHARE * timing_matters(scenario))
    budget = Budget(routed_by, uses_it_all, seed)

    excluded = {request.id: why for request in scenario.requests if (why := ruled_out(scenario, request))}
    encoded = encode(scenario, [each for each in scenario.requests if each.id not in excluded], outlook)
    inserter = Inserter(encoded.problem, budget.is_spent)
    solutions, bound, mip_gap = run_method(Solution(encoded), inserter, budget)
    finished = best_routes(power_schedules(solutions, deadline))
    solution = finished.solution
    plan = plan_of(finished, [*excluded.values(), *Explainer(solution, inserter).reasons()], bound)

    plan = replace(plan, mip_gap=mip_gap, solve_seconds=time.perf_counter() - began)
    stranded = (scenario.vehicles[number].id for number, tour in solution.tours.items() if tour.out_of_reach)
    duals = duals_by_id(encoded, solution.duals) if outlook and solution.duals is not None else None
    return Planned(plan, frozenset(stranded), duals)
