"""Putting first things first: a vehicle that falls short of a rule, and a request with priority."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from dispatcher.model.units import KWH_TOLERANCE
from dispatcher.planning.charging.tour import Order
from dispatcher.planning.problem.guidance import promised
from dispatcher.planning.problem.insertion_candidates import IN_TIME, try_alone
from dispatcher.planning.problem.tables import CRUMB, Problem
from dispatcher.planning.solution.insertion import Inserter
from dispatcher.planning.solution.solution import SKIPS, Draft, beats

_MOST_FAILED_SHARES = 4
"""After so many, the plugs are simply too few."""
_MOST_RESCUERS = 20
_CHAIN = 3
"""Requests in a row, each of which pushes the next out of its route."""
_CHAINED_TRIALS = 300
"""For one plan; after that, what is pushed out must fit in elsewhere as it is."""


def share_plugs(draft: Draft, out_of_time: Callable[[], bool]) -> Draft:
    """Let a vehicle that falls short only for want of a plug choose first."""
    failures = 0
    for vehicle in list(draft.turns):
        tour = draft.tours[vehicle]
        if tour.short <= CRUMB or failures == _MOST_FAILED_SHARES or out_of_time():
            continue
        alone = draft.stage.tour(vehicle, tour.order, draft.unbooked.calendar, SKIPS)
        if alone and alone.short < tour.short - 10 * CRUMB:
            trial = draft.with_first_pick(vehicle, tour.order)
            if trial.score.short < draft.score.short - KWH_TOLERANCE:
                draft = trial
            else:
                failures += 1
    return draft


class Rescuer:
    """Serves required and promised requests at the expense of others, and of others' plugs."""

    def __init__(self, problem: Problem, inserter: Inserter, out_of_time: Callable[[], bool]) -> None:
        self._problem, self._inserter, self._out_of_time = problem, inserter, out_of_time
        self._priority = problem.requests["priority"]
        self._trials = 0

    def rescue(self, draft: Draft, fills: bool = True) -> Draft:
        """With `fills`, other requests may then take what room has come free."""
        best, is_promised = draft, promised(self._problem)
        for request in sorted(draft.unserved(), key=lambda request: -self._priority[request]):
            if is_promised[request] or (self._priority[request] and not self._out_of_time()):
                best = self._place(best, request, ())
        return self._inserter.fill(best) if fills and best is not draft else best

    def _place(self, draft: Draft, request: int, pushed_by: Order) -> Draft:
        """The best draft that has `request` pushed into some route; `draft` itself if none is better."""
        best = draft
        for vehicle in islice(self._able_alone(draft, request), _MOST_RESCUERS):
            for order in self._orders_with(draft.tours[vehicle].order, request):
                if pushed_by and self._trials > _CHAINED_TRIALS:
                    return best
                self._trials += 1
                if trial := self._forced(draft, vehicle, order, (*pushed_by, request)):
                    trial = self._rehouse(trial, draft, (*pushed_by, request))
                    best = trial if beats(trial.score, best.score) else best
        return best

    def _able_alone(self, draft: Draft, request: int) -> Iterator[int]:
        outcomes, arrivals = np.empty(len(draft.tours), dtype=np.int64), np.empty(len(draft.tours))
        try_alone(self._problem, request, outcomes, arrivals)
        for vehicle in np.argsort(arrivals, kind="stable").tolist():
            if outcomes[vehicle] == IN_TIME and draft.stage.tour(
                vehicle, (request,), draft.unbooked.calendar
            ):
                yield vehicle

    def _orders_with(self, order: Order, request: int) -> Iterator[Order]:
        """`request` at each position that its window allows."""
        earliest, latest = self._problem.requests["earliest"], self._problem.requests["latest"]
        for position in range(len(order) + 1):
            after_last = position == 0 or earliest[order[position - 1]] <= latest[request]
            if after_last and (position == len(order) or latest[order[position]] >= earliest[request]):
                yield (*order[:position], request, *order[position:])

    def _forced(self, draft: Draft, vehicle: int, order: Order, chain: Order) -> Draft | None:
        """With as much of `order` as leaves room for the last of `chain`."""
        favoured = list(chain)
        as_they_were = self._priority[favoured]
        self._priority[favoured] *= 1.5  # ahead of their equals, for this one choice
        tour = draft.consider(vehicle, order, SKIPS)
        needs_a_plug = not tour or chain[-1] not in tour.order
        if needs_a_plug:
            tour = draft.stage.tour(vehicle, order, draft.unbooked.calendar, SKIPS)
        self._priority[favoured] = as_they_were
        if not tour or chain[-1] not in tour.order:
            return None
        if needs_a_plug:
            return draft.with_first_pick(vehicle, tour.order)
        trial = draft.copy()
        trial.reroute(vehicle, tour.order)
        return trial

    def _rehouse(self, trial: Draft, before: Draft, chain: Order) -> Draft:
        """Find other vehicles for the requests with priority that `chain` has pushed out."""
        for request in sorted(before.served() - trial.served()):
            if self._priority[request] and request not in chain:
                self._inserter.look_at(trial)
                if not self._inserter.insert(trial, request) and len(chain) < _CHAIN:
                    trial = self._place(trial, request, chain)
        return trial
