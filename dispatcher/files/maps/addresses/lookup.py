"""Puts coordinates in the place of the addresses in requests, vehicles and chargers.

The extract's addresses are read when the first one is asked for, so other runs pay nothing.
A daemon reads them ahead.
"""

import threading
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from dispatcher.files.documents import is_osm
from dispatcher.files.issues import Issues, shown
from dispatcher.files.tables.reader import Tables
from dispatcher.files.tables.row_collector import Row
from dispatcher.files.tables.sources import names_a_file
from dispatcher.model.errors import InputError
from dispatcher.model.place import Address
from dispatcher.model.scenario import Charger, Request, Vehicle
from dispatcher.model.travel import Network

if TYPE_CHECKING:
    from dispatcher.files.maps.addresses.book import AddressBook, Match

Placed = TypeVar("Placed", Request, Vehicle, Charger)

NEEDS_AN_EXTRACT = (
    "Addresses are looked up in an OpenStreetMap extract. Give one (.osm.pbf) with --map, or as the "
    'file of a "roads" network; or give lat and lon.'
)
_OPTIONAL = {"requests": ("pickup", "dropoff"), "vehicles": ("start", "end")}
"""A place that a table needs, and one that it may leave out."""
_read_ahead: dict[Path, Future["AddressBook"]] = {}


class StillReadingError(Exception):
    """The addresses are being read ahead, and will be there soon."""


def read_addresses_ahead(network: Network) -> Future["AddressBook"] | None:
    """In a thread, and once for all, so that no later look-up waits for the file, even if that changes."""
    if not (extract := _extract_of(network)):
        return None
    reading = _read_ahead[extract] = Future()

    def read() -> None:
        try:
            reading.set_result(_current_book(extract).indexed())
        except Exception as error:
            reading.set_exception(error)

    threading.Thread(target=read, name="addresses", daemon=True).start()
    return reading


def resolve_addresses(record: Placed, network: Network) -> Placed:
    """An address that is unknown or ambiguous raises InputError, with its field and the nearest matches."""
    return _resolved(record, _extract_of(network))


def search_addresses(text: str, network: Network, most: int = 10) -> list["Match"]:
    """The likeliest first. There are none if the network is not an extract."""
    return _book(extract).search(text, most) if (extract := _extract_of(network)) else []


def addresses_in(record: object) -> dict[str, str]:
    return {field: value.address for field, value in vars(record).items() if isinstance(value, Address)}


def resolve_tables(tables: Tables, document: Mapping[str, Any], map: Path | None, issues: Issues) -> Tables:
    """`document` says where each table came from, and with which settings."""
    resolved: dict[str, Any] = {}
    extract = map if map and is_osm(map) else None
    for kind in ("vehicles", "requests", "chargers"):
        rows, source = getattr(tables, kind), document.get(kind)
        if not extract and names_a_file(source) and kind in _OPTIONAL:
            rows = _without_spare_addresses(rows, *_OPTIONAL[kind], issues)
        if first := next((row for row in rows if addresses_in(row.value)), None):
            lenient = isinstance(source, Mapping) and bool(source.get("skip_bad_rows"))
            # With no extract, to say so once is enough.
            rows = _resolved_rows(rows if extract or lenient else [first], extract, lenient, issues)
        resolved[kind] = rows
    issues.raise_any()
    return replace(tables, **resolved)


def _resolved_rows(
    rows: list[Row[Any]], extract: Path | None, lenient: bool, issues: Issues
) -> list[Row[Any]]:
    if extract:
        _book(extract)  # a map that cannot be read is one error, not one for each row
    kept, faults = [], []
    for row in rows:
        try:
            kept.append(Row(row.where, _resolved(row.value, extract)))
        except InputError as error:
            faults.append([f"{row.where}, {line}" for line in str(error).splitlines()])
    if not (lenient and kept):
        issues.errors += [line for lines in faults for line in lines]
    elif faults:
        issues.warnings += [f"{lines[0]} The row is left out." for lines in faults[: issues.most_listed]]
        if (more := len(faults) - issues.most_listed) > 0:
            issues.warnings.append(f"{more:,} more rows are left out for an address. `convert` lists them.")
    return kept


def _without_spare_addresses(
    rows: list[Row[Any]], needed: str, optional: str, issues: Issues
) -> list[Row[Any]]:
    """A file of coordinates may have a column of addresses as a remark, and still opens with no extract."""
    spare = [row for row in rows if optional in addresses_in(row.value)]
    if not spare or any(needed in addresses_in(row.value) for row in rows):
        return rows
    problem = f"{optional}_address is ignored, so {len(spare):,} row(s) from here on have no {optional}."
    issues.warn(spare[0].where, f"{problem} {NEEDS_AN_EXTRACT}")
    return [Row(row.where, replace(row.value, **dict.fromkeys(addresses_in(row.value)))) for row in rows]


def _resolved(record: Placed, extract: Path | None) -> Placed:
    changes: dict[str, Any] = {}
    issues, addresses = Issues(), addresses_in(record)
    for field, address in addresses.items():
        if not extract:
            raise InputError(f"{field}: {shown(address)} is an address. {NEEDS_AN_EXTRACT}")
        with issues.noting(field):
            changes[field] = _book(extract).locate(address)
    issues.raise_any()
    if changes and isinstance(record, Request):  # the driver looks for the door, not for coordinates
        changes["details"] = {
            **record.details,
            **{f"{field}_address": addresses[field] for field in addresses},
        }
    return replace(record, **changes) if changes else record


def _extract_of(network: Network) -> Path | None:
    return getattr(network, "extract", None)


def _book(extract: Path) -> "AddressBook":
    if not (reading := _read_ahead.get(extract)):
        return _current_book(extract)
    if not reading.done():
        raise StillReadingError
    if error := reading.exception():
        raise InputError(f"The map's addresses could not be read, so give lat and lon. {error}")
    return reading.result()


def _current_book(extract: Path) -> "AddressBook":
    return _read_book(extract.absolute(), extract.stat().st_mtime_ns if extract.exists() else 0)


@lru_cache(1)
def _read_book(extract: Path, _modified: int) -> "AddressBook":
    from dispatcher.files.maps.addresses.book import AddressBook
    from dispatcher.files.maps.addresses.extract import read_contents

    return AddressBook(read_contents(extract))
