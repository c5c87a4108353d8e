"""A plan in the making: a tour for every vehicle, none of which counts on another's plug."""

import copy
from collections.abc import Collection, Sequence
from typing import NamedTuple, Self

import numpy as np

from dispatcher.model.units import Kwh, Money
from dispatcher.planning.charging.plug_calendar import Bookings
from dispatcher.planning.charging.tour import ChargingStage, Order, Tour, Wish
from dispatcher.planning.compiled.table import Floats
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.problem.tables import CRUMB
from dispatcher.planning.solution.previous_plan import carried_forward

SKIPS = 3
"""How many requests in a row a route may give up to make time for a charge."""


class Score(NamedTuple):
    short: Kwh
    cost: Money

    @classmethod
    def of(cls, tours: Collection[Tour]) -> Self:
        return cls(sum(tour.short for tour in tours), sum(tour.cost for tour in tours))


def beats(one: Score | Tour, other: Score | Tour, by: Money = 0.0) -> bool:
    """No money makes up for falling short of a rule."""
    if abs(one.short - other.short) > 10 * CRUMB:
        return one.short < other.short
    return one.cost < other.cost - by - 1e-7 - 1e-14 * abs(other.cost)


class Draft:
    def __init__(self, encoded: Encoded) -> None:
        """The last plan carried forward; without one, every vehicle idle."""
        self.encoded = encoded
        self.stage = ChargingStage(encoded.problem, width=4 if encoded.outlook else 12)
        self.unbooked = Bookings(encoded)
        self.bookings = copy.copy(self.unbooked)
        self.tours: dict[int, Tour] = {}
        self.tried: dict[tuple[int, Order], Tour | None] = {}
        """Insertions that were costed before, against the bookings of that moment."""
        self.duals: Floats | None = None
        """Of the routing LP that it came from: a like LP is soon solved from them."""
        wishes, held = carried_forward(encoded)
        self.bookings.hold(held)  # until each is planned again, lest plugs change hands for nothing
        vehicles = encoded.problem.vehicles
        # Plugs go first to those who are using them, then to those whose day ends soonest.
        self.turns: list[int] = np.lexsort((vehicles["closes"], vehicles["plugged"] < 0)).tolist()
        for vehicle in self.turns:
            self.grant(vehicle, wishes.get(vehicle, Wish((), ())))

    @property
    def score(self) -> Score:
        return Score.of(self.tours.values())

    @property
    def priority(self) -> Money:
        """Of the requests that it serves."""
        return float(self.encoded.problem.requests["priority"][list(self.served())].sum())

    def served(self) -> set[int]:
        return {request for tour in self.tours.values() for request in tour.order}

    def unserved(self) -> list[int]:
        served = self.served()
        return [request for request in range(len(self.encoded.requests)) if request not in served]

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.tours, twin.bookings, twin.tried = dict(self.tours), copy.copy(self.bookings), {}
        return twin

    def consider(self, vehicle: int, order: Sequence[int], skips: int = 0) -> Tour | None:
        return self.stage.tour(vehicle, order, self.bookings.calendar, skips)

    def adopt(self, vehicle: int, tour: Tour) -> None:
        self.tours[vehicle] = tour
        self.bookings.hold({vehicle: tour.bookings(self.encoded, vehicle)})

    def reroute(self, vehicle: int, order: Sequence[int]) -> None:
        """Give `vehicle` as much of `order` as it can serve and as pays."""
        self.grant(vehicle, Wish(tuple(order), ()))

    def grant(self, vehicle: int, wish: Wish) -> None:
        """As `reroute`, but with the charges wished for if the stage finds none better."""
        tour = self.better_of(vehicle, wish, SKIPS)
        self.adopt(vehicle, tour or self.stage.last_resort(vehicle, self.bookings.calendar))

    def with_first_pick(self, vehicle: int, order: Sequence[int]) -> Self:
        """A draft in which `vehicle` books its plugs before all others."""
        twin = self.copy()
        twin.bookings = copy.copy(self.unbooked)
        twin.turns = [vehicle, *(other for other in self.turns if other != vehicle)]
        for other in twin.turns:
            if other == vehicle:
                twin.reroute(vehicle, order)
            elif self.tours[other].charges:
                twin.grant(other, self.tours[other].wish)
        return twin

    def better_of(self, vehicle: int, wish: Wish, skips: int) -> Tour | None:
        """The charging stage's route, or the one wished for."""
        tour = self.consider(vehicle, wish.order, skips)
        wished = self.stage.follow(vehicle, wish, self.bookings.calendar) if wish.fills else None
        return wished if wished and (not tour or beats(wished, tour)) else tour
