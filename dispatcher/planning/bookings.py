"""Who holds which plug, and how much of a site's power, when."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dispatcher.model.units import Kw, Time
from dispatcher.planning.encoding import Encoded
from dispatcher.planning.kernels.session import Calendar, Change
from dispatcher.planning.kernels.table import NONE, table_of


class Booking(NamedTuple):
    charger: int
    begin: Time
    end: Time
    kw: Kw


class Bookings:
    """Starts with only the gaps in the tariffs booked."""

    def __init__(self, encoded: Encoded) -> None:
        chargers = encoded.problem.chargers
        self._supply: list[int] = chargers["supply"].tolist()
        self._changes: list[tuple[int, Time, int, float, Kw, int]] = []
        self._held: dict[int, tuple[Booking, ...]] = {}
        self._calendar: Calendar | None = None
        for charger, prices in enumerate(encoded.prices):
            for since, until, price in prices.spans(encoded.scenario.start):
                if price is None:
                    self._add(NONE, Booking(charger, since, until, 0.0), float(chargers["plugs"][charger]))

    @property
    def calendar(self) -> Calendar:
        if self._calendar is None:
            self._changes.sort()
            changes = table_of(Change, self._changes)
            self._calendar = Calendar(
                changes, np.searchsorted(changes["supply"], np.arange(len(self._supply) + 1))
            )
        return self._calendar

    def hold(self, vehicle: int, bookings: Iterable[Booking]) -> None:
        """Replace all that `vehicle` holds."""
        bookings = tuple(bookings)
        if bookings != self._held.get(vehicle, ()):
            self._held = self._held | {vehicle: bookings}
            self._changes = [change for change in self._changes if change[-1] != vehicle]
            self._calendar = None
            for booking in bookings:
                self._add(vehicle, booking, 1.0)

    def _add(self, vehicle: int, booking: Booking, plugs: float) -> None:
        supply = self._supply[booking.charger]
        self._changes.append((supply, booking.begin, booking.charger, plugs, booking.kw, vehicle))
        if booking.end < math.inf:
            self._changes.append((supply, booking.end, booking.charger, -plugs, -booking.kw, vehicle))
