"""Making room for what ranks above money: a vehicle that falls short, and a request with priority."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from dispatcher.model.units import KWH_TOLERANCE, Seconds, Time
from dispatcher.planning.charging import Order, beats
from dispatcher.planning.problem.guidance import promised
from dispatcher.planning.problem.insertion_candidates import IN_TIME, try_alone
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem
from dispatcher.planning.solution.insertion import Inserter
from dispatcher.planning.solution.solution import SKIPS, Solution

_MOST_FAILED_SHARES = 4
"""After so many, the plugs are simply too few."""
_MOST_RESCUERS = 20
_NOT_WORTH_A_HANDOVER: Seconds = 5.0
_POSITIONS_AMONG_VISITS = 4
"""Where there are visits, each trial builds the route up again, so only a few are made."""
_CHAIN = 3
"""Requests in a row, each of which pushes the next out of its route."""
_CHAINED_TRIALS = 300
"""For one plan; after that, what is pushed out must fit in elsewhere as it is."""


def share_plugs(solution: Solution, out_of_time: Callable[[], bool]) -> Solution:
    """Let a vehicle that falls short only for want of a plug choose first."""
    failures = 0
    for vehicle in list(solution.plug_order):
        tour = solution.tours[vehicle]
        if tour.short <= KWH_EPSILON or failures == _MOST_FAILED_SHARES or out_of_time():
            continue
        alone = solution.labelling.tour(vehicle, tour.order, solution.unreserved.calendar, SKIPS)
        if alone and alone.short < tour.short - 10 * KWH_EPSILON:
            trial = solution.with_first_choice_of_plugs(vehicle, tour.order)
            if trial.score.short < solution.score.short - KWH_TOLERANCE:
                solution = trial
            else:
                failures += 1
    return solution


class PriorityRepair:
    """Serves required and promised requests at the expense of others, and of others' plugs."""

    def __init__(self, problem: Problem, inserter: Inserter, out_of_time: Callable[[], bool]) -> None:
        self._problem, self._inserter, self._out_of_time = problem, inserter, out_of_time
        self._priority = problem.requests["priority"]
        self._trials = 0

    def repair(self, solution: Solution, inserts_others: bool = True) -> Solution:
        """With `inserts_others`, other requests may then take what room has come free."""
        best, is_promised = solution, promised(self._problem)
        for request in sorted(solution.unserved(), key=lambda request: -self._priority[request]):
            if is_promised[request] or (self._priority[request] and not self._out_of_time()):
                best = self._place(best, request, ())
        for request in np.flatnonzero(self._problem.requests["late_cost"]).tolist():
            best = self._hasten(best, request)
        return self._inserter.fill(best) if inserts_others and best is not solution else best

    def _hasten(self, solution: Solution, request: int) -> Solution:
        """A late request goes to whoever can be there sooner, if that makes no other promise later still."""
        for vehicle, tour in solution.tours.items():
            if request in tour.order:
                begin = float(tour.stops["begin"][tour.stops["request"] == request][0])
                if begin <= self._problem.requests["due"][request] + _NOT_WORTH_A_HANDOVER:
                    break
                without = solution.copy()
                without.reroute(vehicle, [each for each in tour.order if each != request])
                trial = self._place(without, request, (), by=begin - _NOT_WORTH_A_HANDOVER)
                return trial if beats(trial.score, solution.score) else solution
        return solution

    def _place(self, solution: Solution, request: int, pushed_by: Order, by: Time = math.inf) -> Solution:
        """With `request` pushed into the best route for it; `solution` itself if none is better."""
        best = solution
        for vehicle in islice(self._able_alone(solution, request, by), _MOST_RESCUERS):
            orders, has_visits = (
                list(self._orders_with(solution.tours[vehicle].order, request)),
                bool(solution.encoded.visits),
            )
            for order in orders[:: 1 + len(orders) // _POSITIONS_AMONG_VISITS] if has_visits else orders:
                if pushed_by and self._trials > _CHAINED_TRIALS:
                    return best
                self._trials += len(order) if has_visits else 1
                if trial := self._forced(solution, vehicle, order, (*pushed_by, request)):
                    trial = self._rehouse(trial, solution, (*pushed_by, request))
                    best = trial if beats(trial.score, best.score) else best
        return best

    def _able_alone(self, solution: Solution, request: int, by: Time) -> Iterator[int]:
        outcomes, arrivals = np.empty(len(solution.tours), dtype=np.int64), np.empty(len(solution.tours))
        try_alone(self._problem, request, outcomes, arrivals)
        for vehicle in np.argsort(arrivals, kind="stable").tolist():
            if arrivals[vehicle] > by:
                return
            if outcomes[vehicle] == IN_TIME and solution.labelling.tour(
                vehicle, (request,), solution.unreserved.calendar
            ):
                yield vehicle

    def _orders_with(self, order: Order, request: int) -> Iterator[Order]:
        """`request` at each position that its window allows."""
        earliest, latest = self._problem.requests["earliest"], self._problem.requests["latest"]
        for position in range(len(order) + 1):
            after_last = position == 0 or earliest[order[position - 1]] <= latest[request]
            if after_last and (position == len(order) or latest[order[position]] >= earliest[request]):
                yield (*order[:position], request, *order[position:])

    def _forced(self, solution: Solution, vehicle: int, order: Order, chain: Order) -> Solution | None:
        """With as much of `order` as leaves room for the last of `chain`."""
        favoured = list(chain)
        as_they_were = self._priority[favoured]
        self._priority[favoured] *= 1.5  # ahead of their equals, for this one choice
        tour = solution.evaluate(vehicle, order, SKIPS)
        needs_a_plug = not tour or chain[-1] not in tour.order
        if needs_a_plug:
            tour = solution.labelling.tour(vehicle, order, solution.unreserved.calendar, SKIPS)
        self._priority[favoured] = as_they_were
        if not tour or chain[-1] not in tour.order:
            return None
        if needs_a_plug:
            return solution.with_first_choice_of_plugs(vehicle, tour.order)
        trial = solution.copy()
        trial.reroute(vehicle, tour.order)
        return trial

    def _rehouse(self, trial: Solution, before: Solution, chain: Order) -> Solution:
        """Find other vehicles for the requests with priority that `chain` has pushed out."""
        for request in sorted(before.served() - trial.served()):
            if self._priority[request] and request not in chain:
                self._inserter.look_at(trial)
                if not self._inserter.insert(trial, request) and len(chain) < _CHAIN:
                    trial = self._place(trial, request, chain)
        return trial
