"""The command `drive`, which plays a simulated day against a running daemon."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.options import AsJson, CommandsEndpoint, KeyFile, UpdatesEndpoint
from dispatcher.wire import COMMANDS, UPDATES


def drive(
    scenario: Annotated[
        Path | None, typer.Argument(help="The day to simulate. The default is the bundled city.")
    ] = None,
    speed: Annotated[
        float, typer.Option(help="Times real time, or `inf`. Other than 1 needs `serve --clock follow`.")
    ] = 1.0,
    seed: Annotated[int, typer.Option(help="For noise and breakdowns.")] = 0,
    out: Annotated[Path | None, typer.Option(help="A folder, as for `replay`.")] = None,
    commands: CommandsEndpoint = COMMANDS,
    updates: UpdatesEndpoint = UPDATES,
    key: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Be the vehicles, bookings, roads and prices of a running daemon."""
    from dispatcher.files.output import prepare_folder
    from dispatcher.files.scenario.bundled import BUNDLED_DAY
    from dispatcher.wire.client import Client
    from sim.commands.progress import present, watching
    from sim.drive import drive, load_for

    with Client(commands, updates, key=key) as client:
        loaded = load_for(client, scenario or BUNDLED_DAY, speed)
        if out:
            prepare_folder(out)
        with watching(loaded) as on_step:
            day = drive(loaded, client, speed, seed, on_step)
    present(day, out, as_json)
