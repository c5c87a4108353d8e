"""A tour, which is one vehicle's route with its charges, and the way to make one from Python."""

import copy
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from dispatcher.model.plan import PowerStep
from dispatcher.model.power import power_profile
from dispatcher.model.units import Kwh, Money, Time
from dispatcher.planning.charging.fixed_charges import ChargeTarget, follow
from dispatcher.planning.charging.labelling import charge_along
from dispatcher.planning.charging.labels import FRONTS, Label, Step, Workspace
from dispatcher.planning.charging.plug_calendar import Reservation, power_left
from dispatcher.planning.charging.session import Calendar
from dispatcher.planning.charging.shortlist import PICKS
from dispatcher.planning.charging.timetable import TourStop
from dispatcher.planning.compiled.table import NONE, Ints, Table, copied, rows, scratch, table, table_of
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.problem.tables import KWH_EPSILON, BreakRow, Problem, VehicleRow, rates_of

_CHARGES_PER_STEP = 2000
_MOST_STOPS_PER_STEP = 70
_NO_BREAKS, _NO_STOPS = table(BreakRow, 0), table(TourStop, 0)

Order = tuple[int, ...]
"""Requests, as one vehicle serves them. Where there are visits, a ride is listed again for its dropoff.

One that is listed only once is then taken straight there.
"""


class StopSequence(NamedTuple):
    """A route with its charges, but no times."""

    order: Order
    charge_targets: tuple[tuple[int, int, Kwh], ...]
    """For each charge: the number of requests before it, its charger, and the level to leave with."""

    @classmethod
    def of(cls, stops: Iterable[tuple[int, int, Kwh]]) -> Self:
        """From the request, charger and level of each stop."""
        order: list[int] = []
        charge_targets = []
        for request, charger, level in stops:
            if request != NONE:
                order.append(request)
            elif charger != NONE:
                charge_targets.append((len(order), charger, level))
        return cls(tuple(order), tuple(charge_targets))


@dataclass(eq=False)
class Tour:
    """One vehicle's route. Solutions share it, so it is never changed."""

    order: Order
    stops: Table[TourStop]
    short: Kwh
    """Of the charge that it should end with."""
    cost: Money
    """With the priorities, worths and penalties that steer the planner: not the objective."""
    out_of_reach: bool
    calendar: Calendar | None = None
    """That it was made for. Without one, no site's power is shared."""
    closes: Time = math.inf
    """When it has to be over: for the limit on its length, or to do without a break."""

    @cached_property
    def rows(self) -> list[TourStop]:
        """The `stops`, for Python to read."""
        return rows(TourStop, self.stops)

    @property
    def sequence(self) -> StopSequence:
        return StopSequence.of((stop.request, stop.charger, stop.level) for stop in self.rows)

    @property
    def charges(self) -> dict[int, TourStop]:
        """By the number of the stop."""
        if len(self.stops) == len(self.order):
            return {}
        return {
            number: stop
            for number, stop in enumerate(self.rows)
            if stop.charger != NONE and stop.level > stop.kwh + KWH_EPSILON
        }

    def is_as_safe_as(self, other: "Tour") -> bool:
        return self.short <= other.short + 10 * KWH_EPSILON and self.out_of_reach <= other.out_of_reach

    def reservations(self, encoded: Encoded, vehicle: int) -> list[Reservation]:
        return [
            Reservation(
                stop.charger, stop.begin, stop.done, power_left(encoded, self.calendar, vehicle, stop)
            )
            for stop in self.charges.values()
        ]

    def profiles(self, encoded: Encoded, vehicle_index: int) -> dict[int, tuple[PowerStep, ...]]:
        """By the number of the stop."""
        if not (charges := self.charges):
            return {}
        vehicle, chargers = encoded.scenario.vehicles[vehicle_index], encoded.chargers
        return {
            number: power_profile(
                vehicle, chargers[stop.charger].efficiency, reservation.power, stop.kwh, stop.level
            )
            for (number, stop), reservation in zip(
                charges.items(), self.reservations(encoded, vehicle_index), strict=True
            )
        }


class Score(NamedTuple):
    short: Kwh
    cost: Money

    @classmethod
    def of(cls, tours: Collection[Tour]) -> Self:
        return cls(sum([tour.short for tour in tours]), sum([tour.cost for tour in tours]))


