"""Which column of a sheet holds which field of a record."""

import re
from collections.abc import Collection, Mapping
from functools import cache, lru_cache
from typing import Any

from dispatcher.files.fields import SPELLINGS, AddressRecord, Record, keys_of
from dispatcher.files.issues import listed, nearest, shown, suggestion
from dispatcher.files.records import TIME_FIELDS, RequestRecord, VehicleRecord
from dispatcher.files.sheets.meaning.units import (
    PER_CENT,
    Quantity,
    UnclearUnitError,
    quantity_of,
    unit_for,
    without_unit,
)
from dispatcher.files.sheets.meaning.zones import without_zone
from dispatcher.files.sheets.names import ADDRESS_NAMES, common_names
from dispatcher.files.sheets.newer_fields import NEWER_COLUMNS, entry_of
from dispatcher.files.sheets.sheet import Sheet, loosely
from dispatcher.files.validation import FieldPath, dotted, records_in
from dispatcher.model.errors import InputError

_NEAR_MISS = 0.8
_COMPLETE = 1000
_USUAL: dict[type[Record], tuple[str, ...]] = {
    RequestRecord: ("pickup", "pickup_time"),
    VehicleRecord: ("battery_kwh", "initial_kwh", "kwh_per_km"),
}
"""Fields that a table must have, unless it plainly holds deliveries, arrivals or vehicles on fuel."""
_OF_A_BATTERY = re.compile(r"wh|batt|akku|(?<![a-z])soc(?![a-z])|charg|consum|range")
_MOST_INTERPRETED = 200
"""Headers, from the left."""
_SUFFIXES = {
    Quantity.POWER: "kw",
    Quantity.ENERGY: "kwh",
    Quantity.CONSUMPTION: "kwhperkm",
    Quantity.DURATION: "min",
    Quantity.ENERGY_PRICE: "perkwh",
    Quantity.POWER_PRICE: "perkw",
}


def column_name(path: FieldPath) -> str:
    match path:
        case ("at", str(part)):
            return part
        case (str(place), str(part)):
            return f"{place}_{part}"
    return dotted(path)


@cache
def columns_of(record: type[Record]) -> dict[str, tuple[str, str | None]]:
    """For each column, its field and, in a place, its part."""
    columns: dict[str, tuple[str, str | None]] = {}
    for key in keys_of(record):
        if _is_place(record, key):
            columns |= {column_name((key, part)): (key, part) for part in keys_of(AddressRecord)}
        else:
            columns[key] = key, None
    return columns


def exactly(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.lower())


def is_native(cells: list[str], record: type[Record]) -> bool:
    """Whether a header has each required column under its own name. Then no other name is interpreted."""
    return not _missing(list(map(exactly, cells)), record)


def header_score(cells: list[str], record: type[Record], mapping: Mapping[str, str]) -> int:
    mapped = set(map(loosely, mapping.values())) & set(map(loosely, cells))
    return len(recognised(cells, record)) + len(mapped) + _COMPLETE * is_native(cells, record)


def recognised(cells: list[str], record: type[Record]) -> dict[str, int]:
    """The index of each column that a header has, by its own name or a common one."""
    columns, names = columns_of(record), list(map(exactly, cells))
    found = {name: names.index(name) for name in columns if name in names}
    if is_native(cells, record):
        return _in_other_units(cells, found, record, own_names_only=True)
    free = {loosely(cell): n for n, cell in reversed(list(enumerate(cells))) if n not in found.values()}
    for column, (field, part) in columns.items():
        name = next((name for name in common_names(record, field, part) if name in free), None)
        if name and column not in found:
            found[column] = free.pop(name)
    if not any(columns[name][1] not in (None, "address") for name in found):  # no coordinates at all
        for column, called in ADDRESS_NAMES.get(record, {}).items():
            if column not in found and (
                name := next((each for each in called.split() if each in free), None)
            ):
                found[column] = free.pop(name)
    return _in_one_spelling(_in_other_units(cells, found, record, own_names_only=False), (), record)


