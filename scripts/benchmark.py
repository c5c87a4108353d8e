"""Measures quality, speed and memory on the reference cases, through the command line.

    .venv/bin/python -m scripts.benchmark [replay] [dense] [quality] [evrptw] [solomon] [mip]

The cases are read from DISPATCHER_DATA (default ../shared). Run it on an otherwise idle machine.
"""

import csv
import json
import os
import subprocess
import sys
import time
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import dispatcher
from dispatcher.files.bundled import BUNDLED_DAY, STARTER
from dispatcher.model.scenario import Scenario
from scripts.parts import CASES, DATA, run_parts
from tests.references import references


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


def quality(_: Path) -> None:
    keys = {"traps": "optimum", "paper": "problem1_optimum", "tight": "best_known", "slack": "optimum"}
    for (kind, key), method in product(keys.items(), ("auto", "ilp")):
        gaps, proved, slowest = {}, [], 0.0
        for case, values in references(CASES, kind):
            # This raises unless the plan passes `check`.
            plan = dispatcher.solve(case, method=method, time_limit=5 if "n5000" in case.name else 1)
            assert plan.objective is not None
            gaps[case.stem] = (plan.objective - values[key]) / (abs(values[key]) or 1.0)
            slowest = max(slowest, plan.solve_seconds)
            if plan.lower_bound is not None:
                proved.append(f"{(plan.objective - plan.lower_bound) / (abs(plan.lower_bound) or 1.0):.1%}")
        off = ", ".join(f"{name} {gap:+.2%}" for name, gap in gaps.items() if abs(gap) > 1e-5)
        print(f"{kind}, {method}: {len(gaps)} valid, slowest {slowest:.3f} s; off {key}: {off or 'none'}")
        if proved:
            print("  proved within", *proved)


def evrptw(_: Path) -> None:
    folder = DATA / "evrptw"
    for name, suffix, seconds in (("best_small.csv", ".txt", 2), ("best_large.csv", "_21.txt", 30)):
        for case, vehicles, km, *_rest in list(csv.reader((folder / name).read_text().splitlines()))[1:]:
            if (path := folder / f"{case}{suffix}").is_file():
                _against(path, int(vehicles), float(km), seconds)


def solomon(_: Path) -> None:
    """Their solutions minimise distance alone, and cut each leg to one decimal."""
    for solution in sorted((DATA / "solomon").glob("*.sol")):
        text, (path,) = solution.read_text(), set(solution.parent.glob(f"{solution.stem}.*")) - {solution}
        _against(path, text.count("Route"), float(text.split()[-1]), 30 if path.suffix == ".vrp" else 5)


def _against(path: Path, vehicles: int, km: float, seconds: float) -> None:
    plan = dispatcher.solve(path, time_limit=seconds)
    assert plan.totals
    found = f"{plan.totals.vehicles_used} vehicles, {plan.totals.km:.2f} km, {len(plan.unserved)} left out"
    published = f"published {vehicles}, {km} ({plan.totals.km / km - 1:+.2%})"
    print(f"{path.stem}: {found} in {plan.solve_seconds:.1f} s; {published}")


def mip(_: Path) -> None:
    for case, values in references(CASES, "tight"):
        if len(dispatcher.load(case).requests) <= 45:
            plan = dispatcher.solve(case, method="mip")
            found = f"mip {plan.objective:.4f} in {plan.solve_seconds:.1f} s, gap {plan.mip_gap:.4f}"
            print(f"{case.stem}: {found}; best known {values['best_known']}")


def dense(_: Path) -> None:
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


def replay(folder: Path) -> None:
    cases = [BUNDLED_DAY, *(case for case, _ in references(CASES, "day")), CASES / "manhattan" / "day.toml"]
    for case, method in product(cases, ("auto", "ilp", "nearest")):
        day = run("replay", case, "--method", method, "--out", folder)
        valid = run("check", case, folder / "driven.json").output["valid"]
        summary, totals = day.output, day.output["totals"]
        print(
            f"{case.parent.name}, {method}: profit {-summary['objective']:.1f}, {totals['served']} served, "
            f"{totals['charged_kwh']:.0f} kWh, {summary['stranded']} stranded, valid: {valid}; "
            f"{day.seconds:.1f} s, {day.megabytes:.0f} MB, "
            f"99% of ticks within {1000 * summary['timing']['tick_p99_s']:.0f} ms"
        )


if __name__ == "__main__":
    if not CASES.is_dir():
        sys.exit("Set DISPATCHER_DATA to the folder that holds the reference cases.")
    run("solve", STARTER)  # compiles the kernels if need be
    # In this order, since a child process inherits its parent's peak memory.
    run_parts(__doc__, replay, dense, quality, evrptw, solomon, mip)
