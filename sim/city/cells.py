"""How times and places are spelt in the city's tables."""

from datetime import UTC, datetime, timedelta
from typing import TypeAlias

from sim.city.land import Spot, on_earth

Row: TypeAlias = dict[str, str | float | None]

Hour: TypeAlias = float
"""A time of day: 8.5 is half past eight."""

OPENS: Hour = 6
CLOSES: Hour = 22

_MIDNIGHT = datetime(2026, 5, 12, tzinfo=UTC)


def time_cell(hour: Hour | None) -> str | None:
    """With no offset, so that it is read in the scenario's zone."""
    if hour is None:
        return None
    return f"{_MIDNIGHT + timedelta(seconds=round(3600 * hour)):%Y-%m-%dT%H:%M:%S}"


def place_cells(prefix: str, spot: Spot | None) -> Row:
    place = None if spot is None else on_earth(spot)
    return {f"{prefix}lat": place.lat if place else None, f"{prefix}lon": place.lon if place else None}