def _in_other_units(
    cells: list[str], found: Mapping[str, int], record: type[Record], *, own_names_only: bool
) -> dict[str, int]:
    """With the columns that have a known name but for a unit or a zone."""
    found = dict(found)
    free = {
        n: cell
        for n, cell in enumerate(cells[:_MOST_INTERPRETED])
        if cell[:1].isalpha() and n not in found.values()
    }
    for column, (field, part) in columns_of(record).items():
        if column in found or (own_names_only and part):
            continue
        names = {name_for(cell, column): n for n, cell in reversed(free.items())}
        known = [loosely(column)] if own_names_only else common_names(record, field, part)
        if (index := next((names[name] for name in known if name in names), None)) is not None:
            found[column] = index
            del free[index]
    return found


def is_time(column: str) -> bool:
    return column in TIME_FIELDS or column in ("from", "to")


def name_for(header: str, column: str) -> str:
    """What `header` would be, loosely, in the unit of `column` and with no zone: `Power (W)` is `powerkw`."""
    if is_time(column):
        return loosely(without_zone(header))
    if not (quantity := quantity_of(column)):
        return loosely(header)
    try:
        unit = unit_for(column, header)
    except UnclearUnitError:
        return loosely(header)
    if not unit and quantity is not Quantity.MONEY:
        return loosely(header)
    suffix = "percent" if unit == PER_CENT and quantity is Quantity.ENERGY else _SUFFIXES.get(quantity, "")
    stem = loosely(without_unit(header, quantity))
    return stem.removesuffix("min") + suffix if suffix == "min" else stem + suffix


def match_columns(
    sheet: Sheet, record: type[Record], mapping: Mapping[str, str], defaults: Collection[str]
) -> dict[str, int]:
    mapped = {column: sheet.column_called(name, column) for column, name in mapping.items()}
    found = {
        name: n for name, n in recognised(sheet.header.cells, record).items() if n not in mapped.values()
    }
    if not found and not mapped:
        header, needed = shown(", ".join(filter(None, sheet.header.cells))), listed(_missing([], record))
        raise InputError(
            f"{sheet.where}: {header} names no known column. Begin the file with a header such as: {needed}; "
            "or name yours in columns (--column)."
        )
    found = _in_one_spelling(found | mapped, mapped, record) if mapped else found
    names = list(map(exactly, sheet.header.cells))
    if any(name in defaults or key in defaults for name, (key, part) in columns_of(record).items() if part):
        # With a place in the defaults, a column such as `Depot` is only a remark.
        found = {
            name: n
            for name, n in found.items()
            if name in mapped or not name.endswith("address") or "address" in names[n]
        }
    extra = {names[n]: cell for n, cell in enumerate(sheet.header.cells) if n not in found.values()}
    problems = [
        f"column {names[n]!r} appears twice. Keep one."
        for n in sorted(set(found.values()))
        if names[n] in extra and names[n] not in NEWER_COLUMNS.get(record, ())
    ]
    given = [*found, *defaults]
    addressed = [columns_of(record)[each][0] for each in given if each.endswith("address")]
    for name in _missing(given, record, [*addressed, *_spared(sheet, record, given)]):
        if name not in defaults and columns_of(record)[name][0] not in defaults:
            problems.append(f"column {name!r} is missing. {_mend(name, extra, record)}")
    if problems:
        raise InputError("\n".join(f"{sheet.where}: {problem}" for problem in problems))
    return _with_entries(sheet, record, found)


def _spared(sheet: Sheet, record: type[Record], given: Collection[str]) -> tuple[str, ...]:
    """Those of the usual fields that this table does without."""
    fields = {columns_of(record).get(name, (name,))[0] for name in given}
    usual, issues = _USUAL.get(record, ()), sheet.collector.issues
    if record is RequestRecord and "dropoff" in fields and not fields & {*usual, "pickup_latest"}:
        issues.note(sheet.where, "has no pickup, so its rows are deliveries.")
        return usual
    if record is VehicleRecord and not any(
        _OF_A_BATTERY.search(name.lower()) for name in (*sheet.header.cells, *given)
    ):
        issues.note(sheet.where, "has no battery_kwh, so its vehicles run on fuel.")
        return usual
    return ("pickup_time",) if "dropoff_latest" in fields else ()


