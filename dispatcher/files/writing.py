"""A scenario's records as the documents that they are read from."""

from dataclasses import fields
from typing import Any

from dispatcher.files.places import place_document
from dispatcher.files.times import format_time
from dispatcher.model.place import Place

_TIMES = {"since", "shift_start", "shift_end", "pickup_time", "pickup_latest", "booked_at", "cancelled_at"}


def record_document(record: Any, timezone: str) -> dict[str, Any]:
    """A vehicle, request, charger, site or step of a series, without the fields that are at their default."""
    document: dict[str, Any] = {}
    for field in fields(record):
        if (value := getattr(record, field.name)) == field.default:
            continue
        if field.name in _TIMES:
            value = format_time(value, timezone)
        elif isinstance(value, Place):
            value = place_document(value)
        elif isinstance(value, tuple):
            value = [record_document(each, timezone) for each in value]
        document["from" if field.name == "since" else field.name] = value
    return document
