"""Maps the columns of a CSV file onto the fields of a record."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dispatcher.files.csv_rows import matching_header, read_csv
from dispatcher.files.faults import Faults, listed, nearest, shown
from dispatcher.files.fields import Record, keys_of
from dispatcher.files.places import SPELLINGS, PlaceRecord
from dispatcher.files.records import PriceRecord
from dispatcher.files.validation import FieldPath, dotted, records_in

_NEAR_MISS = 0.8


def read_records(path: Path, record: type[Record], faults: Faults) -> Iterator[tuple[str, dict[str, Any]]]:
    """Where each row is, and its cells nested as JSON would have them."""
    header, rows = read_csv(path)
    names = [re.sub(r"[\s-]+", "_", name.lower()) for name in header.cells]
    where, columns = f"{path}, line {header.number}", _columns(record)
    used = [(index, *columns[name]) for index, name in enumerate(names) if name in columns]
    problems = list(_header_faults(names, record)) if used else [_not_a_header(header.cells, record)]
    for problem in problems:
        faults.add(where, problem)
    if problems:
        return
    for doubt in _doubts(names, record):
        faults.warn(where, doubt)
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


def _is_place(record: type[Record], key: str) -> bool:
    return PlaceRecord in records_in(keys_of(record)[key].annotation)


def _columns(record: type[Record]) -> dict[str, tuple[str, str | None]]:
    """For each column, its field and, in a place, its part."""
    columns: dict[str, tuple[str, str | None]] = {}
    for key in keys_of(record):
        if _is_place(record, key):
            columns |= {column_name((key, part)): (key, part) for part in keys_of(PlaceRecord)}
        else:
            columns[key] = key, None
    return columns


def _needed_columns(names: list[str], record: type[Record]) -> Iterator[str]:
    for key, field in keys_of(record).items():
        if _is_place(record, key):
            spellings = [[column_name((key, part)) for part in parts] for parts in SPELLINGS]
            begun = [spelling for spelling in spellings if set(spelling) & set(names)]
            if begun or field.is_required():
                yield from max(begun or spellings, key=lambda spelling: set(spelling) <= set(names))
        elif field.is_required() or record is PriceRecord:  # with no price column, a tariff is one long gap
            yield key


def _not_a_header(cells: list[str], record: type[Record]) -> str:
    return (
        f"{shown(', '.join(filter(None, cells)))} names no known column. Begin the file with a header, "
        f"split by commas, semicolons or tabs, such as: {listed(_needed_columns([], record))}."
    )


def _header_faults(names: list[str], record: type[Record]) -> Iterator[str]:
    columns = _columns(record)
    extra = [name for name in names if name not in columns]
    yield from (f"column {name!r} appears twice. Keep one." for name in columns if names.count(name) > 1)
    missing = [name for name in _needed_columns(names, record) if name not in names]
    for name in missing:
        guesses = (other for other in extra if _near_miss(other, [name]))
        if columns[name][0] in extra:
            mend = f"A place takes a column for each number, so split {columns[name][0]!r}."
        elif meant := nearest(name, extra, 0.7) or next(guesses, None):
            mend = f"Is it {shown(meant)}? Rename that."
        else:
            mend = "Add it."
        yield f"column {name!r} is missing. {mend}"


def _doubts(names: list[str], record: type[Record]) -> Iterator[str]:
    """Extra columns are allowed, but one that was meant for a field must not vanish unsaid."""
    columns = _columns(record)
    present = {columns[name][0] for name in names if name in columns}
    absent = [name for name, (key, _) in columns.items() if key not in present]
    for name in names:
        if name in columns or name in present:
            continue
        if name in keys_of(record):
            yield f"column {name!r} is ignored. If it is a place, split it into {name}_lat and {name}_lon."
        elif meant := _near_miss(name, absent):
            yield f"column {shown(name)} is ignored. Did you mean {meant!r}?"


def _near_miss(name: str, known: list[str]) -> str | None:
    """The known column that `name` misspells, spells out (`latitude`) or leaves the unit off (`price`)."""
    stems = (
        other
        for other in known
        if other.startswith(f"{name}_") or (len(other) > 2 and name.startswith(other))
    )
    return nearest(name, known, _NEAR_MISS) or next(stems, None)
