"""Maps the columns of a CSV file onto the fields of a record."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dispatcher.files.csv_rows import matching_header, read_csv
from dispatcher.files.faults import Faults, listed, nearest, shown
from dispatcher.files.fields import Record, keys_of
from dispatcher.files.places import SPELLINGS, PlaceRecord
from dispatcher.files.records import PriceRecord
from dispatcher.files.validation import FieldPath, dotted, records_in

_NEAR_MISS = 0.75


def read_records(path: Path, record: type[Record], faults: Faults) -> Iterator[tuple[str, dict[str, Any]]]:
    """Where each row is, and its cells nested as JSON would have them."""
    header, rows = read_csv(path)
    where = f"{path}, line {header.number}"
    problems = list(_header_faults(header.cells, record))
    for problem in problems:
        faults.add(where, problem)
    if problems:
        return
    columns = _columns(record)
    absent = [name for name in columns if name not in header.cells]
    for name in header.cells:
        if name not in columns and (meant := _near_miss(name, absent)):
            faults.warn(where, f"column {shown(name)} is ignored. Did you mean {meant!r}?")
    used = [(index, *columns[name]) for index, name in enumerate(header.cells) if name in columns]
    for number, cells in matching_header(header, rows, path, faults):
        given: dict[str, Any] = {}
        for index, key, part in used:
            if cells[index] and part:
                given.setdefault(key, {})[part] = cells[index]
            elif cells[index]:
                given[key] = cells[index]
        yield f"{path}, line {number}", given


def column_name(path: FieldPath) -> str:
    match path:
        case ("at", str(part)):
            return part
        case (str(place), str(part)):
            return f"{place}_{part}"
    return dotted(path)


def _places(record: type[Record]) -> list[str]:
    return [key for key, field in keys_of(record).items() if PlaceRecord in records_in(field.annotation)]


def _columns(record: type[Record]) -> dict[str, tuple[str, str | None]]:
    """For each column, its field and, in a place, its part."""
    places = _places(record)
    plain = {key: (key, None) for key in keys_of(record) if key not in places}
    return {
        **plain,
        **{column_name((key, part)): (key, part) for key in places for part in keys_of(PlaceRecord)},
    }


def _header_faults(names: list[str], record: type[Record]) -> Iterator[str]:
    columns = _columns(record)
    extra = [name for name in names if name not in columns]
    if len(extra) == len(names):
        yield (
            f"{shown(' '.join(names))} names no known column. The first line must be the header, split by "
            f"commas, semicolons or tabs, with {listed(_needed_columns(names, record))}."
        )
        return
    for name in columns:
        if names.count(name) > 1:
            yield f"column {name!r} appears twice. Keep one."
    for name in _needed_columns(names, record):
        if name not in names:
            meant = nearest(name, extra) or next(
                (other for other in extra if _near_miss(other, [name])), None
            )
            yield f"column {name!r} is missing. " + (
                f"Is {shown(meant)} it? Rename it." if meant else "Add it."
            )


def _needed_columns(names: list[str], record: type[Record]) -> Iterator[str]:
    places = _places(record)
    for key, field in keys_of(record).items():
        if key in places:
            spellings = [[column_name((key, part)) for part in parts] for parts in SPELLINGS]
            begun = [spelling for spelling in spellings if set(spelling) & set(names)]
            # A whole place in one cell must not pass for an extra column.
            if begun or field.is_required() or key in names:
                yield from max(begun or spellings, key=lambda spelling: set(spelling) <= set(names))
        elif field.is_required() or record is PriceRecord:  # with no price column, a tariff is one long gap
            yield key


def _near_miss(name: str, known: list[str]) -> str | None:
    """The known column that `name` misspells, spells out (`latitude`) or leaves the unit off (`price`)."""
    stems = (
        other
        for other in known
        if other.startswith(f"{name}_") or (len(other) > 2 and name.startswith(other))
    )
    return nearest(name, known, _NEAR_MISS) or next(stems, None)
