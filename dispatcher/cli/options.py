"""Options that several commands share."""

from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of tables.")]
MethodName = Annotated[
    str | None,
    typer.Option("--method", metavar="auto|ilp", help="How to plan. The default is the scenario's, or auto."),
]
