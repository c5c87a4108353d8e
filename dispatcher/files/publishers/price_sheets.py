"""The rows of a price table as quotes, across both changes of the clocks."""

import re
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from functools import partial
from typing import NamedTuple

from dispatcher.files.issues import Issues, shown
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
from dispatcher.files.publishers.quotes import Quote, chosen_zone, per_kwh
from dispatcher.files.records import PriceRecord
from dispatcher.files.sheets.columns import require_known
from dispatcher.files.sheets.dates import Dates, days_of
from dispatcher.files.sheets.numbers import with_plain_numbers
from dispatcher.files.sheets.opening import open_sheet
from dispatcher.files.sheets.sheet import Line, Sheet, is_total
from dispatcher.files.tables.file_settings import PriceFile
from dispatcher.files.tables.row_collector import RowCollector
from dispatcher.files.times import find_zone, readings
from dispatcher.files.weekly import is_clock_time
from dispatcher.model.units import HOUR, MINUTE, Seconds, Time

_NO_PRICE = ("-", "\N{EN DASH}", "n/e", "n/a")
_NO_DATE = (
    "has a clock time but no date. Give it one; rows that repeat have only from, price_per_kwh and days."
)
_NYISO_USUAL: Seconds = 5 * MINUTE
_NYISO_LONGEST: Seconds = 3 * _NYISO_USUAL
"""Real-time intervals vary. Stamps this far apart have lost one between them."""


class _Entry(NamedTuple):
    number: int
    start: str
    """In ISO 8601 if it was understood; likewise `end`."""
    end: str
    price: str
    sequence: int
    days: str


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
        given = {"from": start, "price_per_kwh": entry.price, "days": entry.days}
        if start is not None and (row := collector.take(PriceRecord, given, zone, entry.number)):
            since, price = row.value.since, row.value.price_per_kwh
            if row.value.days and (entry.end or layout.day is not None):
                collector.refuse(entry.number, _NO_DATE)
                continue
            until = _until(entry, since, zone, quotes[-1] if quotes else None)
            quotes.append(
                Quote(row.where, since, until, per_kwh(price, unit), (entry.sequence,), row.value.days)
            )
    collector.report(total)
    has_marks = any(row.cells[layout.price].lower() in _NO_PRICE for row in sheet.rows)
    return _with_nyiso_periods(
        quotes
    ) if layout.name == NYISO else quotes, layout.name == NATIVE and not has_marks


def _entries(sheet: Sheet, layout: PriceLayout, source: PriceFile, zone: tzinfo) -> list[_Entry]:
    def cell(row: Line, index: int | None) -> str:
        return "" if index is None else row.cells[index]

    entries, days = [], days_of(sheet, [layout.start], layout.day, source)
    weekdays = sheet.find("days")
    if weekdays is not None and not any(is_clock_time(row.cells[layout.start]) for row in sheet.rows):
        sheet.collector.issues.warn(sheet.where, "column 'days' is ignored: only clock times repeat.")
        weekdays = None
    for row in sheet.rows:
        start, _, end = row.cells[layout.start].replace("\N{EN DASH}", "-").partition(" - ")
        price = "" if row.cells[layout.price].lower() in _NO_PRICE else row.cells[layout.price]
        sequence = int(re.sub(r"\D", "", cell(row, layout.sequence))[:3] or 1)
        if is_total(row) and not re.search(r"\d", start):
            sheet.collector.leave_out(row.number, "it holds totals.")
        else:
            entries.append(
                _Entry(row.number, start, end or cell(row, layout.end), price, sequence, cell(row, weekdays))
            )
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


def _with_nyiso_periods(quotes: list[Quote]) -> list[Quote]:
    """NYISO stamps an hourly price with its beginning, and a real-time one with its end."""
    if all(quote.since % HOUR == 0 for quote in quotes):
        return [quote._replace(until=quote.since + HOUR) for quote in quotes]
    periods: list[Quote] = []
    last = -_NYISO_LONGEST
    for quote in sorted(quotes, key=lambda quote: quote.since):
        end = quote.since
        periods.append(
            quote._replace(since=last if 0 < end - last < _NYISO_LONGEST else end - _NYISO_USUAL, until=end)
        )
        last = end
    return periods
