"""An .xlsx workbook as rows of text, such as a CSV file would hold."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

import openpyxl

from dispatcher.files.documents import MOST_BYTES
from dispatcher.files.sheets.sheet import Line, within_limits
from dispatcher.model.errors import InputError


def read_workbook(data: bytes, path: Path) -> dict[str, list[Line]]:
    """Each sheet that is not hidden, as rows of one width."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MOST_BYTES:
                limit = f"{MOST_BYTES // 10**6} MB"
                raise InputError(
                    f"{path}: unpacks to over {limit}, which is the limit. Keep the part you need."
                )
        with (
            warnings.catch_warnings(action="ignore"),  # of styles and extensions, which hold no values
            closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True)) as typed,
            closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as computed,
        ):
            shown = [page for page in typed.worksheets if page.sheet_state == "visible"] or [
                typed.worksheets[0]
            ]
            return {page.title: _page(page, computed[page.title], path) for page in shown}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a broken part makes it raise
        raise InputError(
            f"{path}: not an .xlsx workbook ({error}). Unpack it, or save it as .xlsx or CSV."
        ) from None


def _page(typed: Any, computed: Any, path: Path) -> list[Line]:
    lines = within_limits(_lines(typed), str(path))
    if any(cell.startswith("=") for line in lines for cell in line.cells):
        formulas = {line.number: line.cells for line in lines}
        lines = within_limits(_lines(computed, formulas), str(path))
    width = max((len(line.cells) for line in lines), default=0)
    return within_limits(
        (Line(number, cells + [""] * (width - len(cells))) for number, cells in lines), str(path)
    )


def _lines(page: Any, formulas: dict[int, list[str]] | None = None) -> Iterator[Line]:
    page.reset_dimensions()  # some programs state them wrongly
    for number, row in enumerate(page.iter_rows(), 1):
        cells = [_text(cell) for cell in row]
        for index, formula in enumerate((formulas or {}).get(number, ())):
            # One that was never computed must not pass for an empty cell.
            if row[index].value is None and row[index].data_type != "str":
                cells[index] = formula
        yield Line(number, cells)


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case _ if cell.data_type == "f" and not isinstance(value, str):
            return "=an array formula"
        case bool():
            return str(value).lower()
        case date() | time():
            return value.isoformat()
        case timedelta():
            return str(value)
        case int() | float() if "%" in cell.number_format:
            return f"{100 * value:g}%"
        case int() | float() if float(value).is_integer():
            digits = len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0
            return str(int(value)).zfill(digits)  # an id that shows as 007
    return str(value).strip()
