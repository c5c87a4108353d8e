"""`dispatcher init`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.options import AsJson
from dispatcher.model.errors import InputError


def init(
    path: Annotated[Path, typer.Argument(help="A folder, or the name of the .toml file to write.")] = Path(),
    city: Annotated[
        bool, typer.Option("--city", help="Copy the bundled city, with its map and CSV tables.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write a small scenario to start from. Never overwrites a file."""
    from dispatcher.files.bundled import BUNDLED_DAY, STARTER
    from dispatcher.files.output import json_text, prepare_folder, write_text

    if path.suffix == ".json":
        raise InputError(
            f"{path}: the starter is TOML, for its comments. End the name in .toml, or name a folder."
        )
    scenario = path if path.suffix == ".toml" else path / "scenario.toml"
    sources = {scenario: BUNDLED_DAY if city else STARTER}
    if city:
        sources |= {
            scenario.parent / each.name: each
            for each in sorted(BUNDLED_DAY.parent.iterdir())
            if each != BUNDLED_DAY
        }
    for target in sources:
        if target.exists():
            raise InputError(f"{target}: exists already. Name another folder, or move it away.")
    prepare_folder(scenario.parent)
    for target, source in sources.items():
        write_text(target, source.read_text(encoding="utf-8"))
    if as_json:
        print(json_text({"scenario": str(scenario), "files": list(map(str, sources))}), end="")
    else:
        name = shlex.quote(str(scenario))
        print(
            f"Wrote {', '.join(map(str, sources))}. Try:\n"
            f"  dispatcher solve {name}\n  dispatcher replay {name}"
        )
