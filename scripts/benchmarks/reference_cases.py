"""Measures plans and replays on the reference cases.

    .venv/bin/python -m scripts.benchmarks.reference_cases [replay] [quality]

The cases are read from DISPATCHER_DATA (default ../shared). Run it on an otherwise idle machine.
The comparisons with other solvers and with published values are in scripts.benchmarks.peers.
"""

import sys
from itertools import product
from pathlib import Path

import dispatcher
from dispatcher.files.scenario.bundled import BUNDLED_DAY, STARTER
from scripts.support.data import CASES, references
from scripts.support.running import run, run_parts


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


def replay(folder: Path) -> None:
    cases = [BUNDLED_DAY, *(case for case, _ in references(CASES, "day")), CASES / "manhattan" / "day.toml"]
    for case, method in product(cases, ("auto", "ilp", "nearest")):
        day = run("replay", case, "--method", method, "--out", folder, "--json")
        run("check", case, folder / "driven.json")
        summary, totals = day.output, day.output["totals"]
        print(
            f"{case.parent.name}, {method}: profit {-summary['objective']:.1f}, {totals['served']} served, "
            f"{totals['charged_kwh']:.0f} kWh, {summary['stranded']} stranded; "
            f"{day.seconds:.1f} s, {day.megabytes:.0f} MB, "
            f"99% of ticks within {1000 * summary['timing']['tick_p99_s']:.0f} ms"
        )


if __name__ == "__main__":
    if not CASES.is_dir():
        sys.exit("Set DISPATCHER_DATA to the folder that holds the reference cases.")
    run("solve", STARTER)  # compiles the kernels if need be
    # In this order, since a child process inherits its parent's peak memory.
    run_parts(__doc__, replay, quality)
