"""The rows of a price table as quotes, across both changes of the clocks."""

import re
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from functools import partial
from typing import NamedTuple

from dispatcher.files.issues import Issues, shown
from dispatcher.files.publishers import nyiso
from dispatcher.files.publishers.price_layouts import (
    ENTSOE,
    MAPPABLE,
    NATIVE,
    NYISO,
    PriceLayout,
    header_score,
    price_layout,
    price_unit,
)
from dispatcher.files.publishers.quotes import Quote, auction_name, chosen_zone, per_kwh
from dispatcher.files.records import PriceRecord
from dispatcher.files.sheets.columns import require_known
from dispatcher.files.sheets.dates import Dates, days_of
from dispatcher.files.sheets.numbers import with_plain_numbers
from dispatcher.files.sheets.opening import open_sheet
from dispatcher.files.sheets.sheet import Line, Sheet, is_total
from dispatcher.files.tables.file_settings import PriceFile
from dispatcher.files.tables.row_collector import RowCollector
from dispatcher.files.times import find_zone, readings
from dispatcher.model.units import Time

_NO_PRICE = ("-", "\N{EN DASH}", "n/e", "n/a")


class _Entry(NamedTuple):
    number: int
    start: str
    """In ISO 8601 if it was understood; likewise `end`."""
    end: str
    price: str
    sequence: int


def quotes_in(source: PriceFile, table: str, zone: tzinfo, issues: Issues) -> tuple[list[Quote], bool]:
    """The quotes, and whether the table is a tariff as this project writes one."""
    require_known(source.columns, MAPPABLE, "columns")
    sheet = open_sheet(source, table, partial(header_score, mapping=source.columns), issues)
    layout, collector, total = price_layout(sheet, source, issues), sheet.collector, len(sheet.rows)
    unit = price_unit(sheet, layout, source)
    zone = find_zone(layout.timezone) if layout.timezone and not source.timezone else zone
    column = shown(sheet.header.cells[layout.price])
    issues.note(collector.origin, f"is read as {layout.name}: {column} in {unit}, local times in {zone}.")

    sheet = sheet.aligned(may_be_short=layout.name == ENTSOE)  # its header ends with the zone
    if layout.zone is not None and sheet.rows:
        meant = chosen_zone(dict.fromkeys(row.cells[layout.zone] for row in sheet.rows), source, issues)
        sheet = replace(sheet, rows=[row for row in sheet.rows if row.cells[layout.zone] == meant])
    sheet = with_plain_numbers(sheet, {layout.price: "price_per_kwh"}, source.decimal)
    quotes: list[Quote] = []
    entries = _entries(sheet, layout, source, zone)
    for entry, start in zip(entries, _starts(entries, zone, collector, layout), strict=True):
        given = {"from": start, "price_per_kwh": entry.price}
        if start is not None and (row := collector.take(PriceRecord, given, zone, entry.number)):
            since, price = row.value.since, row.value.price_per_kwh
            until = _until(entry, since, zone, quotes[-1] if quotes else None)
            quotes.append(
                Quote(
                    row.where,
                    since,
                    until,
                    per_kwh(price, unit),
                    (entry.sequence,),
                    auction_name(entry.sequence),
                )
            )
    collector.report(total)
    has_marks = any(row.cells[layout.price].lower() in _NO_PRICE for row in sheet.rows)
    return nyiso.with_periods(
        quotes
    ) if layout.name == NYISO else quotes, layout.name == NATIVE and not has_marks


def _entries(sheet: Sheet, layout: PriceLayout, source: PriceFile, zone: tzinfo) -> list[_Entry]:
    def cell(row: Line, index: int | None) -> str:
        return "" if index is None else row.cells[index]

    entries, days = [], days_of(sheet, [layout.start], layout.day, source)
    for row in sheet.rows:
        start, _, end = row.cells[layout.start].replace("\N{EN DASH}", "-").partition(" - ")
        price = "" if row.cells[layout.price].lower() in _NO_PRICE else row.cells[layout.price]
        sequence = int(re.sub(r"\D", "", cell(row, layout.sequence))[:3] or 1)
        if is_total(row) and not re.search(r"\d", start):
            sheet.collector.leave_out(row.number, "it holds totals.")
        else:
            entries.append(_Entry(row.number, start, end or cell(row, layout.end), price, sequence))
    written = [(each.number, each.start) for each in entries] + list(days.items())
    dates = Dates.settled(written, zone, sheet.collector, source.dates, layout.dates)
    iso = ((each, partial(dates.iso, day=days.get(each.number, ""))) for each in entries)
    return [each._replace(start=read(each.start), end=read(each.end)) for each, read in iso]


def _starts(
    entries: list[_Entry], zone: tzinfo, collector: RowCollector, layout: PriceLayout
) -> list[str | None]:
    """A local time that comes twice, and is listed twice, takes its offsets in the order of the rows."""
    counts, seen = Counter((each.start, each.sequence) for each in entries), set()
    runs_backwards = bool(entries) and entries[0].start > entries[-1].start
    starts: list[str | None] = []
    for entry in entries:
        local, key = _moment(entry.start), (entry.start, entry.sequence)
        before, after = readings(local, zone) if local and not local.tzinfo else (None, None)
        if before and after and before.timestamp() > after.timestamp() and not entry.price:
            collector.issues.note(
                collector.where(entry.number), "is an hour that the clocks skip, and has no price."
            )
            starts.append(None)
        elif before and after and before.timestamp() < after.timestamp() and counts[key] == 2:
            starts.append((after if (key in seen) != runs_backwards else before).isoformat())
            report = collector.issues.note if layout.timezone else collector.issues.warn
            report(
                collector.where(entry.number),
                f"its time comes twice; by the order of rows it is {starts[-1]}.",
            )
            seen.add(key)
        else:
            starts.append(entry.start)
    return starts


def _until(entry: _Entry, since: Time, zone: tzinfo, previous: Quote | None) -> Time | None:
    start, end = _moment(entry.start), _moment(entry.end)
    if not start or not entry.end:
        return None
    end = end or start
    if start.tzinfo and end.tzinfo and end > start:
        return end.timestamp()
    on_the_clock = end.replace(tzinfo=None) - start.replace(tzinfo=None)
    if on_the_clock >= timedelta(days=1):
        return end.replace(tzinfo=end.tzinfo or zone).timestamp()
    if on_the_clock > timedelta(0):
        return since + on_the_clock.total_seconds()
    # At midnight or a change of the clocks, an end can seem to come first; SMARD has misdated some too.
    return since + previous.until - previous.since if previous and previous.until else None


def _moment(text: str) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment if 1 < moment.year < 9999 else None
