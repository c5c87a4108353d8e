"""Showing how far a replay has got: a bar on a terminal, and elsewhere a log line each tenth of the day."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

from dispatcher.cli.logs import log
from dispatcher.horizon.horizon import Tick
from dispatcher.model.clock import time_of_day
from dispatcher.model.scenario import Scenario


@contextmanager
def watching(scenario: Scenario) -> Iterator[Callable[[Tick], None]]:
    last = scenario.end or max((request.latest for request in scenario.requests), default=scenario.start)
    console = Console(stderr=True)
    tenths_logged = 0
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        bar = progress.add_task("", total=1.0)

        def on_tick(tick: Tick) -> None:
            nonlocal tenths_logged
            clock = time_of_day(tick.scenario.start, scenario.timezone)
            share = min(1.0, (tick.scenario.start - scenario.start) / max(1.0, last - scenario.start))
            progress.update(bar, completed=share, description=clock)
            for alert in tick.alerts:
                log.warning(alert.message, alert=alert.kind, at=clock)
            if progress.disable and int(10 * share) > tenths_logged:
                tenths_logged = int(10 * share)
                log.info(
                    "replayed", up_to=clock, done=f"{share:.0%}", open_requests=len(tick.scenario.requests)
                )

        yield on_tick
