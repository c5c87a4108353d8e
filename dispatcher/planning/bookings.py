"""Who holds which plug, and how much of a site's power, when."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from dispatcher.model.units import Kw, Time
from dispatcher.planning.encoding import Encoded
from dispatcher.planning.kernels.session import Calendar, Change
from dispatcher.planning.kernels.table import NONE, Table, chosen, joined, table_of


class Booking(NamedTuple):
    charger: int
    begin: Time
    end: Time
    kw: Kw


class Bookings:
    """Starts with only the gaps in the tariffs booked. A shallow copy is independent of the original."""

    def __init__(self, encoded: Encoded) -> None:
        chargers = encoded.problem.chargers
        self._supply: list[int] = chargers["supply"].tolist()
        self._held: dict[int, tuple[Booking, ...]] = {}
        gaps = [
            change
            for charger, prices in enumerate(encoded.prices)
            for since, until, price in prices.spans(encoded.scenario.start)
            if price is None
            for change in self._changes(NONE, Booking(charger, since, until, 0.0), chargers["plugs"][charger])
        ]
        self.calendar = self._calendar_of(table_of(Change, gaps))

    def hold(self, bookings: Mapping[int, Iterable[Booking]]) -> None:
        """Replace all that these vehicles hold."""
        news = {vehicle: tuple(own) for vehicle, own in bookings.items()}
        if any(own != self._held.get(vehicle, ()) for vehicle, own in news.items()):
            self._held, kept = self._held | news, self.calendar.changes
            for vehicle in news:
                kept = chosen(kept, np.flatnonzero(kept["vehicle"] != vehicle))
            added = [
                change
                for vehicle, own in news.items()
                for each in own
                for change in self._changes(vehicle, each, 1.0)
            ]
            self.calendar = self._calendar_of(joined(kept, table_of(Change, added)))

    def _calendar_of(self, changes: Table[Change]) -> Calendar:
        changes = chosen(changes, np.lexsort((changes["time"], changes["supply"])))
        return Calendar(changes, np.searchsorted(changes["supply"], np.arange(len(self._supply) + 1)))

    def _changes(self, vehicle: int, booking: Booking, plugs: float) -> Iterator[tuple[float, ...]]:
        supply = self._supply[booking.charger]
        yield supply, booking.begin, booking.charger, plugs, booking.kw, vehicle
        if booking.end < math.inf:
            yield supply, booking.end, booking.charger, -plugs, -booking.kw, vehicle
