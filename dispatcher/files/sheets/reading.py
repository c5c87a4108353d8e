"""The rows of a sheet as records."""

import math
from collections.abc import Iterator, Mapping
from datetime import tzinfo
from functools import partial

from dispatcher.files.fields import Record, keys_of
from dispatcher.files.issues import Issues, listed, shown
from dispatcher.files.publishers.layouts import layout_of
from dispatcher.files.records import TIME_FIELDS
from dispatcher.files.sheets.columns import (
    column_name,
    columns_of,
    doubts,
    header_score,
    is_native,
    match_columns,
    nested,
    require_known,
)
from dispatcher.files.sheets.dates import Dates, days_of
from dispatcher.files.sheets.names import DATE
from dispatcher.files.sheets.numbers import with_plain_numbers
from dispatcher.files.sheets.opening import open_sheet
from dispatcher.files.sheets.sheet import Sheet, is_total
from dispatcher.files.tables.file_settings import TableFile
from dispatcher.files.tables.row_collector import Row
from dispatcher.files.times import find_zone
from dispatcher.files.validation import types_in, validate
from dispatcher.files.weekly import is_clock_time, spells_shifts

_TRUTHS = dict.fromkeys(["wahr", "vrai", "ja", "oui", "x"], "true") | dict.fromkeys(
    ["falsch", "faux", "nein", "non"], "false"
)
_NEWER_COLUMNS = {
    "shifts": "not all of it is written like 'mon-fri 06:00-14:00; sat 08:00-12:00'",
    "days": "only rows whose 'from' is a clock time repeat",
}
"""A table from before these were fields may use the names for something else."""


def read_records(
    source: TableFile, table: str, record: type[Record], zone: tzinfo, issues: Issues
) -> list[Row[Record]]:
    require_known(source.columns, [*columns_of(record), "date"], "columns")
    sheet = open_sheet(source, table, partial(header_score, record=record, mapping=source.columns), issues)
    ordinals = {row.number: str(ordinal) for ordinal, row in enumerate(sheet.rows, 1)}
    layout = None if is_native(sheet.header.cells, record) else layout_of(sheet, record)
    if layout:
        issues.note(sheet.collector.origin, f"is read as {layout.name}.")
        sheet.collector.lenient = True  # nobody can mend a publisher's rows
        sheet = layout.adapt(sheet.aligned(), source)
        zone = find_zone(layout.timezone) if layout.timezone and not source.timezone else zone
    columns = match_columns(sheet, record, source.columns, [*source.defaults, "id"])
    day = columns.pop("date", sheet.find(*DATE.split()))
    for name in _of_another_meaning(sheet, columns):
        issues.warn(sheet.where, f"column {name!r} is ignored: {_NEWER_COLUMNS[name]}.")
        del columns[name]
    kinds = {name: _kind(record, name) for name in columns}
    numeric = {columns[name]: name for name in columns if kinds[name] is float}
    sheet = with_plain_numbers(sheet.aligned(), numeric, source.decimal)

    timed = [columns[name] for name in columns if kinds[name] is Dates]
    times = [(row.number, row.cells[n]) for row in sheet.rows for n in timed]
    days = days_of(sheet, timed, day, source)
    dates = Dates.settled([*times, *days.items()], zone, sheet.collector, source.dates)
    _describe(sheet, columns | ({"date": day} if days and day is not None else {}), record, bool(layout))
    if timed:
        issues.note(sheet.collector.origin, f"times without an offset are in {zone}.")

    rows, defaults = [], nested(source.defaults, record)
    for row in sheet.rows:
        cells = {"id": ordinals[row.number]} if "id" in columns_of(record) and "id" not in columns else {}
        for name, index in columns.items():
            if (text := row.cells[index]) and kinds[name] is Dates:
                cells[name] = dates.iso(text, days.get(row.number, ""))
            elif text:
                cells[name] = _TRUTHS.get(text.lower(), text) if kinds[name] is bool else text
        given = defaults | nested(cells, record)
        if is_total(row) and not validate(record, given, zone, "", Issues()):
            sheet.collector.leave_out(row.number, "it holds totals.")
        elif taken := sheet.collector.take(record, given, zone, row.number, column_name):
            rows.append(taken)
    sheet.collector.report(len(ordinals))
    return rows


def _of_another_meaning(sheet: Sheet, columns: Mapping[str, int]) -> list[str]:
    def cells(name: str) -> Iterator[str]:
        return (
            row.cells[columns[name]] for row in sheet.rows if columns.get(name, math.inf) < len(row.cells)
        )

    names = [] if all(map(spells_shifts, cells("shifts"))) else ["shifts"]
    has_clock_times = any(map(is_clock_time, cells("from")))
    return names + ["days"] * (any(cells("days")) and not has_clock_times)


def _kind(record: type[Record], column: str) -> type:
    key, part = columns_of(record)[column]
    if part:
        return str if part == "node" else float
    if key in TIME_FIELDS or key == "from":
        return Dates
    types = types_in(keys_of(record)[key].annotation)
    return bool if bool in types else float if float in types or int in types else str


def _describe(sheet: Sheet, columns: Mapping[str, int], record: type[Record], is_published: bool) -> None:
    issues, cells = sheet.collector.issues, sheet.header.cells
    if renamed := [f"{shown(cells[n])} as {name}" for name, n in columns.items() if cells[n].lower() != name]:
        issues.note(sheet.where, f"reads {listed(renamed, len(renamed))}.")
    if unused := [shown(cell) for n, cell in enumerate(cells) if cell and n not in columns.values()]:
        issues.note(sheet.where, f"takes no field from {listed(unused)}.")
    if "id" in columns_of(record) and "id" not in columns:
        (issues.note if is_published else issues.warn)(sheet.where, "has no id, so rows are numbered from 1.")
    for doubt in () if is_published else doubts(sheet, columns, record):
        issues.warn(sheet.where, doubt)
