"""The parts of the benchmark. Each prints one table, and what follows from it."""

from collections.abc import Mapping
from typing import TypeAlias

import dispatcher
from dispatcher.model.scenario import Scenario
from dispatcher.model.units import Money, Seconds
from scripts.benchmarks.peers.cases import evrptw_files, solomon_files, thinned
from scripts.benchmarks.peers.reporting import (
    duration,
    print_findings,
    print_head,
    print_row,
    profit_cells,
    standing,
    times_as_long,
)
from scripts.benchmarks.peers.running import DENSE, ROUTERS, SCS, Outcome, Peer, run_ours, run_peer
from scripts.support.data import CASES, references

Budgets: TypeAlias = Mapping[str, Seconds]

BUDGETS: Budgets = {
    "slack-200": 5,
    "slack-1000": 120,
    "slack-5000": 20,
    "scs": 90,
    "dense": 120,
    "tight-auto": 2,
    "tight-highs": 25,
    "solomon-small": 5,
    "solomon-large": 20,
    "evrptw-small": 2,
    "evrptw-large": 20,
}
"""For each solver on each case. Together they fit in 20 minutes."""

_NEAR = 0.01
_SCS_REQUESTS = 600
_SOLOMON_CUSTOMERS = 100


def _slack_cases() -> list[tuple[Scenario, Money]]:
    cases = [(dispatcher.load(path), values["optimum"]) for path, values in references(CASES, "slack")]
    return sorted(cases, key=lambda case: len(case[0].requests))


def slack(budgets: Budgets) -> None:
    columns = (
        "Requests",
        "Budget",
        "Solver",
        "Profit",
        "Of the optimum",
        "Time",
        "Within 1% after",
        "Remark",
    )
    print_head("Rides at fixed times (`slack`)", *columns)
    findings = []
    for scenario, optimum in _slack_cases():
        size = len(scenario.requests)
        budget, target = budgets[f"slack-{size}"], optimum + _NEAR * abs(optimum)
        ours, peers = [run_ours(scenario, method, budget) for method in ("auto", "ilp")], []
        for each in ours:
            print_row(
                f"{size:,}", f"{budget:g} s", each.solver, *profit_cells(each, optimum), "", each.remark
            )
        for peer in ROUTERS:
            peers.append(each := run_peer(peer, scenario, budget, target))
            near = duration(each.reached_after) or "Never"
            print_row(
                f"{size:,}", f"{budget:g} s", each.solver, *profit_cells(each, optimum), near, each.remark
            )
        findings.append(standing(f"{size:,} requests", ours[0], peers))
        findings.append(_time_to_quality(ours, peers, optimum, budget))
    print_findings(findings)


def _time_to_quality(ours: list[Outcome], peers: list[Outcome], optimum: Money, budget: Seconds) -> str:
    if all(each.objective is None for each in peers):
        return "No peer has a plan, so there is no ratio of times."
    reached = [(each.reached_after, each.solver) for each in peers if each.reached_after is not None]
    seconds, first = min(reached, default=(budget, "no peer"))
    ratios = [
        f"{times_as_long(each, seconds)} takes to the optimum"
        if each.objective is not None and round(each.objective - optimum, 2) <= 0
        else f"{each.solver} misses the optimum"
        for each in ours
    ]
    return f"In {duration(seconds)}, {first} comes within 1%: {'; '.join(ratios)}."


def scs(budgets: Budgets) -> None:
    source = next(scenario for scenario, _ in _slack_cases() if len(scenario.requests) >= _SCS_REQUESTS)
    _same_lp(SCS, [thinned(source, _SCS_REQUESTS)], budgets["scs"])


def dense(budgets: Budgets) -> None:
    _same_lp(DENSE, [scenario for scenario, _ in _slack_cases()], budgets["dense"])


def _same_lp(peer: Peer, scenarios: list[Scenario], budget: Seconds) -> None:
    print_head(f"The routing LP by {peer.name}", "Requests", "Solver", "Profit", "Of ours", "Time", "Remark")
    findings = []
    for scenario in scenarios:
        size = f"{len(scenario.requests):,}"
        ours, theirs = run_ours(scenario, "ilp", None), run_peer(peer, scenario, budget)
        assert ours.objective
        for each in (ours, theirs):
            print_row(size, each.solver, *profit_cells(each, ours.objective), each.remark)
        took = ""
        if ours.seconds and theirs.seconds:
            wins = ", so **it is faster**" if theirs.seconds < ours.seconds else ""
            took = f" It takes {times_as_long(ours, theirs.seconds)}{wins}."
        findings.append(standing(f"{size} requests", ours, [theirs]) + took)
    print_findings(findings)


def tight(budgets: Budgets) -> None:
    columns = ("Requests", "Solver", "Profit", "Of the best known", "Time", "Remark")
    print_head("Nearly flat batteries (`tight`)", *columns)
    findings = []
    for path, values in references(CASES, "tight"):
        scenario = dispatcher.load(path)
        ours = run_ours(scenario, "auto", budgets["tight-auto"])
        highs = run_ours(scenario, "mip", budgets["tight-highs"])
        for each in (ours, highs):
            print_row(
                len(scenario.requests), each.solver, *profit_cells(each, values["best_known"]), each.remark
            )
        findings.append(standing(f"{len(scenario.requests)} requests", ours, [highs]))
    print_findings(findings)


def solomon(budgets: Budgets) -> None:
    print_head(
        "Solomon's files, fewest vehicles first", "Case", "Solver", "Vehicles", "Distance", "Time", "Remark"
    )
    findings = []
    for path, vehicles, km in solomon_files():
        scenario = dispatcher.load(path)
        budget = budgets["solomon-large" if len(scenario.requests) > _SOLOMON_CUSTOMERS else "solomon-small"]
        ours, peers = (
            run_ours(scenario, "auto", budget),
            [run_peer(peer, scenario, budget) for peer in ROUTERS],
        )
        for each in (ours, *peers):
            found = ("", "") if each.objective is None else (each.vehicles, f"{each.km:,.2f}")
            print_row(path.stem, each.solver, *found, duration(each.seconds), each.remark)
        print_row(
            path.stem, "Published", vehicles, f"{km:,.1f}", "", "distance alone, on legs cut to a decimal"
        )
        findings.append(standing(path.stem, ours, peers))
    print_findings(findings)


def evrptw(budgets: Budgets) -> None:
    columns = ("Case", "Vehicles", "Published", "Distance", "Published", "Difference", "Time", "Better")
    print_head("E-VRPTW: `auto` against the published values", *columns)
    for size in ("small", "large"):
        for path, vehicles, km in evrptw_files(size):
            ours = run_ours(dispatcher.load(path), "auto", budgets[f"evrptw-{size}"])
            if ours.objective is None:
                print_row(path.stem, "", vehicles, "", f"{km:,.2f}", "", "", f"**Published**: {ours.remark}")
                continue
            # The published distances are rounded, or cut, to two decimals.
            behind = ours.vehicles - vehicles or (ours.km - km if abs(ours.km - km) > 0.01 else 0)
            better = "**Published**" if behind > 0 else "Ours" if behind < 0 else "Tie"
            distances = f"{ours.km:,.2f}", f"{km:,.2f}", f"{ours.km / km - 1:+z.2%}"
            print_row(path.stem, ours.vehicles, vehicles, *distances, duration(ours.seconds), better)


PARTS = {part.__name__: part for part in (slack, scs, dense, tight, solomon, evrptw)}
