"""The search in rounds. Each starts every chain from the best solution, and ends with an exact evaluation."""

import random
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import cycle

from dispatcher.model.units import Money
from dispatcher.planning.charging import StopSequence
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.travel import tabulated
from dispatcher.planning.search.chain import Chain, Effort, SearchData
from dispatcher.planning.search.cooling import Cooling, full_round, improving, making_room, trying_groups
from dispatcher.planning.search.halves import run_in_halves
from dispatcher.planning.search.parameters import ANNEALING, EFFORT
from dispatcher.planning.solution import Score, Solution, beats


class Rounds:
    def __init__(self, solution: Solution, effort: Effort, chains: int, name: str) -> None:
        self.solution, self._effort, self._problem = solution, effort, solution.encoded.problem
        problem = self._problem
        if effort.work >= EFFORT.work_for_a_table:
            problem = problem._replace(metric=tabulated(problem.metric))
        self._data = SearchData(problem, solution.encoded.visits)
        self._names, self._possible = [f"{name}/{number}" for number in range(chains)], self._data.seeds
        self._name = name

    @cached_property
    def _chains(self) -> list[Chain]:
        return [Chain(self._data, self.solution.reservations.calendar, name) for name in self._names]

    def serve_priorities(self) -> None:
        """Find room for requests with priority; then save fees by doing without one vehicle after another."""
        effort = self._effort.share(EFFORT.priority_share)
        if self._is_priority_left_out() and not effort.is_spent:
            effort = effort.less(self._round(effort, making_room(self.solution)))
        misses = 0
        while not effort.is_spent and (vehicle := self._least_needed(misses)) != NONE:
            iterations = (
                ANNEALING.first_attempt
                * ANNEALING.attempt_growth**misses
                * max(len(self._possible), ANNEALING.small)
            )
            before, work = self.solution, min(effort.work, iterations * self._chains[0].work_per_iteration)
            effort = effort.less(self._round(Effort(work, effort.deadline), making_room(before), vehicle))
            misses = misses + 1 if self.solution is before else 0
            left_out = min(chain.fewest_left_out for chain in self._chains)
            if misses and left_out > max(1, ANNEALING.near_miss + 1 - misses):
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
        share, requests, reheats = EFFORT.trial_share, len(self._possible), cycle(ANNEALING.reheats)
        while requests and not self._effort.is_spent and self.solution.score.cost > enough:
            chain = self._chains[0]
            work = chain.work_within(self._effort)
            wanted = min(
                max(EFFORT.least_work_in_a_round, share * work),
                full_round(requests) * requests * chain.work_per_iteration,
            )
            is_last = 1.3 * wanted > work
            effort = self._effort if is_last else Effort(wanted, self._effort.deadline)
            iterations = (work if is_last else wanted) / chain.work_per_iteration / requests
            before = self.solution.score.cost
            in_halves = self._is_large()
            heat = next(reheats) if share == 1 and not in_halves else 0.0
            cooling = improving(self.solution, requests, iterations * (1 + in_halves), heat)
            self._round(effort, cooling, in_halves=in_halves)
            hoped = max(each.gained for each in self._chains)
            is_misled = before - self.solution.score.cost < 0.5 * hoped - 1e-6
            share = share / 4 if is_misled else 2 * share if share < EFFORT.trial_share else 1.0

    def _try_groups(self, effort: Effort, enough: Money) -> None:
        """Take on requests that lose money one by one, and pay together. Goes on while that gains."""
        while not effort.is_spent and self.solution.score.cost > enough:
            before, unserved = self.solution, len(set(self._possible.tolist()) - self.solution.served())
            if unserved:
                work = min(effort.work, EFFORT.group_work_per_request * unserved)
                cooling = trying_groups(self.solution)
                effort = effort.less(self._round(Effort(work, effort.deadline), cooling))
            if self.solution is before:
                return

    def _round(
        self, effort: Effort, cooling: Cooling, eliminated: int = NONE, *, in_halves: bool = False
    ) -> int:
        """Returns the work that it took."""
        start, (first, *others) = self.solution, self._chains
        if not others:
            work = first.run(start, effort, cooling, eliminated)
        elif in_halves:
            work = run_in_halves(
                first, others[0], start, effort, cooling, random.Random(f"{self._name}/{first.work}")
            )
        else:
            with ThreadPoolExecutor(1) as aside:
                running = aside.submit(others[0].run, start, effort, cooling, eliminated)
                work = max(first.run(start, effort, cooling, eliminated), running.result())
        tried = start.labelling.charges_tried
        for chain in self._chains:
            if chain.gained > 0 and beats(
                (found := evaluated_exactly(start, chain.sequences())).score, self.solution.score
            ):
                self.solution = found
        work += EFFORT.work_per_charge_tried * (start.labelling.charges_tried - tried)
        self._effort = self._effort.less(work)
        return work

    def _is_large(self) -> bool:
        """Enough for two chains to gain more by sharing the routes than by racing each other."""
        if (
            len(self._chains) == 1
            or self.solution.encoded.visits
            or len(self._possible) < EFFORT.requests_to_halve
        ):
            return False
        return sum(bool(tour.order) for tour in self.solution.tours.values()) >= EFFORT.routes_to_halve

    def _is_priority_left_out(self) -> bool:
        wanted = self._possible[self._problem.requests["priority"][self._possible] > 0]
        return not self.solution.served().issuperset(wanted.tolist())

    def _least_needed(self, passed_over: int) -> int:
        """A vehicle with a fee whose requests all have priority, if the others have room for their loads."""
        requests, vehicles = self._problem.requests, self._problem.vehicles
        used = {vehicle: list(tour.order) for vehicle, tour in self.solution.tours.items() if tour.order}
        dear = [each for each in used if vehicles["fee"][each] and requests["priority"][used[each]].all()]
        if not dear or len(used) == 1:
            return NONE
        dear.sort(key=lambda each: len(used[each]) / vehicles["fee"][each])
        vehicle = dear[passed_over % len(dear)]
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
