"""After the iteration: fit in what the flow could not see a place for.

The flow knows one order of the requests, and nothing of whose battery or plug is whose. Here
each request left out is tried in the routes as they really are, anywhere in its window.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from dispatcher.model.units import KWH_TOLERANCE
from dispatcher.planning.charging import Order, Tour
from dispatcher.planning.draft import SKIPS, Draft, beats
from dispatcher.planning.encoding import Encoded
from dispatcher.planning.kernels.openings import IN_TIME, Gap, find_openings, try_alone, write_gaps
from dispatcher.planning.kernels.problem import CRUMB
from dispatcher.planning.kernels.table import table

_MOST_PASSES = 5
_VEHICLES_COMPARED = 3
"""Of those that can take a request, cheapest detour first."""
_MOST_RESCUERS = 20
_MOST_FAILED_SHARES = 4
"""After so many, the plugs are simply too few."""


class Mender:
    def __init__(self, encoded: Encoded, out_of_time: Callable[[], bool]) -> None:
        self._problem, self._out_of_time = encoded.problem, out_of_time
        self._gaps = table(Gap, len(self._problem.vehicles) + len(self._problem.requests))
        self._written: dict[int, Order] = {}

    def mend(self, draft: Draft) -> Draft:
        requests = self._problem.requests
        prize = (requests["revenue"] + requests["priority"]).tolist()
        draft = self._share_plugs(draft)
        for _ in range(_MOST_PASSES):
            before = draft.score
            self.look_at(draft)
            for request in sorted(draft.unserved(), key=lambda request: -prize[request]):
                if self._out_of_time() and not requests["priority"][request]:
                    return draft
                self._insert(draft, request, prize[request])
            if not beats(draft.score, before):
                break
        return draft

    def rescue(self, draft: Draft) -> Draft:
        """Serve requests with priority at the expense of others, and of others' plugs."""
        priority, rescued = self._problem.requests["priority"], draft
        for request in sorted(draft.unserved(), key=lambda request: -priority[request]):
            if priority[request] and not self._out_of_time():
                rescued = self._rescue(rescued, request)
        return draft if rescued is draft else self.mend(rescued)

    def look_at(self, draft: Draft) -> None:
        """Make `insertions` answer for `draft`."""
        for vehicle, tour in draft.tours.items():
            if self._written.get(vehicle) != tour.order:
                self._write(vehicle, tour.order)

    def insertions(self, draft: Draft, request: int, below: float = math.inf) -> Iterator[tuple[int, Tour]]:
        """The vehicles that can add `request` to their routes with a detour that costs less than `below`."""
        count = len(draft.tours)
        positions, costs = np.empty(count, dtype=np.int64), np.empty(count)
        find_openings(self._problem, self._gaps, request, positions, costs)
        open_to_it = np.flatnonzero(costs < below)
        for vehicle in open_to_it[np.argsort(costs[open_to_it], kind="stable")].tolist():
            was, position = draft.tours[vehicle], positions[vehicle]
            key = vehicle, (*was.order[:position], request, *was.order[position:])
            if key not in draft.tried:
                draft.tried[key] = draft.consider(*key)
            if (tour := draft.tried[key]) and tour.short <= was.short + 10 * CRUMB:
                yield vehicle, tour

    def _write(self, vehicle: int, order: Order) -> None:
        self._written[vehicle] = order
        write_gaps(self._problem, self._gaps, vehicle, np.array(order, dtype=np.int64))

    def _insert(self, draft: Draft, request: int, prize: float) -> None:
        options = islice(self.insertions(draft, request, prize), _VEHICLES_COMPARED)
        gains = [(draft.tours[vehicle].cost - tour.cost, vehicle, tour.order) for vehicle, tour in options]
        for gain, vehicle, order in sorted(gains, key=lambda option: -option[0]):
            # Plugs may have been booked since it was tried.
            tour = draft.consider(vehicle, order) if gain > 0 else None
            if tour and beats(tour, draft.tours[vehicle]):
                draft.adopt(vehicle, tour)
                self._write(vehicle, order)
                return

    def _rescue(self, draft: Draft, request: int) -> Draft:
        count = len(draft.tours)
        outcomes, arrivals = np.empty(count, dtype=np.int64), np.empty(count)
        try_alone(self._problem, request, outcomes, arrivals)
        able = [
            vehicle
            for vehicle in np.argsort(arrivals, kind="stable").tolist()
            if outcomes[vehicle] == IN_TIME
        ]
        charged = (each for each in able if draft.stage.tour(each, (request,), draft.unbooked.calendar))
        best = draft
        for vehicle in islice(charged, _MOST_RESCUERS):
            for order in self._orders_with(draft.tours[vehicle], request):
                trial = draft.copy()
                trial.reroute(vehicle, order)
                if request not in trial.tours[vehicle].order:
                    alone = draft.stage.tour(vehicle, order, draft.unbooked.calendar, SKIPS)
                    if not alone or request not in alone.order:
                        continue
                    trial = draft.with_first_pick(vehicle, order)
                self._reinsert_priorities(trial, draft)
                best = trial if beats(trial.score, best.score) else best
        return best

    def _orders_with(self, tour: Tour, request: int) -> Iterator[Order]:
        """`request` at each position that its window allows."""
        requests, order = self._problem.requests, tour.order
        for position in range(len(order) + 1):
            after_last = (
                position == 0 or requests["earliest"][order[position - 1]] <= requests["latest"][request]
            )
            before_next = (
                position == len(order) or requests["latest"][order[position]] >= requests["earliest"][request]
            )
            if after_last and before_next:
                yield (*order[:position], request, *order[position:])

    def _reinsert_priorities(self, trial: Draft, before: Draft) -> None:
        self.look_at(trial)
        for request in sorted(set(trial.unserved()) - set(before.unserved())):
            if self._problem.requests["priority"][request]:
                self._insert(trial, request, math.inf)

    def _share_plugs(self, draft: Draft) -> Draft:
        """Let a vehicle that falls short only for want of a plug choose first."""
        failures = 0
        for vehicle in list(draft.turns):
            tour = draft.tours[vehicle]
            if tour.short <= CRUMB or failures == _MOST_FAILED_SHARES or self._out_of_time():
                continue
            alone = draft.stage.tour(vehicle, tour.order, draft.unbooked.calendar, SKIPS)
            if alone and alone.short < tour.short - 10 * CRUMB:
                trial = draft.with_first_pick(vehicle, tour.order)
                if trial.score.short < draft.score.short - KWH_TOLERANCE:
                    draft = trial
                else:
                    failures += 1
        return draft
