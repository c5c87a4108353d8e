"""`dispatcher schema`"""

from typing import Annotated

import typer

from dispatcher.model.errors import InputError


def schema(name: Annotated[str, typer.Argument(help="scenario, plan, command, reply or update.")]) -> None:
    """Print the JSON Schema of a format."""
    from dispatcher.files.output import json_text
    from dispatcher.service import schemas

    if name not in schemas.SHAPES:
        raise InputError(f"There is no schema {name!r}. Use one of: {', '.join(schemas.SHAPES)}.")
    print(json_text(schemas.schema(name)), end="")
