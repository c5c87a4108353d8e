"""The search in rounds. Each starts every chain from the best draft, and ends with an exact costing."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from dispatcher.model.units import Money
from dispatcher.planning.charging.tour import Wish
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.search.chain import Chain, Effort, Ground, Heat
from dispatcher.planning.solution.solution import Draft, Score, beats

_HOT, _COLD = 0.6, 0.025
_ITERATIONS_WHEN_HOT = 200
"""For each request. A shorter round could not cool down again, so it starts cooler."""
_LONGEST_ROUND = 3000
"""Iterations for each request. Beyond that, starting afresh does more good."""
_URGING_HEAT, _URGE, _URGING_SHARE = 0.3, 0.02, 0.4
_TRIAL_SHARE = 0.03
"""Of the effort, for the first round: it shows whether the sketches can be trusted."""
_LEAST_WORK = 500_000
"""Of a round: less would all go on drawing and costing."""
_WORK_PER_CHARGE = 150
"""That the charging stage tries, in the costing."""
_FARE_SHARE = 0.1


class Rounds:
    def __init__(self, draft: Draft, effort: Effort, chains: int, name: str) -> None:
        self.draft, self._effort, self._problem = draft, effort, draft.encoded.problem
        self._ground, self._names = Ground(self._problem), [f"{name}/{number}" for number in range(chains)]
        self._possible = np.flatnonzero(self._ground.is_possible)

    @cached_property
    def _chains(self) -> list[Chain]:
        return [Chain(self._ground, self.draft.bookings.calendar, name) for name in self._names]

    def urge(self) -> None:
        """Find room for requests with priority; then save fees by doing without one vehicle after another."""
        effort = self._effort.share(_URGING_SHARE)
        if self._is_priority_left_out() and not effort.is_spent:
            effort = effort.less(self._round(effort, self._urging()))
        while not effort.is_spent and (vehicle := self._least_needed()) != NONE:
            before = self.draft
            effort = effort.less(self._round(effort, self._urging(), vehicle))
            if self.draft is before:
                return

    def anneal(self, enough: Money) -> None:
        """Stops early at a cost of `enough`. Where plugs or tariffs belie the sketches, rounds stay short."""
        share, requests = _TRIAL_SHARE, len(self._possible)
        while requests and not self._effort.is_spent and self.draft.score.cost > enough:
            chain = self._chains[0]
            work = chain.work_within(self._effort)
            wanted = min(max(_LEAST_WORK, share * work), _LONGEST_ROUND * requests * chain.work_per_iteration)
            is_last = 1.3 * wanted > work
            effort = self._effort if is_last else Effort(wanted, self._effort.deadline)
            iterations = (work if is_last else wanted) / chain.work_per_iteration / requests
            first = max(_COLD, _HOT * min(1.0, iterations / _ITERATIONS_WHEN_HOT) ** 0.5)
            before = self.draft.score.cost
            self._round(effort, Heat(self._scale(), first, _COLD))
            hoped = max(each.gained for each in self._chains)
            is_misled = before - self.draft.score.cost < 0.5 * hoped - 1e-6
            share = share / 4 if is_misled else 2 * share if share < _TRIAL_SHARE else 1.0

    def _urging(self) -> Heat:
        return Heat(self._scale(), _URGING_HEAT, _URGING_HEAT, _URGE)

    def _round(self, effort: Effort, heat: Heat, retired: int = NONE) -> int:
        """Returns the work that it took."""
        start, (first, *others) = self.draft, self._chains
        with ThreadPoolExecutor() as threads:
            running = [threads.submit(chain.run, start, effort, heat, retired) for chain in others]
            work = max([first.run(start, effort, heat, retired), *(each.result() for each in running)])
        tried = start.stage.charges_tried
        for chain in self._chains:
            if chain.gained > 0 and beats((found := granted(start, chain.wishes())).score, self.draft.score):
                self.draft = found
        work += _WORK_PER_CHARGE * (start.stage.charges_tried - tried)
        self._effort = self._effort.less(work)
        return work

    def _scale(self) -> Money:
        """What a request typically costs to drive to, and a little of what it earns."""
        rates, tours = self._problem.rates, self.draft.tours.values()
        seconds, km = (sum(tour.calls[name].sum() for tour in tours) for name in ("seconds", "km"))
        driving = (seconds * rates.drive_second + km * rates.km) / max(1, len(self.draft.served()))
        return float(driving + _FARE_SHARE * np.abs(self._problem.requests["revenue"]).mean()) or 1.0

    def _is_priority_left_out(self) -> bool:
        wanted = self._possible[self._problem.requests["priority"][self._possible] > 0]
        return not self.draft.served().issuperset(wanted.tolist())

    def _least_needed(self) -> int:
        """A vehicle with a fee whose requests all have priority, if the others have room for their loads."""
        requests, vehicles = self._problem.requests, self._problem.vehicles
        used = {vehicle: list(tour.order) for vehicle, tour in self.draft.tours.items() if tour.order}
        dear = [each for each in used if vehicles["fee"][each] and requests["priority"][used[each]].all()]
        if not dear or len(used) == 1:
            return NONE
        vehicle = min(dear, key=lambda each: len(used[each]) / vehicles["fee"][each])
        aboard = (requests["load"] * ~requests["has_dropoff"])[list(self.draft.served())].sum()
        room = vehicles["capacity"][[each for each in used if each != vehicle]].sum()
        return vehicle if aboard <= room else NONE


def granted(draft: Draft, wishes: Mapping[int, Wish]) -> Draft:
    """With each group of changes that really is an improvement."""
    for group in _groups(draft, wishes):
        trial = draft.copy()
        trial.bookings.hold(dict.fromkeys(group, ()))
        for vehicle in group:
            trial.grant(vehicle, wishes[vehicle])
        if beats(_score(trial, group), _score(draft, group)):
            draft = trial
    return draft


def _score(draft: Draft, vehicles: list[int]) -> Score:
    return Score.of([draft.tours[vehicle] for vehicle in vehicles])


def _groups(draft: Draft, wishes: Mapping[int, Wish]) -> Iterator[list[int]]:
    """Vehicles that have passed requests among themselves, each group in the order of their turns."""
    server = {request: vehicle for vehicle in wishes for request in draft.tours[vehicle].order}
    groups = {vehicle: {vehicle} for vehicle in wishes}
    for vehicle, wish in wishes.items():
        for other in {server.get(request, vehicle) for request in wish.order}:
            if other not in groups[vehicle]:
                merged = groups[vehicle] | groups[other]
                groups |= dict.fromkeys(merged, merged)
    turn = {vehicle: place for place, vehicle in enumerate(draft.turns)}
    for vehicle, group in groups.items():
        if vehicle == min(group) and any(wishes[each] != draft.tours[each].wish for each in group):
            yield sorted(group, key=turn.__getitem__)
