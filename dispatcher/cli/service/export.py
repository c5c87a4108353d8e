"""`dispatcher export`"""

from pathlib import Path
from typing import Annotated

import typer


def export(
    state: Annotated[Path, typer.Argument(help="A daemon's state folder. The daemon may be running.")],
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="The default is as far back as is kept.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Becomes the scenario's end.")] = None,
    out: Annotated[Path | None, typer.Option(help="A JSON file, instead of standard output.")] = None,
) -> None:
    """Write what a daemon was told as a scenario, to replay a real day."""
    from dispatcher.cli.logs import log_warnings
    from dispatcher.files.output import json_text, prepare_file, write_text
    from dispatcher.service.state import export

    document, warnings = export.export(state, since, until)
    log_warnings(warnings)
    if out:
        prepare_file(out)
        write_text(out, json_text(document))
    else:
        print(json_text(document), end="")
