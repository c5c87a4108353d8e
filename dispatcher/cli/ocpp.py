"""`dispatcher ocpp`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from dispatcher.cli.options import AsJson, CommandsEndpoint, KeyFile
from dispatcher.cli.table_options import pairs
from dispatcher.wire import COMMANDS


def ocpp(
    plan: Annotated[
        Path | None, typer.Argument(help="A plan's file. Without one, the daemon's plan.")
    ] = None,
    version: Annotated[str, typer.Option(metavar="1.6|2.0.1", help="Of OCPP.")] = "1.6",
    charger: Annotated[str | None, typer.Option(help="Only this charger.")] = None,
    connector: Annotated[
        list[str] | None, typer.Option(metavar="VEHICLE=N", help="Where a vehicle is plugged in. Repeatable.")
    ] = None,
    commands: CommandsEndpoint = COMMANDS,
    key: KeyFile = None,
    _: AsJson = False,
) -> None:
    """Print each plug's schedule as an OCPP SetChargingProfile payload, in JSON."""
    from dispatcher import api
    from dispatcher.files.documents import Source
    from dispatcher.files.output import json_text
    from dispatcher.wire.client import Client

    given = pairs(connector, "--connector") or {}
    connectors: dict[str, Any] = {
        name: int(text) if text.isdecimal() else text for name, text in given.items()
    }
    source: Source | None = plan
    if source is None:
        with Client(commands, key=key) as client:
            source = client.snapshot(finished=0)["plan"] or {}
    profiles = api.ocpp(source, version, connectors)
    print(json_text([each for each in profiles if charger in (None, each["charger"])]), end="")
