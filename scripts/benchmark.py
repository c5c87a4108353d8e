"""Measures quality, speed and memory on the reference cases, through the command line.

    .venv/bin/python scripts/benchmark.py [quality] [dense] [replay] [mip]

The cases are read from DISPATCHER_DATA (default ../shared). Run it on an otherwise idle machine.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import dispatcher
from dispatcher.files.bundled import BUNDLED_DAY, STARTER
from dispatcher.model.scenario import Scenario

CASES = Path(os.environ.get("DISPATCHER_DATA", Path(__file__).parent.parent.parent / "shared")) / "cases"


class Run(NamedTuple):
    output: dict[str, Any]
    seconds: float
    megabytes: float


def run(*arguments: object) -> Run:
    """One command in a process of its own, so that its time and peak memory are what a user would see."""
    command = [sys.executable, "-m", "dispatcher", *map(str, arguments), "--json"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        output = process.stdout.read()
        _, _, usage = os.wait4(process.pid, 0)
    return Run(json.loads(output), time.perf_counter() - began, usage.ru_maxrss / 1024)


def references(folder: str) -> Iterator[tuple[Path, dict[str, Any]]]:
    for line in (CASES / folder / "expected.jsonl").read_text().splitlines():
        values = json.loads(line)
        yield CASES / folder / values["case"], values


def quality() -> None:
    keys = {"traps": "optimum", "paper": "problem1_optimum", "tight": "best_known", "slack": "optimum"}
    for folder, key in keys.items():
        gaps, slowest = {}, 0.0
        for case, values in references(folder):
            plan = dispatcher.solve(case, method="ilp")  # which raises unless the plan passes `check`
            assert plan.objective is not None
            gaps[case.stem] = (plan.objective - values[key]) / (abs(values[key]) or 1.0)
            slowest = max(slowest, plan.solve_seconds)
        off = ", ".join(f"{name} {gap:+.2%}" for name, gap in gaps.items() if abs(gap) > 1e-5)
        print(f"{folder}: {len(gaps)} valid plans, slowest {slowest:.3f} s; off {key}: {off or 'none'}")


def mip() -> None:
    for case, values in references("tight"):
        if len(dispatcher.load(case).requests) <= 45:
            plan = dispatcher.solve(case, method="mip")
            found = f"mip {plan.objective:.4f} in {plan.solve_seconds:.1f} s, gap {plan.mip_gap:.4f}"
            print(f"{case.stem}: {found}; best known {values['best_known']}")


def dense() -> None:
    case = CASES / "slack" / "nyc-n5000-s14.json"
    ours = run("solve", case, "--method", "ilp")
    costs = dense_routing_lp(dispatcher.load(case))
    began = time.perf_counter()
    chosen = linear_sum_assignment(costs)
    seconds, solve_seconds = time.perf_counter() - began, ours.output["solve_seconds"]
    print(
        f"{case.stem}: ilp {ours.output['objective']:.4f} in {solve_seconds:.2f} s, {ours.megabytes:.0f} MB"
    )
    print(
        f"  dense {costs[chosen].sum():.4f} in {seconds:.1f} s: {seconds / solve_seconds:.0f} times as long"
    )


def dense_routing_lp(scenario: Scenario) -> np.ndarray[Any, Any]:
    """Rows are starts, then requests; columns are requests, then route ends. For fixed times and no fees."""
    leg, per_second = scenario.network.leg, scenario.costs.drive_per_hour / 3600
    requests, vehicles = scenario.requests, scenario.vehicles
    rides = np.array([leg(each.pickup, each.dropoff or each.pickup).seconds for each in requests])
    begins = np.array([each.pickup_time for each in requests])
    prizes = np.array([each.revenue for each in requests]) - rides * per_second
    tails = [(each.start, each.shift_start or scenario.start) for each in vehicles]
    tails += [
        (each.dropoff or each.pickup, each.pickup_time + 60 * each.service_min + ride)
        for each, ride in zip(requests, rides, strict=True)
    ]
    costs = np.zeros((len(tails), len(tails)))
    costs[:, : len(requests)] = np.inf
    for row, (place, free) in zip(costs, tails, strict=True):
        later = np.flatnonzero(begins >= free)
        seconds = np.array([leg(place, requests[index].pickup).seconds for index in later])
        row[later] = np.where(free + seconds <= begins[later], seconds * per_second - prizes[later], np.inf)
    np.fill_diagonal(costs[len(vehicles) :], 0.0)  # a request that follows itself is not served
    return costs


def replay() -> None:
    days: list[tuple[Path, dict[str, Any]]] = [(BUNDLED_DAY, {}), (CASES / "manhattan" / "day.toml", {})]
    for case, values in [*days, *references("day")]:
        with tempfile.TemporaryDirectory() as folder:
            day = run("replay", case, "--method", "ilp", "--out", folder)
            valid = run("check", case, Path(folder, "driven.json")).output["valid"]
        summary, totals = day.output, day.output["totals"]
        print(f"{case.parent.name}/{case.name}: {day.seconds:.1f} s, {day.megabytes:.0f} MB, valid: {valid}")
        print(
            f"  objective {summary['objective']:.1f}, rolling_flow {values.get('rolling_flow', 'not known')}"
        )
        print(f"  served {totals['served']} of {summary['requests']}, left out {summary['unserved']}")
        print(f"  {totals['charged_kwh']:.0f} kWh charged, {summary['stranded']} stranded")
        print(f"  {summary['ticks']} ticks, 99% within {1000 * summary['timing']['tick_p99_s']:.0f} ms")


def main() -> None:
    parts: dict[str, Callable[[], None]] = {"replay": replay, "dense": dense, "quality": quality, "mip": mip}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    if not CASES.is_dir():
        print("Skipped: set DISPATCHER_DATA to the folder that holds the reference cases.")
        return
    run("solve", STARTER)  # compiles the kernels if need be
    # In this order, since a child process inherits its parent's peak memory.
    for name, part in parts.items():
        if name in (sys.argv[1:] or parts):
            part()


if __name__ == "__main__":
    main()
