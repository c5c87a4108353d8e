"""Fitting in the requests that the flow could not see a place for.

The flow knows one time for each request, and nothing of whose battery or plug is whose. Here
each request left out is tried in the routes as they really are, anywhere in its window.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from dispatcher.planning.charging import Order, Tour, beats
from dispatcher.planning.compiled.table import Floats, Ints
from dispatcher.planning.itineraries.candidates import VisitCandidates
from dispatcher.planning.problem.insertion_candidates import Candidates
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem
from dispatcher.planning.problem.visits import Visits
from dispatcher.planning.solution.solution import Solution

_MOST_PASSES = 5
_VEHICLES_COMPARED = 3
"""Of those that can take a request, cheapest detour first."""
_MOST_FALSE_STARTS = 3


class Inserter:
    def __init__(
        self, problem: Problem, out_of_time: Callable[[], bool], visits: Visits | None = None
    ) -> None:
        self._problem, self._out_of_time = problem, out_of_time
        self._prizes: Floats = problem.requests["revenue"] + problem.requests["priority"]
        self._all = np.arange(len(problem.vehicles))
        self._gaps = VisitCandidates(problem, visits) if visits else Candidates(problem)
        self._written: dict[int, Order] = {}

    def fill(self, solution: Solution) -> Solution:
        """With every request added that pays its way, alone or together with others."""
        for _ in range(_MOST_PASSES):
            if not self._insert_each(solution):
                break
        return self._start_idle_vehicles(solution)

    def take_ways_round(self, solution: Solution) -> Solution:
        """Try each route that serves a request which nobody could serve alone, and fit the rest around it."""
        trials = Counter[int]()
        for request, vehicle, order in solution.encoded.ways_round:
            if trials[request] == _VEHICLES_COMPARED or self._out_of_time() or request in solution.served():
                continue
            if not (tour := solution.evaluate(vehicle, order)):
                continue
            trials[request] += 1
            trial = solution.copy()
            trial.adopt(vehicle, tour)
            for other, theirs in solution.tours.items():
                if other != vehicle and not set(order).isdisjoint(theirs.order):
                    trial.reroute(other, [each for each in theirs.order if each not in order])
            self._insert_each(trial)
            solution = trial if beats(trial.score, solution.score) else solution
        return solution

    def look_at(self, solution: Solution) -> None:
        """Make `insertions` and `insert` answer for `solution`."""
        written, tours = self._written, solution.tours.items()
        if news := {vehicle: tour.order for vehicle, tour in tours if written.get(vehicle) != tour.order}:
            self._write(news)

    def insertable(self, requests: Sequence[int], among: Ints | None = None, paying: bool = True) -> set[int]:
        """Those that fit into some route as it stands; if `paying`, with a detour that they pay for."""
        numbers = np.array(requests, dtype=np.int64)
        numbers = numbers[np.argsort(self._problem.requests["earliest"][numbers])]
        costs = self._gaps.least_detours(numbers, self._all if among is None else among)
        return set(numbers[costs < (self._prizes[numbers] if paying else math.inf)].tolist())

    def insertions(
        self, solution: Solution, request: int, below: float = math.inf, among: Ints | None = None
    ) -> Iterator[tuple[int, Tour]]:
        """The vehicles that can add `request` to their routes with a detour that costs less than `below`."""
        vehicles = self._all if among is None else among
        costs, inserted = self._gaps.insertions(request, vehicles)
        open_to_it = (costs < below).nonzero()[0]
        for index in open_to_it[costs[open_to_it].argsort(kind="stable")].tolist():
            vehicle = vehicles.item(index)
            was = solution.tours[vehicle]
            key = vehicle, inserted(index, was.order)
            if key not in solution.tried:
                solution.tried[key] = solution.evaluate(*key)
            if (tour := solution.tried[key]) and tour.short <= was.short + 10 * KWH_EPSILON:
                yield vehicle, tour

    def insert(self, solution: Solution, request: int, among: Ints | None = None) -> bool:
        options = islice(self.insertions(solution, request, self._prizes[request], among), _VEHICLES_COMPARED)
        gains = [(solution.tours[vehicle].cost - tour.cost, vehicle, tour.order) for vehicle, tour in options]
        for gain, vehicle, order in sorted(gains, key=lambda option: -option[0]):
            # Plugs may have been reserved since it was tried.
            tour = solution.evaluate(vehicle, order) if gain > 0 else None
            if tour and beats(tour, solution.tours[vehicle]):
                solution.adopt(vehicle, tour)
                self._write({vehicle: order})
                return True
        return False

    def _write(self, orders: dict[int, Order]) -> None:
        self._written |= orders
        self._gaps.write(orders)

    def _candidates(self, solution: Solution, among: Ints | None, paying: bool) -> list[int]:
        """Richest first."""
        self.look_at(solution)
        fitting = self.insertable(solution.unserved(), among, paying)
        return sorted(fitting, key=lambda request: (-self._prizes.item(request), request))

    def _insert_each(self, solution: Solution, among: Ints | None = None) -> bool:
        priority, inserted = self._problem.requests["priority"], False
        for request in self._candidates(solution, among, paying=True):
            if priority[request] or not self._out_of_time():
                inserted |= self.insert(solution, request, among)
        return inserted

    def _start_idle_vehicles(self, solution: Solution) -> Solution:
        """No one request may pay for a usage fee or a long way out, where several together do."""
        idle = np.array(
            sorted(vehicle for vehicle, tour in solution.tours.items() if not tour.order), np.int64
        )
        waiting, false_starts = self._candidates(solution, idle, paying=False), 0
        while (
            len(idle) and len(waiting) > 1 and false_starts < _MOST_FALSE_STARTS and not self._out_of_time()
        ):
            first = next(self.insertions(solution, waiting.pop(0), among=idle), None)
            tour = first and solution.evaluate(first[0], first[1].order)
            if not (first and tour):
                continue
            vehicle, trial = first[0], solution.copy()
            trial.adopt(vehicle, tour)
            self._insert_each(trial, among=np.array([vehicle]))
            if beats(trial.score, solution.score):
                solution, idle = trial, idle[idle != vehicle]
                waiting = [request for request in waiting if request not in trial.tours[vehicle].order]
            else:
                false_starts += 1
                self.look_at(solution)
        return solution
