"""The common form of price downloads: prices that hold for a stretch of time, in some zone."""

from collections.abc import Collection
from typing import NamedTuple

from dispatcher.files.issues import Issues, listed, nearest, shown
from dispatcher.files.sheets.sheet import loosely
from dispatcher.files.tables.file_settings import PriceFile, setting
from dispatcher.model.errors import InputError
from dispatcher.model.scenario import Days
from dispatcher.model.units import Money, Time

_DIVISORS = {"kWh": 1, "ct/kWh": 100, "MWh": 1000}


class Quote(NamedTuple):
    where: str
    since: Time
    until: Time | None
    """None if it holds until the next."""
    price_per_kwh: Money | None
    rank: tuple[float, ...] = ()
    """Of its series, where a file has several for one time: the lowest is taken."""
    days: Days = ()


def per_kwh(price: float | None, unit: str) -> Money | None:
    return None if price is None else price / _DIVISORS[unit]


def unit_in(text: str) -> str | None:
    words = text.lower()
    if "mwh" in words:
        return "MWh"
    if "kwh" not in words:
        return None
    subunits = ("ct", "cent", "cents", "c", "¢", "pence", "öre", "øre", "ore", "rp")
    parts = "".join(each if each.isalpha() or each == "¢" else " " for each in words).split()
    if "p" in parts:  # pence in English, but "per" in Dutch
        return None
    return "ct/kWh" if set(parts) & set(subunits) else "kWh"


def chosen_zone(zones: Collection[str], source: PriceFile, issues: Issues) -> str:
    """The one of a file's zones that is meant. A file that names none has the one zone ''."""
    where, names = str(source.file), listed(map(shown, zones), 60)
    if not any(zones):
        if source.zone:
            issues.warn(where, f"names no zone, so it cannot be checked that it is for {shown(source.zone)}.")
        return ""
    if not source.zone and len(zones) > 1:
        raise InputError(f"{where}: has several zones, so {setting('zone', 'NAME')} to one of: {names}.")
    meant = [zone for zone in zones if not source.zone or _key(zone) == _key(source.zone)]
    if not meant:
        near = nearest(str(source.zone), zones)
        hint = f"Did you mean {near!r}?" if near else f"Use one of: {names}."
        raise InputError(f"{where}: has no zone {shown(source.zone)}. {hint}")
    issues.note(where, f"the zone is {shown(meant[0])}.")
    return meant[0]


def _key(zone: str) -> str:
    return loosely(zone.upper().removeprefix("BZN|"))
