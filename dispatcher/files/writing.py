"""A scenario's records as the documents that they are read from."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from dispatcher.files.places import place_document
from dispatcher.files.times import format_time
from dispatcher.model.place import Place

TIME_FIELDS = {
    "since",
    "shift_start",
    "shift_end",
    "pickup_time",
    "pickup_latest",
    "booked_at",
    "cancelled_at",
}


def record_document(record: Any, timezone: str) -> dict[str, Any]:
    """A vehicle, request, charger, site or step of a series, without the fields that are at their default."""
    document: dict[str, Any] = {}
    for field in fields(record):
        if (value := getattr(record, field.name)) == field.default:
            continue
        if field.name in TIME_FIELDS:
            value = format_time(value, timezone)
        elif isinstance(value, Place):
            value = place_document(value)
        elif isinstance(value, tuple):
            value = [record_document(each, timezone) for each in value]
        document["from" if field.name == "since" else field.name] = value
    return document


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    def line(cells: Iterable[object]) -> str:
        # Written with CRLF, since the writer quotes only the line ends that it uses itself.
        csv.writer(buffer := io.StringIO()).writerow(cells)
        return buffer.getvalue().removesuffix("\r\n") + "\n"

    return line(columns) + "".join(line(map(row.get, columns)) for row in rows)
