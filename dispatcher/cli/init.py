"""`dispatcher init`"""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from dispatcher.cli import table_options as options
from dispatcher.cli.options import AsJson
from dispatcher.cli.table_options import pairs, stated
from dispatcher.model.errors import InputError


def _own(help: str) -> Any:
    return typer.Option(help=help, metavar="FILE", rich_help_panel="Your own files")


def init(
    path: Annotated[Path, typer.Argument(help="A folder, or the name of the .toml file to write.")] = Path(),
    city: Annotated[
        bool, typer.Option("--city", help="Copy the bundled city, with its map and CSV tables.")
    ] = False,
    overnight: Annotated[
        bool, typer.Option("--overnight", help="Copy the example of a depot that charges overnight.")
    ] = False,
    map: Annotated[str | None, _own("An OpenStreetMap extract, GraphML, a matrix, or an OSRM URL.")] = None,
    requests: Annotated[str | None, _own("Bookings or trips.")] = None,
    vehicles: Annotated[str | None, _own("The fleet. Without it, one is made up.")] = None,
    chargers: Annotated[str | None, _own("Without it, one is made up.")] = None,
    prices: Annotated[str | None, _own("Electricity prices for the chargers.")] = None,
    timezone: options.Timezone = "UTC",
    zone: options.Zone = None,
    unit: options.Unit = None,
    fee_per_kwh: options.Fee = None,
    dates: options.Dates = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.SheetName = None,
    column: options.Columns = None,
    default: options.Defaults = None,
    skip_bad_rows: options.SkipBadRows = False,
    as_json: AsJson = False,
) -> None:
    """Write a scenario: a small example, or one round your own files. Never overwrites a file."""
    from dispatcher.files.faults import Faults
    from dispatcher.files.output import json_text, prepare_folder, write_text
    from dispatcher.files.scenario.bundled import BUNDLED_DAY, OVERNIGHT, STARTER, starter_files
    from dispatcher.files.scenario.scaffold import Scaffold, share_out

    if path.suffix == ".json":
        raise InputError(
            f"{path}: the starter is TOML, for its comments. End the name in .toml, or name a folder."
        )
    scenario, faults = path if path.suffix == ".toml" else path / "scenario.toml", Faults()
    tables = stated(requests=requests, vehicles=vehicles, chargers=chargers, prices=prices)
    settings = stated(
        zone=zone,
        unit=unit,
        fee_per_kwh=fee_per_kwh,
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        columns=pairs(column, "--column"),
        defaults=pairs(default, "--default"),
        skip_bad_rows=skip_bad_rows,
    )
    if not (tables or map or settings or timezone != "UTC"):
        files = starter_files(scenario, BUNDLED_DAY if city else OVERNIGHT if overnight else STARTER)
    elif city or overnight:
        flag = "--city" if city else "--overnight"
        raise InputError(f"{flag} copies a bundled example as it is. Leave it out to use files of your own.")
    else:
        files = Scaffold(scenario, map, share_out(tables, settings), timezone, faults).files()
    for target in files:
        if target.exists():
            raise InputError(f"{target}: exists already. Name another folder, or move it away.")
    prepare_folder(scenario.parent)
    for target, text in files.items():
        write_text(target, text)
    options.say(faults.notes, faults.warnings)
    names = [str(target) for target in files]
    if as_json:
        print(json_text({"scenario": str(scenario), "files": names}), end="")
    else:
        name = shlex.quote(str(scenario))
        print(f"Wrote {', '.join(names)}. Try:\n  dispatcher solve {name}\n  dispatcher replay {name}")
