"""`dispatcher ocpp`"""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.options import AsJson, CommandsEndpoint, KeyFile
from dispatcher.wire import COMMANDS


def ocpp(
    plan: Annotated[
        Path | None, typer.Argument(help="A plan's file. Without one, the daemon's plan.")
    ] = None,
    version: Annotated[str, typer.Option(metavar="1.6|2.0.1", help="Of OCPP.")] = "1.6",
    charger: Annotated[str | None, typer.Option(help="Only this charger.")] = None,
    commands: CommandsEndpoint = COMMANDS,
    key: KeyFile = None,
    _: AsJson = False,
) -> None:
    """Print each plug's schedule as an OCPP SetChargingProfile payload, in JSON."""
    from dispatcher import api
    from dispatcher.files.output import json_text
    from dispatcher.wire.client import Client

    if plan:
        profiles = api.ocpp(plan, version)
    else:
        with Client(commands, key=key) as client:
            profiles = api.ocpp(client.snapshot(finished=0)["plan"] or {}, version)
    print(json_text([each for each in profiles if charger in (None, each["charger"])]), end="")
