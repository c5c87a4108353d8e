"""The search in rounds. Each starts every chain from the best solution, and ends with an exact evaluation."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from dispatcher.model.units import Money
from dispatcher.planning.charging import StopSequence
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.search.chain import Chain, Cooling, Effort, SearchData
from dispatcher.planning.search.parameters import ANNEALING, EFFORT
from dispatcher.planning.solution import Score, Solution, beats


class Rounds:
    def __init__(self, solution: Solution, effort: Effort, chains: int, name: str) -> None:
        self.solution, self._effort, self._problem = solution, effort, solution.encoded.problem
        self._data = SearchData(self._problem, solution.encoded.visits)
        self._names, self._possible = [f"{name}/{number}" for number in range(chains)], self._data.seeds

    @cached_property
    def _chains(self) -> list[Chain]:
        return [Chain(self._data, self.solution.reservations.calendar, name) for name in self._names]

    def serve_priorities(self) -> None:
        """Find room for requests with priority; then save fees by doing without one vehicle after another."""
        effort = self._effort.share(EFFORT.priority_share)
        if self._is_priority_left_out() and not effort.is_spent:
            effort = effort.less(self._round(effort, self._penalising()))
        while not effort.is_spent and (vehicle := self._least_needed()) != NONE:
            before = self.solution
            effort = effort.less(self._round(effort, self._penalising(), vehicle))
            if self.solution is before:
                return

    def improve(self, enough: Money) -> None:
        """Stops early at a cost of `enough`."""
        whole = self._effort
        self._effort = Effort(whole.work, whole.share(1 - EFFORT.group_share).deadline)
        self._anneal(enough)
        work = max(EFFORT.least_work_for_groups, EFFORT.group_share * whole.work)
        self._try_groups(Effort(work, whole.deadline), enough)

    def _anneal(self, enough: Money) -> None:
        """Where plugs or tariffs belie the routes, rounds stay short."""
        share, requests = EFFORT.trial_share, len(self._possible)
        while requests and not self._effort.is_spent and self.solution.score.cost > enough:
            chain = self._chains[0]
            work = chain.work_within(self._effort)
            wanted = min(
                max(EFFORT.least_work_in_a_round, share * work),
                ANNEALING.longest_round * requests * chain.work_per_iteration,
            )
            is_last = 1.3 * wanted > work
            effort = self._effort if is_last else Effort(wanted, self._effort.deadline)
            iterations = (work if is_last else wanted) / chain.work_per_iteration / requests
            first = max(
                ANNEALING.cold, ANNEALING.hot * min(1.0, iterations / ANNEALING.iterations_when_hot) ** 0.5
            )
            before = self.solution.score.cost
            self._round(effort, Cooling(self._scale(), first, ANNEALING.cold))
            hoped = max(each.gained for each in self._chains)
            is_misled = before - self.solution.score.cost < 0.5 * hoped - 1e-6
            share = share / 4 if is_misled else 2 * share if share < EFFORT.trial_share else 1.0

    def _try_groups(self, effort: Effort, enough: Money) -> None:
        """Take on requests that lose money one by one, and pay together. Goes on while that gains."""
        while not effort.is_spent and self.solution.score.cost > enough:
            before, unserved = self.solution, len(set(self._possible.tolist()) - self.solution.served())
            if unserved:
                work = min(effort.work, EFFORT.group_work_per_request * unserved)
                cooling = Cooling(self._scale(), ANNEALING.cold, ANNEALING.cold, forces_unserved=True)
                effort = effort.less(self._round(Effort(work, effort.deadline), cooling))
            if self.solution is before:
                return

    def _penalising(self) -> Cooling:
        return Cooling(
            self._scale(),
            ANNEALING.penalised_temperature,
            ANNEALING.penalised_temperature,
            ANNEALING.penalty_step,
        )

    def _round(self, effort: Effort, cooling: Cooling, eliminated: int = NONE) -> int:
        """Returns the work that it took."""
        start, (first, *others) = self.solution, self._chains
        with ThreadPoolExecutor() as threads:
            running = [threads.submit(chain.run, start, effort, cooling, eliminated) for chain in others]
            work = max([first.run(start, effort, cooling, eliminated), *(each.result() for each in running)])
        tried = start.labelling.charges_tried
        for chain in self._chains:
            if chain.gained > 0 and beats(
                (found := evaluated_exactly(start, chain.sequences())).score, self.solution.score
            ):
                self.solution = found
        work += EFFORT.work_per_charge_tried * (start.labelling.charges_tried - tried)
        self._effort = self._effort.less(work)
        return work

    def _scale(self) -> Money:
        """What a request typically costs to drive to, and a little of what it earns."""
        rates, tours = self._problem.rates, self.solution.tours.values()
        seconds, km = (sum(tour.stops[name].sum() for tour in tours) for name in ("seconds", "km"))
        per_second = rates.drive_second + self._problem.vehicles["more_per_second"].mean()
        per_km = rates.km + self._problem.vehicles["more_per_km"].mean()
        driving = (seconds * per_second + km * per_km) / max(1, len(self.solution.served()))
        return float(driving + ANNEALING.fare_share * np.abs(self._problem.requests["revenue"]).mean()) or 1.0

    def _is_priority_left_out(self) -> bool:
        wanted = self._possible[self._problem.requests["priority"][self._possible] > 0]
        return not self.solution.served().issuperset(wanted.tolist())

    def _least_needed(self) -> int:
        """A vehicle with a fee whose requests all have priority, if the others have room for their loads."""
        requests, vehicles = self._problem.requests, self._problem.vehicles
        used = {vehicle: list(tour.order) for vehicle, tour in self.solution.tours.items() if tour.order}
        dear = [each for each in used if vehicles["fee"][each] and requests["priority"][used[each]].all()]
        if not dear or len(used) == 1:
            return NONE
        vehicle = min(dear, key=lambda each: len(used[each]) / vehicles["fee"][each])
        aboard = (requests["load"] * ~requests["has_dropoff"])[list(self.solution.served())].sum()
        room = vehicles["capacity"][[each for each in used if each != vehicle]].sum()
        return vehicle if aboard <= room else NONE


def evaluated_exactly(solution: Solution, sequences: Mapping[int, StopSequence]) -> Solution:
    """With each group of changes that really is an improvement."""
    for group in _groups(solution, sequences):
        trial = solution.copy()
        trial.reservations.hold(dict.fromkeys(group, ()))
        for vehicle in group:
            trial.assign(vehicle, sequences[vehicle])
        if beats(_score(trial, group), _score(solution, group)):
            solution = trial
    return solution


def _score(solution: Solution, vehicles: list[int]) -> Score:
    return Score.of([solution.tours[vehicle] for vehicle in vehicles])


def _groups(solution: Solution, sequences: Mapping[int, StopSequence]) -> Iterator[list[int]]:
    """Vehicles that have passed requests among themselves, each group in the order of their turns."""
    server = {request: vehicle for vehicle in sequences for request in solution.tours[vehicle].order}
    groups = {vehicle: {vehicle} for vehicle in sequences}
    for vehicle, sequence in sequences.items():
        for other in {server.get(request, vehicle) for request in sequence.order}:
            if other not in groups[vehicle]:
                merged = groups[vehicle] | groups[other]
                groups |= dict.fromkeys(merged, merged)
    turn = {vehicle: place for place, vehicle in enumerate(solution.plug_order)}
    for vehicle, group in groups.items():
        if vehicle == min(group) and any(sequences[each] != solution.tours[each].sequence for each in group):
            yield sorted(group, key=turn.__getitem__)
