"""A sheet's times in ISO 8601: with their days, their zones and the ends of their slots."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo

from dispatcher.files.issues import shown
from dispatcher.files.sheets.dates import Dates, is_date, is_time_of_day
from dispatcher.files.sheets.meaning.days import booking_day_column, day_column, named_column
from dispatcher.files.sheets.meaning.slots import slots_in
from dispatcher.files.sheets.meaning.zones import column_zone, offsets_of, zone_in
from dispatcher.files.sheets.names import END_DATE, TIME_ZONE, TRAVEL_DATE
from dispatcher.files.sheets.sheet import Line, Sheet
from dispatcher.files.tables.file_settings import TableFile
from dispatcher.files.times import ISO_8601, parse_time
from dispatcher.model.errors import InputError

_TWELVE_HOURS = re.compile(r"(.* )?(0?[1-9]|1[0-2])[:.]\d\d(:00)?")
_TYPED_OFFSET = re.compile(r"\d\d?:\d\d ?([-+])(\d\d):?(\d\d)?")
_END_OF = {
    "pickup_time": "pickup_latest",
    "dropoff_earliest": "dropoff_latest",
    "shift_start": "shift_end",
    "from": "to",
}


class TimeColumns:
    """`timed` has the column of each field that is a time, and `taken` all that hold a field."""

    def __init__(
        self,
        sheet: Sheet,
        timed: Mapping[str, int],
        taken: Mapping[str, int],
        source: TableFile,
        zone: tzinfo,
    ) -> None:
        self._timed, self._usual_zone = timed, zone
        self._half_column = sheet.find("AM/PM") if timed else None
        self._usual_day = str(source.defaults.get("date", ""))
        self._slots = {
            name: slots_in(((row.number, row.cells[n]) for row in sheet.rows), zone, sheet.collector)
            for name, n in timed.items()
        }
        starts = {name: [(row.number, self._parts(row, name)[0]) for row in sheet.rows] for name in timed}
        undated = [name for name in timed if any(is_time_of_day(text) for _, text in starts[name])]
        self._days = _day_columns(sheet, undated, taken)
        self._zones = {
            name: column_zone(sheet, (n, self._days.get(name), _start_of(name, timed)), zone, source)
            for name, n in timed.items()
        }
        self._zone_column = named_column(sheet, TIME_ZONE, taken.values()) if timed else None
        written = [cell for cells in starts.values() for cell in cells]
        written += [(row.number, row.cells[n]) for n in set(self._days.values()) for row in sheet.rows]
        if undated and self._usual_day:
            written.append((sheet.header.number, self._usual_day))
        self._dates = Dates.settled(written, zone, sheet.collector, source.dates)
        self._warn_of_another_day(sheet, taken)
        _warn_of_a_strange_offset(sheet, written, zone)
        for name, each in self._zones.items():
            if each != zone:
                sheet.collector.issues.note(sheet.where, f"{name} is in {each}, as its header says.")

    @property
    def helpers(self) -> dict[str, int]:
        """The columns that hold no field, but are used."""
        days = {n: name for name, n in reversed(self._days.items())}
        used = {"date" if name in _END_OF else f"the day of {name}": n for n, name in days.items()}
        others = {"the time zone": self._zone_column, "the half of the day": self._half_column}
        return used | {name: n for name, n in others.items() if n is not None}

    def read(self, row: Line) -> dict[str, str]:
        """By field. Raises InputError for a row that contradicts itself."""
        times, ends = {}, {}
        for name in self._timed:
            start, end = self._parts(row, name)
            if not start:
                continue
            zone = self._zone(row, name)
            dates = self._dates if zone is self._usual_zone else replace(self._dates, zone=zone)
            day = (name in self._days and row.cells[self._days[name]]) or self._usual_day
            local = dates.iso(start, day)
            times[name] = self._with_offset(local, zone)
            if end and name not in _END_OF:
                raise InputError(
                    f"{name} is one time, but {shown(row.cells[self._timed[name]])} is two. Keep one."
                )
            if end:
                ends[_END_OF[name]] = self._with_offset(dates.end(end, local), zone)
        for name, end in ends.items():
            if name in times and parse_time(times[name], self._usual_zone) != parse_time(
                end, self._usual_zone
            ):
                raise InputError(f"its slot ends at {end}, but {name} is {times[name]}. Keep one.")
        return times | ends

    def _parts(self, row: Line, name: str) -> tuple[str, str]:
        text = row.cells[self._timed[name]]
        if self._half_column is not None and name in _END_OF and _TWELVE_HOURS.fullmatch(text):
            return f"{text} {row.cells[self._half_column]}".strip(), ""
        return self._slots[name].get(text, (text, ""))

    def _zone(self, row: Line, name: str) -> tzinfo:
        text = "" if self._zone_column is None else row.cells[self._zone_column]
        if self._zones[name] is not self._usual_zone or text.lower() in ("", "local"):
            return self._zones[name]
        if not (zone := zone_in(text, self._usual_zone)):
            raise InputError(f"{shown(text)} is not a time zone. Use a name like Europe/London, or UTC+1.")
        return zone

    def _with_offset(self, text: str, zone: tzinfo) -> str:
        if zone is self._usual_zone:
            return text
        if is_time_of_day(text):
            raise InputError(f"{shown(text)} is in {zone}, but has no date. Add one, or give local times.")
        return datetime.fromtimestamp(parse_time(text, zone), zone).isoformat()

    def _warn_of_another_day(self, sheet: Sheet, taken: Mapping[str, int]) -> None:
        """A spreadsheet may hide a date in a cell that shows only a time."""
        day = taken.get("date", named_column(sheet, f"{TRAVEL_DATE} date", taken.values()))
        if "pickup_time" not in self._timed or day is None or "pickup_time" in self._days:
            return
        for row in sheet.rows:
            time, date = self._dates.iso(self._parts(row, "pickup_time")[0]), row.cells[day]
            if ISO_8601.fullmatch(time) and is_date(date) and self._dates.iso(date)[:10] != time[:10]:
                problem = f"pickup_time is {time}, but {shown(sheet.header.cells[day])} is {shown(date)}."
                sheet.collector.issues.warn(
                    sheet.collector.where(row.number), f"{problem} The first is used."
                )
                return


def _warn_of_a_strange_offset(sheet: Sheet, cells: list[tuple[int, str]], zone: tzinfo) -> None:
    """With no date, 08:30+10 is likelier to be a margin than a time in Australia."""
    usual = {timedelta(0), *offsets_of(zone).values()}
    for number, text in cells:
        if match := _TYPED_OFFSET.fullmatch(text):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            if (offset if match[1] == "+" else -offset) not in usual:
                problem = (
                    f"{shown(text)} is read as a time with an offset from UTC, which is not that of {zone}."
                )
                sheet.collector.issues.warn(
                    sheet.collector.where(number), f"{problem} Write a slot as 08:30 - 09:00."
                )
                return


def _start_of(name: str, timed: Mapping[str, int]) -> int | None:
    return next((timed.get(start) for start, end in _END_OF.items() if end == name), None)


def _day_columns(sheet: Sheet, undated: list[str], taken: Mapping[str, int]) -> dict[str, int]:
    if not undated:
        return {}
    day = taken["date"] if "date" in taken else day_column(sheet, taken.values())
    others = [*taken.values(), *([] if day is None else [day])]
    own: dict[str, int | None] = dict.fromkeys(_END_OF.values(), named_column(sheet, END_DATE, others))
    own["booked_at"] = booking_day_column(sheet, others)
    own["cancelled_at"] = named_column(sheet, "cancellation_date cancelled_date cancel_date", others)
    days = {name: day if own.get(name) is None else own[name] for name in undated}
    return {name: n for name, n in days.items() if n is not None}
