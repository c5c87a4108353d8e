"""A comparison from start to finish."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from dispatcher.cli.logs import log, log_warnings
from dispatcher.files.faults import shown, suggestion
from dispatcher.files.output import json_text, write_text
from dispatcher.model.errors import InputError
from sim.compare.axes import Axes, Setting, label
from sim.compare.demand import seeds_differ
from sim.compare.documents import comparison_document, runs_csv, settings_csv
from sim.compare.figures import FIGURES
from sim.compare.folder import Folder
from sim.compare.job import Failure, Job, Result, jobs_for
from sim.compare.ranking import Row, rank
from sim.compare.running import Runner, results_of
from sim.compare.table import show
from sim.compare.variants import variants_of


def run_comparison(
    scenario: Path,
    axes: Axes,
    *,
    seeds: int,
    draws_demand: bool,
    by: str,
    out: Path,
    runner: Runner,
    as_json: bool,
) -> bool:
    """Whether every run has a result."""
    if by not in FIGURES:
        raise InputError(f"--by: there is no figure {shown(by)}. {suggestion(by, FIGURES)}")
    variants = variants_of(scenario, axes)
    folder = Folder(out)
    log_warnings(dict.fromkeys(warning for each in variants for warning in each.scenario.warnings))
    if seeds > 1 and not any(seeds_differ(each.scenario, draws_demand) for each in variants):
        log.warning(
            "with no requests drawn and no noise, every seed gives the same day, so one is run. "
            "For a spread, add noise, as with --vary simulation.travel_noise=0.1"
        )
        seeds = 1

    grid = [(each.setting, jobs_for(each, seeds, draws_demand)) for each in variants]
    labels = {job.key: label(setting) for setting, jobs in grid for job in jobs}
    results, reused = results_of([job for _, jobs in grid for job in jobs], labels, folder, runner)
    ranking = rank([_row(setting, jobs, results) for setting, jobs in grid], by)

    from sim.compare.chart import chart_png  # matplotlib is slow to import, and bad input need not wait

    about = {"scenario": str(scenario), "seeds": seeds, "same_demand": not draws_demand, "reused": reused}
    document = json_text(comparison_document(ranking, about))
    write_text(folder.document, document)
    write_text(out / "comparison.csv", settings_csv(ranking))
    write_text(out / "comparison-runs.csv", runs_csv(ranking))
    folder.write_image("comparison.png", chart_png(ranking, axes, seeds))
    log.info("saved", table=str(out / "comparison.csv"), chart=str(out / "comparison.png"))
    if as_json:
        print(document, end="")
    else:
        show(ranking, seeds)
    return not any(row.failures for row in ranking.rows)


def _row(setting: Setting, jobs: Sequence[Job], results: Mapping[str, Result]) -> Row:
    by_seed = {job.seed: results[job.key] for job in jobs}
    return Row(
        setting,
        runs={seed: each for seed, each in by_seed.items() if not isinstance(each, Failure)},
        failures={seed: each.cause for seed, each in by_seed.items() if isinstance(each, Failure)},
    )
