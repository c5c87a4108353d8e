"""Reads a scenario's tables, in place or from their files, and remembers where each row came from."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import pairwise
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from dispatcher.files import records
from dispatcher.files.csv_records import column_name, read_records
from dispatcher.files.documents import read_document
from dispatcher.files.faults import Faults, shown
from dispatcher.files.fields import Record, is_empty
from dispatcher.files.validation import FieldPath, dotted, validate
from dispatcher.model.errors import InputError
from dispatcher.model.scenario import Charger, PriceStep, Request, Site, TrafficStep, Vehicle


class _HasId(Protocol):
    @property
    def id(self) -> str: ...


T = TypeVar("T")
Named = TypeVar("Named", bound=_HasId)
Step = TypeVar("Step", PriceStep, TrafficStep)


@dataclass(frozen=True, slots=True)
class Row(Generic[T]):
    where: str
    value: T


@dataclass(frozen=True)
class Tables:
    vehicles: list[Row[Vehicle]]
    requests: list[Row[Request]]
    chargers: list[Row[Charger]]
    sites: list[Row[Site]]
    tariffs: dict[str, tuple[PriceStep, ...]]
    traffic: tuple[TrafficStep, ...]


@dataclass(frozen=True)
class TableReader:
    origin: str
    folder: Path
    zone: tzinfo
    faults: Faults

    def read(self, document: Mapping[str, Any]) -> Tables:
        return Tables(
            self._with_ids("vehicles", document.get("vehicles"), records.VehicleRecord, Vehicle),
            self._with_ids("requests", document.get("requests"), records.RequestRecord, Request),
            self._with_ids("chargers", document.get("chargers"), records.ChargerRecord, Charger),
            self._with_ids("sites", document.get("sites"), records.SiteRecord, Site),
            self._tariffs(document.get("tariffs")),
            self._series("traffic", document.get("traffic"), records.TrafficRecord, TrafficStep),
        )

    def _with_ids(
        self, name: str, table: object, record: type[Record], frozen: Callable[..., Named]
    ) -> list[Row[Named]]:
        rows = self._rows(name, table, record, frozen)
        first: dict[str, Row[Named]] = {}
        for row in rows:
            if (earlier := first.setdefault(row.value.id, row)) is not row:
                problem = f"{shown(row.value.id)} is a duplicate of the id at {earlier.where}."
                self.faults.add(f"{row.where}, id", f"{problem} Give each its own.")
        return rows

    def _series(
        self, name: str, table: object, record: type[Record], frozen: Callable[..., Step]
    ) -> tuple[Step, ...]:
        rows = sorted(self._rows(name, table, record, frozen), key=lambda row: row.value.since)
        for earlier, row in pairwise(rows):
            if earlier.value.since == row.value.since and earlier.value != row.value:
                problem = f"is the same instant as at {earlier.where}, with another value. Keep one."
                self.faults.add(f"{row.where}, from", problem)
        return tuple(dict.fromkeys(row.value for row in rows))

    def _tariffs(self, table: object) -> dict[str, tuple[PriceStep, ...]]:
        with self.faults.noting(f"{self.origin}, tariffs"):
            path = self._path(table)
            if path and _is_document(path):
                return replace(self, origin=str(path))._named_series(_table_in(path, "tariffs"))
            return self._named_series(table)
        return {}

    def _named_series(self, tariffs: object) -> dict[str, tuple[PriceStep, ...]]:
        if is_empty(tariffs) or (isinstance(tariffs, list) and not tariffs):
            return {}
        if not isinstance(tariffs, Mapping):
            raise InputError('each tariff needs a name. Write tariffs = {grid = "prices.csv"}, say.')
        return {
            str(name): self._series(f"tariffs.{name}", series, records.PriceRecord, PriceStep)
            for name, series in tariffs.items()
        }

    def _rows(self, name: str, table: object, record: type[Record], frozen: Callable[..., T]) -> list[Row[T]]:
        rows = []
        with self.faults.noting(f"{self.origin}, {name}"):
            entries, name_field = self._entries(name, table, record)
            for where, given in entries:
                if valid := validate(record, given, self.zone, where, self.faults, name_field):
                    rows.append(Row(where, frozen(**vars(valid))))
        return rows

    def _entries(
        self, name: str, table: object, record: type[Record]
    ) -> tuple[Iterator[tuple[str, object]], Callable[[FieldPath], str]]:
        """The unchecked rows, and how their file spells a field."""
        path = self._path(table)
        if path is None:
            return _numbered([] if is_empty(table) else table, f"{self.origin}, {name}"), dotted
        if _is_document(path):
            if not isinstance(table := _table_in(path, name), list):
                raise InputError(f"{path} has no list of records. Make it one, or put one under {name!r}.")
            return _numbered(table, f"{path}, {name}"), dotted
        return read_records(path, record, self.faults), column_name

    def _path(self, table: object) -> Path | None:
        return self.folder / table if isinstance(table, str | os.PathLike) and table else None


def _is_document(path: Path) -> bool:
    return path.suffix.lower() in (".json", ".toml")


def _table_in(path: Path, name: str) -> object:
    """TOML cannot be a bare list, so a file may hold a table under its name."""
    table = read_document(path)
    for key in name.split(".", 1):
        table = table.get(key, table) if isinstance(table, Mapping) else table
    return table


def _numbered(table: object, where: str) -> Iterator[tuple[str, object]]:
    if not isinstance(table, list | tuple):
        raise InputError(f"{shown(table)} is not a table. Give a list of records, or the path of a file.")
    for number, given in enumerate(table, 1):
        named = f" (id {shown(given['id'])})" if isinstance(given, Mapping) and "id" in given else ""
        yield f"{where} record {number}{named}", given
