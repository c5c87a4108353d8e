"""A CSV file as a header and rows of cells, however a spreadsheet saved it."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dispatcher.files.documents import read_text
from dispatcher.files.faults import Faults
from dispatcher.model.errors import InputError

_DELIMITERS = ",;\t"
_EXCEL_HINT = re.compile(r"\Asep=.$", re.MULTILINE)


class Line(NamedTuple):
    number: int
    cells: list[str]


def read_csv(path: Path) -> tuple[Line, list[Line]]:
    """The header, and the rows that are not blank."""
    lines = list(_split(_EXCEL_HINT.sub("", read_text(path)), path))
    if not lines:
        raise InputError(f"{path}: every cell is empty. Put the names of the columns on the first line.")
    return lines[0], lines[1:]


def matching_header(header: Line, rows: list[Line], path: Path, faults: Faults) -> Iterator[Line]:
    """The rows with a cell for each column. In any other, values may have slid under the wrong name."""
    width = len(header.cells)
    evenly_padded = len({len(row.cells) for row in rows}) == 1
    for row in rows:
        count = len(row.cells)
        if count == width or (count > width and evenly_padded and not any(row.cells[width:])):
            yield row
            continue
        mend = (
            "Put quotes round a value that holds the delimiter, and write decimals with a point."
            if count > width
            else "Give every column a cell, even an empty one."
        )
        faults.add(f"{path}, line {row.number}", f"has {count} cells, but the header has {width}. {mend}")


def _split(text: str, path: Path) -> Iterator[Line]:
    first_line = text.lstrip().partition("\n")[0]
    delimiter = max(_DELIMITERS, key=re.sub(r'"[^"]*"', "", first_line).count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield Line(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {number}: not valid CSV ({error}). Close each quote just before the delimiter."
        ) from None
