"""The columns that hold no field: a request's details, and warnings of those that seem meant for one."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import pairwise

from dispatcher.files.documents import DETAIL_PREFIX, unguarded
from dispatcher.files.fields import Record
from dispatcher.files.issues import listed, shown
from dispatcher.files.sheets.columns import columns_of, exactly, name_for, near_miss
from dispatcher.files.sheets.dates import is_date, is_time_of_day
from dispatcher.files.sheets.meaning.days import named_column
from dispatcher.files.sheets.meaning.status import is_status
from dispatcher.files.sheets.meaning.units import (
    Quantity,
    UnclearUnitError,
    names_money,
    quantity_of,
    unit_for,
)
from dispatcher.files.sheets.names import TIME_ZONE, TRAVEL_DATE, common_names
from dispatcher.files.sheets.newer_fields import entry_of
from dispatcher.files.sheets.sheet import Sheet, loosely

_LATITUDE = re.compile(r"(?<![a-z])lat(?![a-z])|latitud|lat$|breite")
_LONGITUDE = re.compile(r"(?<![a-z])(lon|lng|long)(?![a-z])|longitud|(lon|lng)$|länge")
_DEGREES = r"-?\d{1,3}[.,]\d{3,}"
_PRICE = re.compile(
    r"price|fare|cost|revenue|tariff|amount|(?<![a-z])fee|preis|prix|prijs|pris\b|hinta|precio"
)
_AMOUNT = re.compile(r"\D{0,4}\d[\d.,' ]*\D{0,9}")
_SLOT = re.compile(r"\D{0,30}\d\d?[:.]\d\d ?[-\N{EN DASH}] ?\d\d?[:.]\d\d")
_OF_AN_ADDRESS = re.compile(r"(town|city|post(al)?code|zip(code)?|house(no|number)|address(line)?2)$")
_MEND = "name it in columns (--column)"


def detail_columns(sheet: Sheet, used: Collection[int]) -> dict[str, int]:
    """By the key that each has in `details`."""
    keys: dict[str, int] = {}
    for n, header in enumerate(sheet.header.cells):
        if header and n not in used:
            key = unguarded(header).removeprefix(DETAIL_PREFIX) or header
            keys[f"{key} ({n + 1})" if key in keys else key] = n
    return keys


def has_a_meaning(header: str, record: type[Record]) -> bool:
    """Whether a column of this name would be taken for more than a detail, in a table with our own names."""
    names = {*map(loosely, [*columns_of(record), *TIME_ZONE.split(), "date", "AM/PM", *TRAVEL_DATE.split()])}
    is_own = any(name_for(header, column) == loosely(column) for column in columns_of(record))
    return is_own or bool(entry_of(record, exactly(header))) or loosely(header) in names or is_status(header)


def doubts(
    sheet: Sheet, found: Mapping[str, int], record: type[Record], stated: Collection[str]
) -> Iterator[str]:
    """Extra columns are allowed, but one that was meant for a field must not vanish unsaid."""
    columns, cells = columns_of(record), sheet.header.cells
    present = {entry[0] for name in found if (entry := columns.get(name) or entry_of(record, name))}
    absent = [name for name, (key, _) in columns.items() if key not in present and key != "details"]
    unused = [
        n for n, cell in enumerate(cells) if n not in found.values() and not cell.startswith(DETAIL_PREFIX)
    ]
    rest = []
    for n in unused:
        if (name := exactly(cells[n])) in present or entry_of(record, name):
            continue
        called = (each for each in absent if name_for(cells[n], each) in common_names(record, *columns[each]))
        if (name, "lat") in columns.values():
            yield f"column {name!r} is ignored. If it is a place, split it into {name}_lat and {name}_lon."
        elif meant := next(called, None) or near_miss(name, absent) or _of_its_unit(cells[n], absent):
            yield f"column {shown(name)} is ignored. Did you mean {meant!r}?"
        elif sheet.example(n):
            rest.append(n)
    if places := _coordinates(sheet, rest):
        names = listed(shown(cells[n]) for n in places)
        yield f"the coordinates in {names} are ignored. If they count, name them in columns (--column)."
    is_settled = bool({"revenue", "price_per_kwh", "usage_fee"} & set(stated))
    for n in rest:
        header, example = cells[n], sheet.example(n)
        is_price = _PRICE.search(header.lower()) or names_money(header) or re.search("[$€£]", example)
        if is_price and _AMOUNT.fullmatch(example) and not is_settled:
            yield f"column {shown(header)} seems to hold a price, and is ignored. If it counts, {_MEND}."
        elif loosely(header) in ("unit", "units", "einheit") and re.search(r"(?i)\b[km]?wh?\b|%", example):
            yield f"column {shown(header)} is ignored. Put each unit in a header, or after its value."
        elif any(name.endswith("address") for name in found) and _OF_AN_ADDRESS.search(loosely(header)):
            yield f"column {shown(header)} is not used to find the address. Put all of it in one cell."
        elif _is_a_lost_time(sheet, n, found):
            yield f"column {shown(header)} holds times, and is ignored. If they count, {_MEND}."


def _of_its_unit(header: str, absent: list[str]) -> str | None:
    for column in absent:
        with suppress(UnclearUnitError):
            if quantity_of(column) in (Quantity.POWER, Quantity.CONSUMPTION) and unit_for(column, header):
                return column
    return None


def _coordinates(sheet: Sheet, unused: list[int]) -> list[int]:
    """By their headers, or by their values."""
    numbers = [n for n in unused if re.search(r"\d", sheet.example(n))]
    lats, lons = (
        [n for n in numbers if each.search(sheet.header.cells[n].lower())] for each in (_LATITUDE, _LONGITUDE)
    )
    found = {*lats, *lons} if lats and lons else set()
    found |= {n for n in numbers if re.fullmatch(rf"\(?{_DEGREES}[,; ] ?{_DEGREES}\)?", sheet.example(n))}
    precise = [n for n in numbers if re.fullmatch(_DEGREES, sheet.example(n))]
    return sorted(found.union(*(pair for pair in pairwise(precise) if pair[1] == pair[0] + 1)))


def _is_a_lost_time(sheet: Sheet, n: int, found: Mapping[str, int]) -> bool:
    """A slot that no field has, the end of a window, or the time of day of a bare date."""
    example, start = sheet.example(n), found.get("pickup_time", found.get("from"))
    has_end = bool({"pickup_latest", "shift_end", "shifts", "to"} & set(found))
    if _SLOT.fullmatch(example):
        return not has_end
    if ":" not in example or start is None:
        return False
    if is_time_of_day(example) and is_date(sheet.example(start)):
        return True
    return not has_end and n == named_column(sheet, "to until end end_time time_to bis deadline")
