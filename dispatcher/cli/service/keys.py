"""`dispatcher keys`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.options import AsJson


def keys(
    folder: Annotated[Path, typer.Argument(help="For `serve --keys`. It is made if need be.")] = Path("keys"),
    client: Annotated[str, typer.Option(help="The new client's name.")] = "client",
    read_only: Annotated[
        bool, typer.Option("--read-only", help="It may subscribe and ask, but change nothing.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Make a key for a client and allow it in; the first time, make the daemon's too."""
    from dispatcher.wire.keys import make_client_key

    path = make_client_key(folder, client, "read-only" if read_only else "read-write")
    if as_json:
        print(json.dumps({"keys": str(folder), "key": str(path)}))
    else:
        print(
            f"Wrote {path}: give it to that client alone, for its --key. Run the daemon with --keys {folder}."
        )
