"""Getting every run's result: from the folder if it is there, and else by a replay."""

import time
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from typing import TypeAlias

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from dispatcher.cli.logs import log
from sim.compare.folder import Folder
from sim.compare.job import Failure, Job, Result

Runner: TypeAlias = Callable[[Sequence[Job], Callable[[Job, Result], None]], None]


def results_of(
    jobs: Sequence[Job], labels: Mapping[str, str], folder: Folder, runner: Runner
) -> tuple[dict[str, Result], int]:
    """By key; and how many were stored already. A failure is not stored, so the next command tries again."""
    by_key = {job.key: job for job in sorted(jobs, key=lambda job: job.seed)}
    results: dict[str, Result] = {key: found for key, job in by_key.items() if (found := folder.stored(job))}
    reused, missing = len(results), [job for key, job in by_key.items() if key not in results]
    log.info("comparing", runs=len(by_key), stored=reused, to_run=len(missing), folder=str(folder.path))
    if not missing:
        return results, reused

    console, began = Console(stderr=True), time.monotonic()
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        bar = progress.add_task("", total=len(by_key), completed=reused)

        def on_result(job: Job, result: Result) -> None:
            if isinstance(result, Failure):
                log.warning("a run has failed", setting=labels[job.key], seed=job.seed, cause=result.cause)
            else:
                folder.store(job, result)
            results[job.key] = result
            seconds_each = (time.monotonic() - began) / (len(results) - reused)
            left = timedelta(seconds=round(seconds_each * (len(by_key) - len(results))))
            progress.update(bar, advance=1, description=f"about {left} left")
            if progress.disable:
                log.info("replayed", done=f"{len(results)}/{len(by_key)}", left=str(left))

        try:
            runner(missing, on_result)
        except KeyboardInterrupt:
            log.warning("stopped: the same command goes on from here", done=f"{len(results)}/{len(by_key)}")
            raise
    return results, reused
