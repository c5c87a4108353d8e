"""The charging stage, as Python sees it: an order of requests in, a route that breaks no rule out."""

import copy
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from dispatcher.model.plan import PowerStep
from dispatcher.model.power import power_profile
from dispatcher.model.units import Kwh, Money
from dispatcher.planning.charging.fixed_charges import Fill, follow
from dispatcher.planning.charging.labelling import charge_along
from dispatcher.planning.charging.labels import FRONTS, Label, Step, Workspace
from dispatcher.planning.charging.plug_calendar import Booking, power_left
from dispatcher.planning.charging.session import Calendar
from dispatcher.planning.charging.shortlist import PICKS
from dispatcher.planning.charging.timetable import Call
from dispatcher.planning.compiled.table import NONE, Ints, Table, copied, rows, table, table_of
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.problem.tables import CRUMB, Problem

_CHARGES_PER_STEP = 2000
_MOST_CALLS_PER_STEP = 70

Order = tuple[int, ...]
"""Requests, as one vehicle serves them."""


class Wish(NamedTuple):
    """A route with its charges, but no times."""

    order: Order
    fills: tuple[tuple[int, int, Kwh], ...]
    """For each charge: the number of requests before it, its charger, and the level to leave with."""

    @classmethod
    def of(cls, stops: Iterable[tuple[int, int, Kwh]]) -> Self:
        """From the request, charger and level of each stop."""
        order: list[int] = []
        fills = []
        for request, charger, level in stops:
            if request != NONE:
                order.append(request)
            elif charger != NONE:
                fills.append((len(order), charger, level))
        return cls(tuple(order), tuple(fills))


class Tour(NamedTuple):
    """One vehicle's route."""

    order: Order
    calls: Table[Call]
    short: Kwh
    """Of the charge that it should end with."""
    cost: Money
    """With the priorities, worths and penalties that steer the planner: not the objective."""
    out_of_reach: bool
    calendar: Calendar | None = None
    """That it was made for. Without one, no site's power is shared."""

    @property
    def wish(self) -> Wish:
        return Wish.of((call.request, call.charger, call.level) for call in rows(Call, self.calls))

    @property
    def charges(self) -> dict[int, Call]:
        """By the number of the call."""
        if len(self.calls) == len(self.order):
            return {}
        calls = enumerate(rows(Call, self.calls))
        return {
            number: call for number, call in calls if call.charger != NONE and call.level > call.kwh + CRUMB
        }

    def is_as_safe_as(self, other: "Tour") -> bool:
        return self.short <= other.short + 10 * CRUMB and self.out_of_reach <= other.out_of_reach

    def bookings(self, encoded: Encoded, vehicle: int) -> list[Booking]:
        return [
            Booking(call.charger, call.begin, call.done, power_left(encoded, self.calendar, vehicle, call))
            for call in self.charges.values()
        ]

    def profiles(self, encoded: Encoded, vehicle: int) -> dict[int, tuple[PowerStep, ...]]:
        """By the number of the call."""
        car, chargers = encoded.scenario.vehicles[vehicle], encoded.chargers
        return {
            number: power_profile(car, chargers[call.charger].efficiency, booking.power, call.kwh, call.level)
            for (number, call), booking in zip(
                self.charges.items(), self.bookings(encoded, vehicle), strict=True
            )
        }


class ChargingStage:
    def __init__(self, problem: Problem, width: int) -> None:
        """`width` partial routes are kept at each stop."""
        self._problem, self._width = problem, width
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
        found = charge_along(self._problem, calendar, self._work, vehicle, requests, skips, self._calls)
        self.charges_tried += int(self._work.next_charge[0]) - FRONTS - len(requests) * (self._width + 1)
        return self._read(calendar, *found)

    def follow(self, vehicle: int, wish: Wish, calendar: Calendar) -> Tour | None:
        requests = self._room_for(wish.order)
        fills = table_of(Fill, list(wish.fills[: len(self._calls) - len(requests) - 1]))
        return self._read(
            calendar, *follow(self._problem, calendar, self._work, vehicle, requests, fills, self._calls)
        )

    def last_resort(self, vehicle: int, calendar: Calendar) -> Tour:
        """For a vehicle that cannot get to its end place in time: get there late, or else stay put."""
        vehicles = self._problem.vehicles
        as_it_was = vehicles[vehicle : vehicle + 1].copy()
        vehicles["closes"][vehicle], vehicles["reach_until"][vehicle] = math.inf, -math.inf
        vehicles["final_kwh"][vehicle] = vehicles["reserve"][vehicle]
        vehicles["useful"][vehicle] = vehicles["wants"][vehicle] = 0.0
        tour = self.tour(vehicle, (), calendar)
        vehicles[vehicle] = as_it_was[0]
        return tour or Tour((), table(Call, 0), 0.0, 0.0, out_of_reach=True)

    def _room_for(self, order: Sequence[int]) -> Ints:
        if len(order) >= len(self._work.steps):
            self._make_room(2 * len(order))
        return np.array(order, dtype=np.int64)

    def _read(
        self, calendar: Calendar, count: int, short: Kwh, cost: Money, out_of_reach: bool
    ) -> Tour | None:
        if count == NONE:
            return None
        calls = copied(self._calls[:count])
        served = tuple([request for request in calls["request"].tolist() if request != NONE])
        return Tour(served, calls, short, cost, out_of_reach, calendar)

    def _make_room(self, requests: int) -> None:
        steps = requests + 1
        self._calls = table(Call, _MOST_CALLS_PER_STEP * steps)
        self._work = Workspace(
            labels=table(Label, FRONTS + steps * (self._width + 1 + _CHARGES_PER_STEP)),
            steps=table(Step, steps),
            shortlist=np.empty(PICKS, dtype=np.int64),
            fullest=np.zeros(len(self._problem.chargers)),
            next_charge=np.zeros(1, dtype=np.int64),
            width=self._width,
        )
