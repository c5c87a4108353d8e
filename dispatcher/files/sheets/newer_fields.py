"""Columns that earlier releases ignored and that now hold a field. A file that was read then is read now."""

from collections.abc import Callable, Collection, Mapping

from dispatcher.files.fields import Record
from dispatcher.files.issues import shown
from dispatcher.files.records import ChargerRecord, RequestRecord, TrafficRecord, VehicleRecord
from dispatcher.files.sheets.sheet import Sheet

NEWER_COLUMNS: dict[type[Record], tuple[str, ...]] = {
    RequestRecord: ("late_min", "details"),
    VehicleRecord: ("shifts",),
    ChargerRecord: ("min_kw",),
    TrafficRecord: ("days",),
}


def without_misfits(
    sheet: Sheet,
    columns: Mapping[str, int],
    record: type[Record],
    stated: Collection[str],
    errors_with: Callable[[Mapping[str, int]], list[str]],
) -> dict[str, int]:
    """`columns`, less each newer one that brings errors of its own and that the user has not `stated`."""
    newer = [name for name in NEWER_COLUMNS.get(record, ()) if name in columns and name not in stated]
    if not newer or not errors_with(columns):
        return dict(columns)
    kept = {name: n for name, n in columns.items() if name not in newer}
    known = set(errors_with(kept))
    for name in newer:
        errors = errors_with(kept | {name: columns[name]})
        if not (own := [error for error in errors if error not in known]):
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
