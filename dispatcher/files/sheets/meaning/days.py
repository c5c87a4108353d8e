"""Which column gives the day, where others give only a time of day."""

import re
from collections.abc import Collection

from dispatcher.files.issues import listed, shown
from dispatcher.files.sheets.dates import is_date
from dispatcher.files.sheets.meaning.zones import without_zone
from dispatcher.files.sheets.names import BOOKING_DATE, DATE, TRAVEL_DATE
from dispatcher.files.sheets.sheet import Sheet, loosely
from dispatcher.model.errors import InputError

_OF_SOMETHING_ELSE = re.compile(
    "book|order|creat|enter|updat|modif|chang|cancel|invoic|pai?[dy]|birth|dob|expir|export|publi|regist"
    "|purchas|inspect|insur|^end|enddate|dropoff|until|^to|bis$"
)


def named_column(sheet: Sheet, names: str, taken: Collection[int] = ()) -> int | None:
    """The first of `names` that there is, whatever zone its header adds."""
    bare = ["" if n in taken else loosely(without_zone(cell)) for n, cell in enumerate(sheet.header.cells)]
    return next((bare.index(name) for name in map(loosely, names.split()) if name in bare), None)


def day_column(sheet: Sheet, taken: Collection[int]) -> int | None:
    """A day of travel beats a plain `Date`. Between other columns of dates, the user must choose."""
    dated = [n for n in range(len(sheet.names)) if n not in taken and is_date(sheet.example(n))]
    undated = set(range(len(sheet.names))) - set(dated)
    travel = named_column(sheet, TRAVEL_DATE, undated)
    day = named_column(sheet, f"{TRAVEL_DATE} {DATE}", undated)
    if day is None:
        return named_column(sheet, f"{TRAVEL_DATE} {DATE}", taken)
    rivals = [
        n
        for n in dated
        if not _OF_SOMETHING_ELSE.search(sheet.names[n])
        and (travel is None or sheet.names[n] in map(loosely, TRAVEL_DATE.split()))
        and any(row.cells[n] not in ("", row.cells[day]) for row in sheet.rows)
    ]
    if rivals:
        names = [sheet.header.cells[n] for n in (day, *rivals)]
        raise InputError(
            f"{sheet.where}: the day may be that in any of {listed(map(shown, names))}. Name one, as in "
            f'columns = {{ date = "{names[1]}" }} (--column).'
        )
    return day


def booking_day_column(sheet: Sheet, taken: Collection[int]) -> int | None:
    """`taken` includes the day of travel, beside which a plain `Date` is that of booking."""
    day = named_column(sheet, f"{BOOKING_DATE} date datum", taken)
    return day if day is not None and is_date(sheet.example(day)) else None
