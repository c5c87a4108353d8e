"""The charging stage for orders of visits: narrow the windows, label, and see that the limits hold."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from dispatcher.model.units import Time
from dispatcher.planning.charging import Calendar, Labelling, StopSequence, Tour, beats
from dispatcher.planning.compiled.table import NONE, copied
from dispatcher.planning.itineraries.narrowing import narrow, tighten
from dispatcher.planning.itineraries.orders import VisitOrders
from dispatcher.planning.itineraries.tables import blank_itineraries
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem
from dispatcher.planning.problem.visits import Visits

_MOST_STARTS = 3
_MOST_TIGHTENINGS = 4
_SHARES = (0.0, 1.0, 0.5)
"""Of a span's excess, which is taken off by beginning later. Each is tried."""


class VisitLabelling(Labelling):
    def __init__(self, problem: Problem, visits: Visits, width: int) -> None:
        self._whole, self._stated, self._orders = problem, visits.within(problem), VisitOrders(visits)
        narrowed = problem._replace(requests=copied(visits.rows), vehicles=copied(problem.vehicles))
        super().__init__(narrowed, width, visits.rules.breaks)
        self._vehicles = problem.vehicles
        self._plans = blank_itineraries(visits.rules, 0, len(visits.rows) + 2)
        rules = visits.rules
        self._has_limits = rules.limits_rides or rules.minds_charging_time

    def on(self, problem: Problem) -> Self:
        return super().on(problem._replace(requests=self._problem.requests, vehicles=self._problem.vehicles))

    def holds(self, vehicle: int, order: Sequence[int], with_rules_of_work: bool = True) -> bool:
        """Whether it would keep every rule if it needed no charge."""
        vehicles, as_it_was = self._vehicles, self._vehicles[vehicle : vehicle + 1].copy()
        if not with_rules_of_work:
            vehicles["closes"][vehicle] = vehicles["longest_route"][vehicle] = math.inf
            vehicles["breaks_end"][vehicle] = vehicles["first_break"][vehicle]
        holds = self._narrow(vehicle, self._orders.visits(vehicle, order), -math.inf, False)[0]
        vehicles[vehicle] = as_it_was[0]
        return holds

    def tour(self, vehicle: int, order: Sequence[int], calendar: Calendar, skips: int = 0) -> Tour | None:
        """With `skips`, any requests may be left out, but for those aboard."""
        visits, label = self._orders.visits(vehicle, order), super().tour
        tour = self._best(vehicle, visits, lambda: label(vehicle, visits, calendar))
        is_safe = tour and tour.short <= KWH_EPSILON and not tour.out_of_reach
        if not skips or not order or (tour and is_safe and tour.cost < 0):
            return tour
        return _better(tour, self._part_of(vehicle, order, calendar, rebuilds=not is_safe))

    def follow(self, vehicle: int, sequence: StopSequence, calendar: Calendar) -> Tour | None:
        visits, offsets = self._orders.with_offsets(vehicle, sequence.order)
        targets = tuple((offsets[step], charger, level) for step, charger, level in sequence.charge_targets)
        follow = super().follow
        return self._best(
            vehicle, visits, lambda: follow(vehicle, StopSequence(tuple(visits), targets), calendar)
        )

    def last_resort(self, vehicle: int, calendar: Calendar) -> Tour:
        """What is aboard is set down all the same: without going to the end place, and failing that, late."""
        tour, aboard = super().last_resort(vehicle, calendar), list(self._orders.aboard[vehicle])
        vehicles, latest = self._vehicles, self._stated.requests["latest"]
        as_it_was, dues = vehicles[vehicle : vehicle + 1].copy(), latest[aboard]
        if aboard and not tour.order:
            vehicles["end"][vehicle] = NONE
            tour = super().last_resort(vehicle, calendar)
        if aboard and not tour.order:
            vehicles["breaks_end"][vehicle], latest[aboard] = vehicles["first_break"][vehicle], math.inf
            tour = super().last_resort(vehicle, calendar)
        vehicles[vehicle], latest[aboard] = as_it_was[0], dues
        return tour

    def _part_of(self, vehicle: int, order: Sequence[int], calendar: Calendar, rebuilds: bool) -> Tour | None:
        """With only what is aboard; if it `rebuilds`, also each other request that fits, richest first."""
        kept, requests = set(self._orders.aboard[vehicle]), self._whole.requests
        bare = self.tour(vehicle, [each for each in order if each in kept], calendar)
        if kept and not bare:
            order, bare = [each for each in order if each not in kept], self.tour(vehicle, (), calendar)
        best = last = bare
        prizes = requests["revenue"] + requests["priority"]
        for request in sorted(set(order) - kept, key=lambda each: -prizes.item(each)) if rebuilds else ():
            tour = self.tour(vehicle, [each for each in order if each in kept or each == request], calendar)
            if tour and (not last or tour.is_as_safe_as(last) or _better(last, tour) is tour):
                kept.add(request)
                best, last = _better(best, tour), tour
        return best

    def _best(self, vehicle: int, visits: list[int], label: Callable[[], Tour | None]) -> Tour | None:
        """A route that would open with a break, or has no room for one, is also tried from after it."""
        best, not_before = None, -math.inf
        for _ in range(_MOST_STARTS):
            holds, has_moved, later = self._narrow(vehicle, visits, not_before, True)
            if not holds:
                break
            tour = self._within_limits(vehicle, visits, label)
            if has_moved and (not tour or tour.short > KWH_EPSILON):
                self._narrow(vehicle, visits, not_before, False)
                tour = _better(tour, self._within_limits(vehicle, visits, label))
            best, not_before = _better(tour, best), later
            opens_with_a_break = tour and len(tour.stops) and tour.stops["rests"][0]
            if later == math.inf or (tour and not opens_with_a_break):
                break
        if not best:
            return None
        requests = best.stops["request"]
        requests[requests >= self._orders.requests] -= self._orders.requests
        return replace(best, order=tuple(visit % self._orders.requests for visit in best.order))

    def _narrow(
        self, vehicle: int, visits: list[int], not_before: Time, moves: bool
    ) -> tuple[bool, bool, Time]:
        narrowed, order = self._problem, np.array(visits, np.int64)
        return narrow(
            self._stated, self._plans, narrowed.requests, narrowed.vehicles, vehicle, order, not_before, moves
        )

    def _within_limits(
        self, vehicle: int, visits: list[int], label: Callable[[], Tour | None]
    ) -> Tour | None:
        loose, narrowed = label(), self._problem
        if not loose or not self._has_limits:
            return loose
        requests, vehicles = np.asarray(narrowed.requests), np.asarray(narrowed.vehicles)
        best, rows, row = None, requests.take(visits), vehicles.take([vehicle])
        for share in _SHARES:
            if share != _SHARES[0]:
                requests.put(visits, rows)
                vehicles.put([vehicle], row)
            tour: Tour | None = loose
            for _ in range(_MOST_TIGHTENINGS):
                assert tour
                holds, closes = tighten(narrowed, self._plans, vehicle, tour.stops, share)
                if holds and tour is loose:
                    return replace(tour, closes=closes)
                if holds:
                    best = _better(best, replace(tour, closes=closes))
                if holds or not (tour := label()):
                    break
        return best


def _better(one: Tour | None, other: Tour | None) -> Tour | None:
    """The first, if they are as good."""
    return other if other and (not one or beats(other, one)) else one
