"""Locations of the Open Charge Point Interface, versions 2.1 to 2.3."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import UTC
from typing import Any

from pydantic import AliasChoices, ConfigDict, Field

from dispatcher.files.fields import Id, NonNegative, Number, Record
from dispatcher.files.issues import listed
from dispatcher.files.tables.row_collector import RowCollector
from dispatcher.model.supply import SPLIT_PHASE_VOLTS, USUAL_VOLTS, ac_min_kw, usual_min_kw

_ABSENT = ("REMOVED", "PLANNED")
_BROKEN = ("OUTOFORDER", "INOPERATIVE")
_PHASES = {"AC_3_PHASE": 3, "AC_2_PHASE": 2, "AC_2_PHASE_SPLIT": 2}
_DIRECT_CURRENT = ("COMBO", "CHADEMO", "GBT_DC")
_MOST_VOLTS_TO_NEUTRAL = 300


class _Part(Record):
    model_config = ConfigDict(extra="ignore")


class _Connector(_Part):
    standard: str = ""
    power_type: str = ""
    max_voltage: NonNegative = Field(0, validation_alias=AliasChoices("max_voltage", "voltage"))
    max_amperage: NonNegative = Field(0, validation_alias=AliasChoices("max_amperage", "amperage"))
    max_electric_power: NonNegative = 0

    @property
    def phases(self) -> int:
        """A plug that can only be DC is, whatever its `power_type` says."""
        return (
            1 if any(kind in self.standard for kind in _DIRECT_CURRENT) else _PHASES.get(self.power_type, 1)
        )

    @property
    def is_between_phases(self) -> bool:
        """OCPI asks for the voltage to neutral, 230, but many operators give 400."""
        return not self.max_electric_power and self.phases == 3 and self.max_voltage > _MOST_VOLTS_TO_NEUTRAL

    @property
    def kw(self) -> float:
        factor = math.sqrt(3) if self.is_between_phases else self.phases
        return round((self.max_electric_power or factor * self.max_voltage * self.max_amperage) / 1000, 2)


class _Evse(_Part):
    """Charges one vehicle at a time, on one of its connectors."""

    status: str = ""
    connectors: tuple[_Connector, ...] = ()

    @property
    def kw(self) -> float:
        return max((connector.kw for connector in self.connectors), default=0.0)


class _Coordinates(_Part):
    latitude: Number
    longitude: Number


class _Location(_Part):
    id: Id
    coordinates: _Coordinates
    evses: tuple[_Evse, ...] = ()


def locations_in(document: object) -> list[Any] | None:
    """A list of locations, one location, or a server's reply with either; None for anything else."""
    if isinstance(document, Mapping):
        document = document.get("data", document.get("locations", document))
    entries = document if isinstance(document, list) else [document]
    is_ocpi = any(
        isinstance(each, Mapping) and ("evses" in each or "coordinates" in each) for each in entries
    )
    return entries if is_ocpi else None


def min_kw_of(location: Mapping[str, Any], kw: float) -> float:
    """Of the connectors with this power at a valid location. Zero if they are DC."""

    def least(each: _Connector) -> float:
        if each.power_type == "DC" or any(kind in each.standard for kind in _DIRECT_CURRENT):
            return 0.0
        if not each.power_type.startswith("AC"):
            return usual_min_kw(kw)
        if each.power_type == "AC_2_PHASE_SPLIT":
            return ac_min_kw(kw, each.phases, SPLIT_PHASE_VOLTS)
        is_to_neutral = 0 < each.max_voltage <= _MOST_VOLTS_TO_NEUTRAL
        return ac_min_kw(kw, each.phases, each.max_voltage if is_to_neutral else USUAL_VOLTS)

    evses = _Location.model_validate({**location, "id": "any"}).evses
    return max((least(each) for evse in evses for each in evse.connectors if each.kw == kw), default=0.0)


def chargers_of(locations: list[Any], collector: RowCollector) -> Iterator[tuple[int, dict[str, Any]]]:
    """One for each power that a location offers, with the location's number."""
    remarks: dict[str, list[str]] = {}
    for number, given in enumerate(locations, 1):
        if not (row := collector.take(_Location, given, UTC, number)):
            continue
        location = row.value
        evses = [evse for evse in location.evses if evse.status not in _ABSENT]
        if not (powers := sorted({evse.kw for evse in evses if evse.kw}, reverse=True)):
            collector.leave_out(number, "it has no EVSE in place that states a power.")
            continue
        working = Counter(evse.kw for evse in evses if evse.status not in _BROKEN)
        at = {"lat": location.coordinates.latitude, "lon": location.coordinates.longitude}
        for kw in powers:
            id = location.id if kw == powers[0] else f"{location.id}/{kw:g}kW"
            yield number, {"id": id, "at": at, "power_kw": kw, "plugs": working[kw]}
        for applies, remark in (
            (
                any(evse.status in _BROKEN for evse in evses),
                "have EVSEs out of order, which count as no plug",
            ),
            (not all(evse.kw for evse in evses), "have EVSEs that state no power, which count as no plug"),
            (
                any(each.is_between_phases for evse in evses for each in evse.connectors),
                f"state over {_MOST_VOLTS_TO_NEUTRAL} V for three phases, which is taken as between phases",
            ),
        ):
            if applies:
                remarks.setdefault(remark, []).append(str(number))
    for remark, numbers in remarks.items():
        records = listed(numbers, collector.issues.most_listed)
        collector.issues.warn(collector.origin, f"{len(numbers):,} location(s) {remark}: records {records}.")
