"""The public functions. Each takes a loaded scenario, or anything that `load` takes."""

import os
from importlib.metadata import entry_points
from pathlib import Path
from typing import get_args

from dispatcher.files.bundled import BUNDLED_DAY
from dispatcher.files.documents import Source
from dispatcher.files.output import write_day, write_plan
from dispatcher.files.plan import load_plan
from dispatcher.files.scenario import load_scenario
from dispatcher.model import check as checker
from dispatcher.model.day import Day
from dispatcher.model.errors import InputError
from dispatcher.model.plan import Plan
from dispatcher.model.scenario import Method, Scenario
from dispatcher.views.report import report_html

__all__ = ["InputError", "check", "load", "replay", "save", "solve"]


def load(scenario: Scenario | Source) -> Scenario:
    """Read a TOML or JSON file, or the same document as a mapping. Bad input raises `InputError`."""
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)


def solve(scenario: Scenario | Source, *, method: str | None = None, time_limit: float | None = None) -> Plan:
    """One plan that knows every request. `method` and `time_limit` (seconds) override the scenario's."""
    from dispatcher.planning.planner import make_plan  # numba is slow to import, and `check` does without
    from dispatcher.planning.warm_up import warm_up

    require_method(method)
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"The time limit is {time_limit:g}. Give a number of seconds above 0.")
    loaded = load(scenario)
    warm_up()
    plan = make_plan(loaded, time_limit=time_limit or loaded.dispatch.time_limit_s).plan
    if violations := checker.check(loaded, plan).violations:
        raise RuntimeError(f"The planner broke a rule, which is a bug in it: {violations[0].message}")
    return plan


def check(scenario: Scenario | Source, plan: Plan | Source) -> checker.Verdict:
    """The violations and the true cost of anyone's plan."""
    loaded = load(scenario)
    return checker.check(loaded, plan if isinstance(plan, Plan) else load_plan(plan, loaded.timezone))


def replay(scenario: Scenario | Source | None = None, *, method: str | None = None, seed: int = 0) -> Day:
    """Simulate the day, planning again each time step. Without a scenario, the bundled city."""
    require_method(method)
    simulator = entry_points(group="dispatcher.simulator")["replay"].load()
    day: Day = simulator(load(BUNDLED_DAY if scenario is None else scenario), seed)
    return day


def save(result: Plan | Day, path: str | os.PathLike[str]) -> None:
    """Write a plan as a JSON file, or a replayed day as a folder."""
    if isinstance(result, Plan):
        write_plan(result, Path(path))
    else:
        write_day(result, report_html(result), Path(path))


def require_method(method: str | None) -> None:
    if method is not None and method not in get_args(Method):
        raise InputError(f"This version has no method {method!r}. Use {' or '.join(get_args(Method))}.")
