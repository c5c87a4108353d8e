"""The options of `convert` and `init` that stand for a table's settings in a scenario."""

import sys
from typing import Annotated, Any

import typer

from dispatcher.model.errors import InputError


def _option(help: str, metavar: str = "NAME") -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Where a file does not say")


Timezone = Annotated[str, typer.Option(metavar="TZ", help="Of times with no offset, such as Europe/Berlin.")]
Zone = Annotated[str | None, _option("The market zone, in prices for several.")]
Unit = Annotated[str | None, _option("What prices are per.", "kWh|MWh|ct/kWh")]
Fee = Annotated[float | None, _option("Added to every price.", "AMOUNT")]
Dates = Annotated[str | None, _option("How to read 01/02/2026.", "day_first|month_first")]
Decimal = Annotated[str | None, _option("The decimal mark.", ".|,")]
Encoding = Annotated[str | None, _option("Of a CSV file that is not UTF-8.")]
SheetName = Annotated[str | None, _option("The sheet of a workbook.")]
Columns = Annotated[list[str] | None, _option("Which column holds a field. Repeatable.", "FIELD=HEADER")]
Defaults = Annotated[list[str] | None, _option("For rows that lack a field. Repeatable.", "FIELD=VALUE")]
SkipBadRows = Annotated[
    bool, typer.Option("--skip-bad-rows", help="Leave out rows that cannot be used, and list them.")
]


def pairs(entries: list[str] | None, option: str) -> dict[str, str]:
    for entry in entries or ():
        if "=" not in entry:
            raise InputError(f"{option} {entry}: has no =. Write the name, then =, then its column or value.")
    return {
        field.strip(): value.strip() for field, _, value in (entry.partition("=") for entry in entries or ())
    }


def stated(**settings: object) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value}


def say(notes: list[str], warnings: list[str]) -> None:
    for line in (*notes, *(f"warning: {warning}" for warning in warnings)):
        print(line, file=sys.stderr)
