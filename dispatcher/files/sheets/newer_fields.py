"""Columns that earlier releases ignored and that now hold a field. A file that was read then is read now."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

from dispatcher.files.fields import Record
from dispatcher.files.issues import Issues, shown
from dispatcher.files.records import ChargerRecord, PriceRecord, RequestRecord, TrafficRecord, VehicleRecord
from dispatcher.files.sheets.sheet import Sheet
from dispatcher.files.tables.row_collector import RowCollector
from dispatcher.files.weekly import spells_shifts

NEWER_COLUMNS: dict[type[Record], tuple[str, ...]] = {
    RequestRecord: (
        "late_min",
        "details",
        "skills",
        "freight",
        "shared",
        "dropoff_earliest",
        "dropoff_latest",
        "dropoff_service_min",
        "setup_min",
        "max_ride_min",
        "max_detour",
    ),
    VehicleRecord: ("shifts", "skills", "breaks", "max_route_min", "costs", "phone"),
    ChargerRecord: ("min_kw",),
    TrafficRecord: ("days",),
    PriceRecord: ("days",),
}

_TABLES: dict[type[Record], str] = {
    RequestRecord: r"(load)_(\w+)",
    VehicleRecord: r"(capacity)_(?!(?:[km]?wh|ah)$)(\w+)|(costs)_(drive_per_hour|charge_per_hour|per_km)",
}


def entry_of(record: type[Record], column: str) -> tuple[str, str] | None:
    """For a column such as `load_seats`: the field, which is a table, and the key in it."""
    match = re.fullmatch(_TABLES[record], column) if record in _TABLES else None
    if not match:
        return None
    field, key = filter(None, match.groups())
    return field, key


@dataclass
class Trial:
    """What came of reading a sheet with some of its columns."""

    errors: list[str]
    repeats: bool = False


@contextmanager
def trying(sheet: Sheet) -> Iterator[tuple[Sheet, Trial]]:
    """A copy whose reading leaves no trace."""
    issues = Issues()
    with issues.noting(""):
        collector = RowCollector(sheet.collector.origin, sheet.collector.unit, issues)
        yield replace(sheet, collector=collector), Trial(issues.errors)


def without_misfits(
    sheet: Sheet,
    columns: Mapping[str, int],
    record: type[Record],
    stated: Collection[str],
    trial: Callable[[Mapping[str, int]], Trial],
) -> dict[str, int]:
    """`columns`, less each newer one that brings errors of its own and that the user has not `stated`."""
    newer = [*NEWER_COLUMNS.get(record, ()), *(name for name in columns if entry_of(record, name))]
    newer = [name for name in newer if name in columns and name not in stated]
    if not newer or not trial(columns).errors:
        return dict(columns)
    kept = {name: n for name, n in columns.items() if name not in newer}
    without = trial(kept)
    known = set(without.errors)
    for name in newer:
        errors = trial(kept | {name: columns[name]}).errors
        own = [error for error in errors if error not in known]
        if not own or _is_plainly_meant(name, sheet, columns, without):
            kept[name], known = columns[name], set(errors)
            continue
        # A warning may reach a log or a report, where details must not.
        why = "It holds text, and not a table." if name == "details" else own[0]
        sheet.collector.issues.warn(
            sheet.where,
            f"column {shown(sheet.header.cells[columns[name]])} is ignored as a field, since its values "
            f"do not fit {name}. Mend them, or rename it. "
            f"{why.removeprefix(sheet.collector.origin).lstrip(', ')}",
        )
    return kept


def _is_plainly_meant(name: str, sheet: Sheet, columns: Mapping[str, int], without: Trial) -> bool:
    """A slip in such a column is an error, or Monday's rows would hold all week, and vehicles never rest."""
    if name == "shifts" and not {"shift_start", "shift_end"} & set(columns):
        return all(
            spells_shifts(row.cells[columns[name]]) for row in sheet.rows if columns[name] < len(row.cells)
        )
    return name == "days" and without.repeats
