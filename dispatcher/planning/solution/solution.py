"""A solution: a tour for every vehicle, none of which counts on another's plug."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from dispatcher.model.units import Money
from dispatcher.planning.charging import Labelling, Order, Reservations, Score, StopSequence, Tour, beats
from dispatcher.planning.compiled.table import Floats
from dispatcher.planning.itineraries.labelling import VisitLabelling
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.solution.previous_plan import previous_plan

SKIPS = 3
"""How many requests in a row a route may give up to make time for a charge."""
_IDLE = StopSequence((), ())


class Solution:
    def __init__(self, encoded: Encoded) -> None:
        """The last plan carried forward; without one, every vehicle idle."""
        self.encoded = encoded
        problem, visits, width = encoded.problem, encoded.visits, 4 if encoded.outlook else 12
        self.labelling = VisitLabelling(problem, visits, width) if visits else Labelling(problem, width)
        self.unreserved = Reservations(encoded)
        self.reservations = copy.copy(self.unreserved)
        self.tours: dict[int, Tour] = {}
        self.tried: dict[tuple[int, Order], Tour | None] = {}
        """Insertions that were costed before, against the reservations of that moment."""
        self.duals: Floats | None = None
        """Of the routing LP that it came from: a like LP is soon solved from them."""
        sequences, held = previous_plan(encoded)
        self.reservations.hold(held)  # until each is planned again, lest plugs change hands for nothing
        vehicles = encoded.problem.vehicles
        # Plugs go first to those who are using them, then to those whose day ends soonest.
        self.plug_order: list[int] = np.lexsort((vehicles["closes"], vehicles["plugged"] < 0)).tolist()
        for vehicle in self.plug_order:
            self.assign(vehicle, sequences.get(vehicle, _IDLE))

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
        twin.tours, twin.reservations, twin.tried = dict(self.tours), copy.copy(self.reservations), {}
        return twin

    def evaluate(self, vehicle: int, order: Sequence[int], skips: int = 0) -> Tour | None:
        return self.labelling.tour(vehicle, order, self.reservations.calendar, skips)

    def adopt(self, vehicle: int, tour: Tour) -> None:
        self.tours[vehicle] = tour
        if (own := tour.reservations(self.encoded, vehicle)) or self.reservations.has_any(vehicle):
            self.reservations.hold({vehicle: own})

    def reroute(self, vehicle: int, order: Sequence[int]) -> None:
        """Give `vehicle` as much of `order` as it can serve and as pays."""
        self.assign(vehicle, StopSequence(tuple(order), ()))

    def assign(self, vehicle: int, sequence: StopSequence) -> None:
        """As `reroute`, but with the given charges if the stage finds none better."""
        tour = self.better_of(vehicle, sequence, SKIPS)
        self.adopt(vehicle, tour or self.labelling.last_resort(vehicle, self.reservations.calendar))

    def with_first_choice_of_plugs(self, vehicle: int, order: Sequence[int]) -> Self:
        """A solution in which `vehicle` books its plugs before all others."""
        twin = self.copy()
        twin.reservations = copy.copy(self.unreserved)
        twin.plug_order = [vehicle, *(other for other in self.plug_order if other != vehicle)]
        for other in twin.plug_order:
            if other == vehicle:
                twin.reroute(vehicle, order)
            elif self.tours[other].charges:
                twin.assign(other, self.tours[other].sequence)
        return twin

    def better_of(self, vehicle: int, sequence: StopSequence, skips: int) -> Tour | None:
        """The charging stage's route, or the one given."""
        tour = self.evaluate(vehicle, sequence.order, skips)
        given = (
            self.labelling.follow(vehicle, sequence, self.reservations.calendar)
            if sequence.charge_targets
            else None
        )
        return given if given and (not tour or beats(given, tour)) else tour
