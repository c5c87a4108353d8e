"""`dispatcher convert`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli import table_options as options
from dispatcher.cli.options import AsJson
from dispatcher.cli.table_options import pairs, stated
from dispatcher.model.errors import InputError


def convert(
    kind: Annotated[str, typer.Argument(help="requests, vehicles, chargers or prices.")],
    file: Annotated[Path, typer.Argument(help="A CSV file, a workbook, or a publisher's JSON or XML.")],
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
    """Print a file as it is understood, in dispatcher's own CSV. What was assumed goes to standard error."""
    from dispatcher.files.faults import Faults
    from dispatcher.files.output import json_text
    from dispatcher.files.tables.conversion import read_table, table_csv
    from dispatcher.files.writing import record_document

    of_prices = stated(zone=zone, unit=unit, fee_per_kwh=fee_per_kwh)
    if of_prices and kind != "prices":
        raise InputError("--zone, --unit and --fee-per-kwh are for prices. For a time zone, use --timezone.")
    source = of_prices | stated(
        file=str(file),
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        columns=pairs(column, "--column"),
        defaults=pairs(default, "--default"),
        skip_bad_rows=skip_bad_rows,
    )
    faults = Faults(most_listed=sys.maxsize)
    table = read_table(kind, source, timezone, faults)
    options.say(faults.notes, faults.warnings)
    if as_json:
        records = [record_document(each, timezone) for each in table]
        print(json_text({kind: records, "notes": faults.notes, "warnings": faults.warnings}), end="")
    else:
        sys.stdout.buffer.write(table_csv(kind, table, timezone).encode())
