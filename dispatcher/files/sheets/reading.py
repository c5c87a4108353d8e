"""The rows of a sheet as records."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from typing import Any

from dispatcher.files.documents import unguarded
from dispatcher.files.fields import Record, keys_of
from dispatcher.files.issues import Issues, listed, shown
from dispatcher.files.publishers.layouts import layout_of
from dispatcher.files.records import TrafficRecord
from dispatcher.files.sheets.columns import (
    column_name,
    columns_of,
    header_score,
    is_native,
    is_time,
    match_columns,
    nested,
    require_known,
)
from dispatcher.files.sheets.extras import detail_columns, doubts
from dispatcher.files.sheets.meaning.amounts import with_own_units
from dispatcher.files.sheets.meaning.days import named_column
from dispatcher.files.sheets.meaning.slots import Span, open_ends
from dispatcher.files.sheets.meaning.status import without_inactive_rows
from dispatcher.files.sheets.names import END, WEEKDAYS
from dispatcher.files.sheets.newer_fields import Trial, entry_of, trying, without_misfits
from dispatcher.files.sheets.opening import open_sheet
from dispatcher.files.sheets.sheet import Line, Sheet, is_total, require_few_records
from dispatcher.files.sheets.time_columns import TimeColumns
from dispatcher.files.tables.file_settings import TableFile
from dispatcher.files.tables.row_collector import Row, RowCollector
from dispatcher.files.times import find_zone
from dispatcher.files.validation import types_in, validate
from dispatcher.model.errors import InputError

_TRUTHS = dict.fromkeys(["wahr", "vrai", "ja", "oui", "x"], "true") | dict.fromkeys(
    ["falsch", "faux", "nein", "non"], "false"
)


def read_records(
    source: TableFile, table: str, record: type[Record], zone: tzinfo, issues: Issues
) -> list[Row[Record]]:
    entries = [name for name in source.columns if entry_of(record, name)]
    require_known(source.columns, [*columns_of(record), "date", *entries], "columns")
    score = partial(header_score, record=record, mapping=source.columns)
    sheet = open_sheet(source, table, score, issues, of_records=True)
    require_few_records(sheet.collector.origin, len(sheet.rows))
    ordinals = {row.number: ordinal for ordinal, row in enumerate(sheet.rows, 1)}
    layout = None if is_native(sheet.header.cells, record) else layout_of(sheet, record)
    if layout:
        issues.note(sheet.collector.origin, f"is read as {layout.name}.")
        sheet.collector.lenient = True  # nobody can mend a publisher's rows
        sheet = layout.adapt(sheet.aligned(), source)
        zone = find_zone(layout.timezone) if layout.timezone and not source.timezone else zone
    found = match_columns(sheet, record, source.columns, [*source.defaults, "id"])
    for name, names in (("to", END), ("days", WEEKDAYS)) if record is TrafficRecord else ():
        if (column := named_column(sheet, names, found.values())) is not None:
            found.setdefault(name, column)
    reader = _Reader(source, record, zone, ordinals, bool(layout))
    columns = without_misfits(sheet, found, record, source.columns, partial(reader.trial, sheet))
    rows = reader.rows(sheet, columns, found)
    sheet.collector.report(len(ordinals))
    return rows


@dataclass(frozen=True)
class _Reader:
    source: TableFile
    record: type[Record]
    zone: tzinfo
    ordinals: Mapping[int, int]
    is_published: bool

    def trial(self, sheet: Sheet, columns: Mapping[str, int]) -> Trial:
        with trying(sheet) as (copy, result):
            result.repeats = any(getattr(row.value, "days", ()) for row in self.rows(copy, columns, columns))
        return result

    def rows(self, sheet: Sheet, columns: Mapping[str, int], found: Mapping[str, int]) -> list[Row[Record]]:
        """`found` also has the columns that have been warned of already."""
        sheet, collector = sheet.aligned(), sheet.collector
        if not self.is_published:
            sheet = without_inactive_rows(sheet, columns)
        timed = {name: n for name, n in columns.items() if is_time(name)}
        kinds = {name: _kind(self.record, name) for name in columns if name not in (*timed, "date")}
        sheet = with_own_units(
            sheet, {columns[name]: name for name in kinds if kinds[name] is float}, self.source
        )
        times = TimeColumns(sheet, timed, columns, self.source, self.zone)
        used = {name: n for name, n in columns.items() if name != "date"} | times.helpers
        keeps_details = "details" in keys_of(self.record) and not self.is_published
        details = detail_columns(sheet, used.values()) if keeps_details else {}
        self._describe(sheet, used, {**found, **used}, keeps_details)
        if timed:
            collector.issues.note(collector.origin, f"times without an offset are in {self.zone}.")

        def values() -> Iterator[tuple[Line, dict[str, Any]]]:
            is_numbered = "id" in columns_of(self.record) and "id" not in columns
            for row in sheet.rows:
                cells = {
                    name: _value(text, kind)
                    for name, kind in kinds.items()
                    if (text := row.cells[columns[name]])
                }
                if is_numbered:
                    cells["id"] = str(self.ordinals[row.number])
                extra = {key: unguarded(row.cells[n]) for key, n in details.items() if row.cells[n]}
                if extra and isinstance(stated := cells.get("details", {}), dict):
                    cells["details"] = extra | stated
                try:
                    yield row, cells | times.read(row)
                except InputError as error:
                    if is_total(row):
                        collector.leave_out(row.number, "it holds totals.")
                    else:
                        collector.refuse(row.number, str(error))

        rows, defaults = [], nested(self.source.defaults, self.record)
        for row, cells in self._with_ends(list(values()), collector) if "from" in timed else values():
            given = defaults | nested(cells, self.record)
            if is_total(row) and not validate(self.record, given, self.zone, "", Issues()):
                collector.leave_out(row.number, "it holds totals.")
            elif taken := collector.take(self.record, given, self.zone, row.number, column_name):
                rows.append(taken)
        return rows

    def _with_ends(
        self, rows: list[tuple[Line, dict[str, Any]]], collector: RowCollector
    ) -> list[tuple[Line, dict[str, Any]]]:
        """After a row of traffic has ended, driving takes its usual time."""
        spans = [
            Span(row.number, cells.get("from", ""), cells.pop("to", ""), cells.get("days", ""))
            for row, cells in rows
        ]
        ends = open_ends(spans, self.zone, collector)
        return rows + [
            (rows[index][0], rows[index][1] | {"from": end, "factor": 1, "days": days})
            for index, end, days in ends
        ]

    def _describe(
        self, sheet: Sheet, used: Mapping[str, int], found: Mapping[str, int], keeps_details: bool
    ) -> None:
        issues, cells = sheet.collector.issues, sheet.header.cells
        if renamed := [
            f"{shown(cells[n])} as {name}" for name, n in used.items() if cells[n].lower() != name
        ]:
            issues.note(sheet.where, f"reads {listed(renamed, len(renamed))}.")
        if unused := [shown(cell) for n, cell in enumerate(cells) if cell and n not in used.values()]:
            fate = ", and keeps them as details" if keeps_details else ""
            issues.note(sheet.where, f"takes no field from {listed(unused)}{fate}.")
        if "id" in columns_of(self.record) and "id" not in used:
            say = issues.note if self.is_published else issues.warn
            say(sheet.where, "has no id, so rows are numbered from 1.")
        for doubt in () if self.is_published else doubts(sheet, found, self.record, self.source.columns):
            issues.warn(sheet.where, doubt)


def _kind(record: type[Record], column: str) -> type:
    if entry_of(record, column):
        return float
    key, part = columns_of(record)[column]
    if part:
        return float if part in ("lat", "lon", "x", "y") else str
    if key == "details":
        return dict
    types = types_in(keys_of(record)[key].annotation)
    return bool if bool in types else float if float in types or int in types else str


def _value(text: str, kind: type) -> Any:
    if kind is bool:
        return _TRUTHS.get(text.lower(), text)
    if kind is dict and text.startswith("{"):
        with suppress(ValueError, RecursionError):
            return json.loads(text)
    return unguarded(text)
