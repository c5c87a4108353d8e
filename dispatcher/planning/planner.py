"""One plan for one scenario."""

import gc
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from dispatcher.model.assessment.eligibility import ruled_out
from dispatcher.model.assessment.energy import energy_of
from dispatcher.model.assessment.shortfalls import shortfalls_of
from dispatcher.model.plan import Plan
from dispatcher.model.scenario import Scenario
from dispatcher.model.units import Seconds
from dispatcher.planning.methods.auto import Allowance, improve
from dispatcher.planning.methods.ilp import iterative_lp
from dispatcher.planning.methods.nearest import nearest_vehicle
from dispatcher.planning.methods.paper.printed import as_printed
from dispatcher.planning.methods.paper.scope import require_fixed_times_and_flat_prices
from dispatcher.planning.methods.tlp import two_stage_lp
from dispatcher.planning.outlook import Duals, Outlook
from dispatcher.planning.output.finishing import finish
from dispatcher.planning.output.reasons import Explainer
from dispatcher.planning.power.schedule import timing_matters
from dispatcher.planning.problem.encoding import encode
from dispatcher.planning.routing.graph import by_id
from dispatcher.planning.solution.insertion import Inserter
from dispatcher.planning.solution.priority_repair import share_plugs
from dispatcher.planning.solution.solution import Draft

_TIMING_SHARE = 0.25
"""Of a time limit, which routing leaves for the timing of charges."""
_METHODS = {"auto": iterative_lp, "ilp": iterative_lp, "tlp": two_stage_lp, "nearest": nearest_vehicle}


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

    def out_of_time() -> bool:
        return time.perf_counter() > routed_by

    unserved = {request.id: why for request in scenario.requests if (why := ruled_out(scenario, request))}
    encoded = encode(
        scenario, [request for request in scenario.requests if request.id not in unserved], outlook
    )
    inserter = Inserter(encoded.problem, out_of_time)
    draft, dispatch, mip_gap, bound = Draft(encoded), scenario.dispatch, None, None
    if dispatch.method == "mip" or dispatch.as_printed:
        require_fixed_times_and_flat_prices(encoded, "--as-printed" if dispatch.as_printed else "mip")
    if dispatch.method == "mip":
        from dispatcher.planning.methods.paper.mip import solve_mip  # cvxpy is slow to import

        draft, mip_gap = solve_mip(draft, None if time_limit is None else deadline - time.perf_counter())
    elif not scenario.vehicles or not encoded.requests:
        draft = share_plugs(draft, out_of_time)
    elif dispatch.as_printed:
        draft = as_printed(draft, reserves_always=dispatch.method == "tlp")
    else:
        draft = _METHODS[dispatch.method](draft, inserter, out_of_time)
    drafts = [draft]
    if dispatch.method_run == "auto":
        improved, bound = improve(draft, inserter, Allowance(routed_by, uses_it_all, seed))
        drafts = drafts if improved is draft else [improved, draft]

    draft, maybe_routes, objective, totals = finish(drafts, deadline)
    unserved |= {why.request: why for why in Explainer(draft, inserter).reasons()}
    by_vehicle = list(zip(scenario.vehicles, maybe_routes, strict=True))
    routes = tuple(route for _, route in by_vehicle if route)
    away = outlook.on_the_road if outlook else ()
    is_closed = bound is not None and math.isclose(bound, objective, rel_tol=1e-8, abs_tol=1e-5)
    plan = Plan(
        method=dispatch.method_run,
        mip_gap=mip_gap,
        timezone=scenario.timezone,
        objective=objective,
        lower_bound=objective if is_closed else bound,
        totals=totals,
        energy=None if outlook else energy_of(scenario, routes),
        routes=routes,
        unserved=tuple(unserved[request.id] for request in scenario.requests if request.id in unserved),
        shortfalls=tuple(
            shortfall
            for vehicle, route in by_vehicle
            for shortfall in shortfalls_of(scenario, vehicle, route, vehicle.id in away)
        ),
        warnings=scenario.warnings,
        solve_seconds=time.perf_counter() - began,
    )
    stranded = (scenario.vehicles[number].id for number, tour in draft.tours.items() if tour.out_of_reach)
    duals = by_id(encoded, draft.duals) if outlook and draft.duals is not None else None
    return Planned(plan, frozenset(stranded), duals)