def beats(one: Score | Tour, other: Score | Tour, by: Money = 0.0) -> bool:
    """No money makes up for falling short of a rule."""
    if abs(one.short - other.short) > 10 * KWH_EPSILON:
        return one.short < other.short
    return one.cost < other.cost - by - 1e-7 - 1e-14 * abs(other.cost)


class Labelling:
    def __init__(self, problem: Problem, width: int, breaks: Table[BreakRow] = _NO_BREAKS) -> None:
        """`width` partial routes are kept at each stop."""
        self._problem, self._width, self._breaks = problem, width, breaks
        self._vehicles = problem.vehicles
        costs = ("more_per_second", "more_per_km", "more_per_charge_second")
        self._has_own_rates: list[bool] = np.any([problem.vehicles[name] for name in costs], axis=0).tolist()
        self.charges_tried = 0
        self._make_room(8)

    def on(self, problem: Problem) -> Self:
        """For a problem that differs only in its rates and prices."""
        twin = copy.copy(self)
        twin._problem = problem
        return twin

    def tour(self, vehicle: int, order: Sequence[int], calendar: Calendar, skips: int = 0) -> Tour | None:
        """With `skips`, the best route that leaves out up to so many requests in a row; else all or None."""
        requests = self._room_for(order)
        found = charge_along(self._for(vehicle), calendar, self._work, vehicle, requests, skips, self._stops)
        self.charges_tried += self._work.next_charge.item() - FRONTS - len(requests) * (self._width + 1)
        return self._read(calendar, *found)

    def follow(self, vehicle: int, sequence: StopSequence, calendar: Calendar) -> Tour | None:
        requests = self._room_for(sequence.order)
        charge_targets = table_of(
            ChargeTarget, list(sequence.charge_targets[: len(self._stops) - len(requests) - 1])
        )
        return self._read(
            calendar,
            *follow(self._for(vehicle), calendar, self._work, vehicle, requests, charge_targets, self._stops),
        )

    def last_resort(self, vehicle: int, calendar: Calendar) -> Tour:
        """For a vehicle that cannot get to its end place in time: get there late, or else stay put."""
        vehicles = self._vehicles
        as_it_was = vehicles[vehicle : vehicle + 1].copy()
        vehicles["closes"][vehicle], vehicles["reach_until"][vehicle] = math.inf, -math.inf
        vehicles["final_kwh"][vehicle] = vehicles["reserve"][vehicle]
        vehicles["useful"][vehicle] = vehicles["wants"][vehicle] = 0.0
        tour = self.tour(vehicle, (), calendar)
        vehicles[vehicle] = as_it_was[0]
        return tour or Tour((), _NO_STOPS, 0.0, 0.0, out_of_reach=True)

    def _for(self, vehicle: int) -> Problem:
        problem = self._problem
        if not self._has_own_rates[vehicle]:
            return problem
        (row,) = rows(VehicleRow, problem.vehicles[vehicle : vehicle + 1])
        return problem._replace(rates=rates_of(problem.rates, row))

    def _room_for(self, order: Sequence[int]) -> Ints:
        if len(order) >= len(self._work.steps):
            self._make_room(2 * len(order))
        return np.array(order, dtype=np.int64)

    def _read(
        self, calendar: Calendar, count: int, short: Kwh, cost: Money, out_of_reach: bool
    ) -> Tour | None:
        if count == NONE:
            return None
        if not count:
            return Tour((), _NO_STOPS, short, cost, out_of_reach, calendar)
        stops = copied(self._stops[:count])
        served = tuple([request for request in stops["request"].tolist() if request != NONE])
        return Tour(served, stops, short, cost, out_of_reach, calendar)

    def _make_room(self, requests: int) -> None:
        steps = requests + 1
        self._stops = table(TourStop, _MOST_STOPS_PER_STEP * steps)
        fronts = FRONTS + steps * (self._width + 1)
        labels = scratch(Label, fronts + steps * _CHARGES_PER_STEP, zeros=fronts)
        self._work = Workspace(
            labels=labels,
            steps=table(Step, steps),
            shortlist=np.empty(PICKS, dtype=np.int64),
            fullest=np.zeros(len(self._problem.chargers)),
            next_charge=np.zeros(1, dtype=np.int64),
            breaks=self._breaks,
            width=self._width,
        )
