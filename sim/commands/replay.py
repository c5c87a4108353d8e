"""The command `replay`, which simulates a day."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.options import AsJson, BackendName, method_option


def replay(
    scenario: Annotated[
        Path | None, typer.Argument(help="A TOML or JSON file. The default is the bundled city.")
    ] = None,
    method: Annotated[str | None, method_option("auto|ilp|tlp|nearest")] = None,
    backend: BackendName = None,
    seed: Annotated[
        int, typer.Option(help="For noise and breakdowns. The same seed gives the same day.")
    ] = 0,
    out: Annotated[
        Path | None, typer.Option(help="A folder for what was driven, a summary, events and a report.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a day, planning again at every time step."""
    from dispatcher import api
    from dispatcher.cli.logs import log, log_warnings, say_compiling
    from dispatcher.files.output import prepare_folder
    from dispatcher.files.scenario.bundled import BUNDLED_DAY
    from dispatcher.planning.choices import choose, require_rolling
    from dispatcher.planning.warm_up import warm_up
    from sim.commands.progress import present, watching
    from sim.replay import replay

    loaded = require_rolling(choose(api.load(scenario or BUNDLED_DAY), method, backend))
    if out:
        prepare_folder(out)
    log_warnings(loaded.warnings)
    warm_up(say_compiling, loaded)
    log.info(
        "replaying",
        requests=len(loaded.requests),
        vehicles=len(loaded.vehicles),
        chargers=len(loaded.chargers),
    )
    with watching(loaded) as on_step:
        day = replay(loaded, seed, lambda tick: on_step(tick.scenario.start, tick.alerts))
    present(day, out, as_json)
