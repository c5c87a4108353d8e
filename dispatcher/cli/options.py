"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of tables.")]
MethodName = Annotated[
    str | None,
    typer.Option(
        "--method",
        metavar="auto|ilp|tlp|mip|nearest",
        help="How to plan. The default is the scenario's, or auto.",
    ),
]

CommandsEndpoint = Annotated[
    str, typer.Option("--commands", envvar="DISPATCHER_COMMANDS", help="Where the daemon takes commands.")
]
UpdatesEndpoint = Annotated[
    str, typer.Option("--updates", envvar="DISPATCHER_UPDATES", help="Where the daemon publishes.")
]
KeyFile = Annotated[
    Path | None,
    typer.Option("--key", envvar="DISPATCHER_KEY", help="A client's key file, from `dispatcher keys`."),
]
BackendName = Annotated[
    str | None,
    typer.Option("--backend", metavar="flow|scs|highs", help="What solves the LPs. The default is flow."),
]