def _with_entries(sheet: Sheet, record: type[Record], found: Mapping[str, int]) -> dict[str, int]:
    """With columns such as `load_seats`, unless a plain `load` holds amounts already."""
    found, names = dict(found), list(map(exactly, sheet.header.cells))
    entries = {name: n for n, name in enumerate(names) if n not in found.values() and entry_of(record, name)}
    for name, n in (entries | found).items():
        if not (entry := entry_of(record, name)):
            continue
        plain = found.get(entry[0])
        cells = () if plain is None else (cell for row in sheet.rows for cell in row.cells[plain : plain + 1])
        if plain is not None and any(cell.strip("0., ") for cell in cells):
            column, other = (shown(sheet.header.cells[each]) for each in (n, plain))
            problem = f"column {column} is ignored as a field, since {other} gives the {entry[0]}."
            sheet.collector.issues.warn(
                sheet.where, f"{problem} To count both, rename that to {entry[0]}_seats, say."
            )
            found.pop(name, None)
        else:
            found.pop(entry[0], None)
            found[name] = n
    return found


def require_known(names: Collection[str], known: Collection[str], setting: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"{setting}: {shown(name)}, left of the =, is not a field. {suggestion(name, known)}"
            )


@cache
def _is_place(record: type[Record], key: str) -> bool:
    return AddressRecord in records_in(keys_of(record)[key].annotation)


@cache
def _spellings(key: str) -> list[list[str]]:
    return [[column_name((key, part)) for part in parts] for parts in SPELLINGS]


def _in_one_spelling(found: dict[str, int], stated: Collection[str], record: type[Record]) -> dict[str, int]:
    """A table may give x and y beside latitude and longitude: the first whole spelling is taken."""
    for key in keys_of(record):
        spellings = _spellings(key) if _is_place(record, key) else []
        if whole := [each for each in spellings if set(each) <= set(found)]:
            taken = next((each for each in whole if set(each) <= set(stated)), whole[0])
            others = {name for each in spellings for name in each} - set(taken)
            found = {name: index for name, index in found.items() if name not in others}
    return found


def is_needed(record: type[Record], key: str) -> bool:
    return keys_of(record)[key].is_required() or key in _USUAL.get(record, ())


def _missing(names: Collection[str], record: type[Record], spared: Collection[str] = ()) -> list[str]:
    needed = []
    for key in keys_of(record):
        if _is_place(record, key):
            begun = [spelling for spelling in _spellings(key) if set(spelling) & set(names)]
            if begun or (is_needed(record, key) and key not in spared):
                needed += max(begun or _spellings(key), key=lambda spelling: set(spelling) <= set(names))
        elif is_needed(record, key) and key not in spared:
            needed.append(key)
    return [name for name in needed if name not in names]


def _mend(name: str, extra: Mapping[str, str], record: type[Record]) -> str:
    field, part = columns_of(record)[name]
    if part and field in extra:
        return f"A place takes a column for each number, so split {field!r}."
    guesses = (other for other in extra if near_miss(other, [name]))
    if meant := nearest(name, extra, 0.7) or next(guesses, None):
        return (
            f'Is it {shown(meant)}? Rename that, or set columns = {{ {name} = "{extra[meant]}" }} (--column).'
        )
    unused = f" Not in use: {listed(map(shown, filter(None, extra.values())))}." if any(extra) else ""
    return f"Add it, name yours in columns (--column), or give all one value in defaults (--default).{unused}"


def near_miss(name: str, known: list[str]) -> str | None:
    """The known column that `name` misspells, spells out (`latitude`) or leaves the unit off (`price`)."""
    stems = (
        other
        for other in known
        if other.startswith(f"{name}_") or (len(other) > 2 and name.startswith(other))
    )
    return nearest(name, known, _NEAR_MISS) or next(stems, None)


def nested(cells: Mapping[str, Any], record: type[Record]) -> dict[str, Any]:
    """Values by column, as JSON would have them."""
    given: dict[str, Any] = {}
    for name, value in cells.items():
        key, part = _field_of(record, name)
        if part:
            so_far = given.get(key)
            given[key] = {**so_far, part: value} if isinstance(so_far, Mapping) else {part: value}
        elif key != "date":
            given[key] = value
    return given


@lru_cache(1000)
def _field_of(record: type[Record], column: str) -> tuple[str, str | None]:
    return entry_of(record, column) or columns_of(record).get(column, (column, None))
