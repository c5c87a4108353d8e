"""Fitting in the requests that the flow could not see a place for.

The flow knows one time for each request, and nothing of whose battery or plug is whose. Here
each request left out is tried in the routes as they really are, anywhere in its window.
"""

import math
from collections.abc import Callable, Container, Iterator
from itertools import islice

import numpy as np

from dispatcher.planning.charging import Order, Tour
from dispatcher.planning.draft import Draft, beats
from dispatcher.planning.kernels.openings import Gap, find_openings, write_gaps
from dispatcher.planning.kernels.problem import CRUMB, Problem
from dispatcher.planning.kernels.table import table

_MOST_PASSES = 5
_VEHICLES_COMPARED = 3
"""Of those that can take a request, cheapest detour first."""
_MOST_FALSE_STARTS = 3


class Inserter:
    def __init__(self, problem: Problem, out_of_time: Callable[[], bool]) -> None:
        self._problem, self._out_of_time = problem, out_of_time
        self._prizes: list[float] = (problem.requests["revenue"] + problem.requests["priority"]).tolist()
        self._gaps = table(Gap, len(problem.vehicles) + len(problem.requests))
        self._written: dict[int, Order] = {}

    def fill(self, draft: Draft) -> Draft:
        """With every request added that pays its way, alone or together with others."""
        for _ in range(_MOST_PASSES):
            if not self._insert_each(draft):
                break
        return self._start_idle_vehicles(draft)

    def look_at(self, draft: Draft) -> None:
        """Make `insertions` and `insert` answer for `draft`."""
        for vehicle, tour in draft.tours.items():
            if self._written.get(vehicle) != tour.order:
                self._write(vehicle, tour.order)

    def insertions(
        self, draft: Draft, request: int, below: float = math.inf, among: Container[int] | None = None
    ) -> Iterator[tuple[int, Tour]]:
        """The vehicles that can add `request` to their routes with a detour that costs less than `below`."""
        count = len(draft.tours)
        positions, costs = np.empty(count, dtype=np.int64), np.empty(count)
        find_openings(self._problem, self._gaps, request, positions, costs)
        open_to_it = np.flatnonzero(costs < below)
        for vehicle in open_to_it[np.argsort(costs[open_to_it], kind="stable")].tolist():
            if among is not None and vehicle not in among:
                continue
            was, position = draft.tours[vehicle], positions[vehicle]
            key = vehicle, (*was.order[:position], request, *was.order[position:])
            if key not in draft.tried:
                draft.tried[key] = draft.consider(*key)
            if (tour := draft.tried[key]) and tour.short <= was.short + 10 * CRUMB:
                yield vehicle, tour

    def insert(self, draft: Draft, request: int, among: Container[int] | None = None) -> bool:
        options = islice(self.insertions(draft, request, self._prizes[request], among), _VEHICLES_COMPARED)
        gains = [(draft.tours[vehicle].cost - tour.cost, vehicle, tour.order) for vehicle, tour in options]
        for gain, vehicle, order in sorted(gains, key=lambda option: -option[0]):
            # Plugs may have been booked since it was tried.
            tour = draft.consider(vehicle, order) if gain > 0 else None
            if tour and beats(tour, draft.tours[vehicle]):
                draft.adopt(vehicle, tour)
                self._write(vehicle, order)
                return True
        return False

    def _write(self, vehicle: int, order: Order) -> None:
        self._written[vehicle] = order
        write_gaps(self._problem, self._gaps, vehicle, np.array(order, dtype=np.int64))

    def _richest_first(self, draft: Draft) -> list[int]:
        return sorted(draft.unserved(), key=lambda request: -self._prizes[request])

    def _insert_each(self, draft: Draft, among: Container[int] | None = None) -> bool:
        self.look_at(draft)
        priority, inserted = self._problem.requests["priority"], False
        for request in self._richest_first(draft):
            if priority[request] or not self._out_of_time():
                inserted |= self.insert(draft, request, among)
        return inserted

    def _start_idle_vehicles(self, draft: Draft) -> Draft:
        """No one request may pay for a usage fee or a long way out, where several together do."""
        idle = {vehicle for vehicle, tour in draft.tours.items() if not tour.order}
        waiting, false_starts = self._richest_first(draft), 0
        while idle and len(waiting) > 1 and false_starts < _MOST_FALSE_STARTS and not self._out_of_time():
            first = next(self.insertions(draft, waiting.pop(0), among=idle), None)
            tour = first and draft.consider(first[0], first[1].order)
            if not (first and tour):
                continue
            vehicle, trial = first[0], draft.copy()
            trial.adopt(vehicle, tour)
            self._insert_each(trial, among={vehicle})
            if beats(trial.score, draft.score):
                draft, idle = trial, idle - {vehicle}
                waiting = [request for request in waiting if request not in trial.tours[vehicle].order]
            else:
                false_starts += 1
                self.look_at(draft)
        return draft
