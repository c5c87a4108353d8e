"""One chain of simulated annealing: its tables, and how long it may run."""

import math
import random
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from dispatcher.model.units import Money, Seconds
from dispatcher.planning.charging import Calendar, StopSequence
from dispatcher.planning.compiled.table import NONE, Ints, grid, joined, table
from dispatcher.planning.itineraries.tables import blank_itineraries
from dispatcher.planning.problem.insertion_candidates import soonest_done
from dispatcher.planning.problem.tables import Problem
from dispatcher.planning.problem.visits import UNUSED, Visits
from dispatcher.planning.search.annealing import anneal
from dispatcher.planning.search.cooling import Cooling
from dispatcher.planning.search.loading import load_routes
from dispatcher.planning.search.neighbours import nearest_chargers
from dispatcher.planning.search.parameters import ANNEALING, RECREATE, RUIN
from dispatcher.planning.search.state import (
    BEST,
    TRIAL,
    ApproximateRoute,
    Counters,
    Purchase,
    RequestState,
    Search,
    Terms,
    Visit,
)
from dispatcher.planning.search.visits.annealing import anneal_visits
from dispatcher.planning.solution import Solution

_ROOM_TO_GROW, _ROOM_IN_A_REPLAN = 40, 12
"""Visits, beyond twice the longest route."""
_SLICE = 500_000
"""Work between two looks at the clock: a few milliseconds."""
_FEWEST_SLICES = 8
_USUAL_ITERATION, _USUAL_SPEED = 3000, 1.5e8
"""Work, and work a second, until they have been measured."""


@dataclass(frozen=True)
class Effort:
    """Work or the clock, whichever runs out first. Work alone gives the same plan on every machine."""

    work: float
    """For each chain."""
    deadline: float = math.inf
    """On `time.perf_counter`."""

    @property
    def seconds(self) -> Seconds:
        return self.deadline - time.perf_counter()

    @property
    def is_spent(self) -> bool:
        return self.work <= 0 or self.seconds <= 0

    def share(self, share: float) -> Self:
        """Of what is left now."""
        return type(self)(share * self.work, time.perf_counter() + share * self.seconds)

    def less(self, work: float) -> Self:
        return type(self)(self.work - work, self.deadline)


class SearchData:
    """What all chains on one problem share."""

    def __init__(self, problem: Problem, visits: Visits | None) -> None:
        self.requests, done = len(problem.requests), np.empty(len(problem.requests))
        soonest_done(problem, done)
        self.problem, self.rules, self.is_possible = problem, None, np.isfinite(done)
        if visits:
            self.problem, self.rules = visits.within(problem), visits.rules
            is_used = visits.rules.roles["role"] != UNUSED
            self.is_possible = np.tile(self.is_possible, 2) & is_used
        self.seeds = np.flatnonzero(self.is_possible[: self.requests])

    @cached_property
    def nearby(self) -> Ints:
        """By place: the nearest chargers."""
        chargers = len(self.problem.chargers)
        nearby = np.empty((len(self.problem.reach_km), min(chargers, RECREATE.nearby_chargers)), np.int64)
        nearest_chargers(self.problem, nearby, np.empty(chargers))
        return nearby


class Chain:
    def __init__(self, data: SearchData, calendar: Calendar, name: str) -> None:
        """Chains with the same `name` draw the same lots."""
        problem, self._seeds, self._requests = data.problem, data.seeds, data.requests
        self._plans = None if data.rules is None else blank_itineraries(data.rules, 0, 0)
        requests, vehicles = len(problem.requests), len(problem.vehicles)
        self._length, self._seconds, self._is_fresh = 0, 0.0, False
        self.search = Search(
            problem,
            calendar,
            table(ApproximateRoute, TRIAL * vehicles + 1),
            grid(Visit, 0, 0),
            table(RequestState, requests, is_possible=data.is_possible),
            np.empty((requests, min(requests, RUIN.neighbours)), np.int64),
            data.nearby,
            np.empty(vehicles, np.int64),
            np.empty(requests, np.int64),
            np.empty(requests),
            table(Purchase, 0),
            table(Counters, 1, random_state=random.Random(name).getrandbits(63)),
            float(problem.traffic["factor"].min()) if len(problem.traffic) > 1 else 1.0,
        )

    @property
    def work(self) -> int:
        return int(self.search.counters["work"][0])

    @property
    def work_per_iteration(self) -> float:
        return (self.work + _USUAL_ITERATION) / int(self.search.counters["iterations"][0] + 1)

    def work_within(self, effort: Effort) -> float:
        """The clock comes into it only if time is what will run out."""
        return min(effort.work, effort.seconds * (self.work + _USUAL_SPEED / 100) / (self._seconds + 1 / 100))

    @property
    def gained(self) -> Money:
        """In its last run, by the routes' reckoning."""
        return float(self.search.counters["gained"][0])

    @property
    def fewest_left_out(self) -> int:
        """Of the requests with priority, in its last run with penalties."""
        return int(self.search.counters["fewest_left_out"][0])

    def run(self, solution: Solution, effort: Effort, cooling: Cooling, eliminated: int = NONE) -> int:
        """Returns the work that it took."""
        began, seeds = self.work, self.load(solution, cooling, eliminated)
        for work, terms in self.slices(effort, cooling, _SLICE):
            if self.anneal(seeds, work, terms):
                break
        return self.work - began

    def slices(self, effort: Effort, cooling: Cooling, most: float) -> Iterator[tuple[int, Terms]]:
        """The work and the terms of each, as the temperature falls."""
        began, seconds, progress, scale = self.work, effort.seconds, 0.0, cooling.scale
        penalties = cooling.penalty_step * scale, cooling.least_penalty * scale
        step, is_timed = min(most, effort.work / _FEWEST_SLICES), self.work_within(effort) < effort.work
        while progress < 1 and effort.seconds > 0:
            temperature = scale * cooling.first * (cooling.last / cooling.first) ** progress
            work = min(step, max(_SLICE, self.work_within(effort) / _FEWEST_SLICES)) if is_timed else step
            yield (
                int(work) + 1,
                Terms(temperature, scale, *penalties, cooling.forces_unserved, cooling.nearby_chance),
            )
            progress = max(
                (self.work - began) / effort.work, 1 - effort.seconds / seconds if is_timed else 0.0
            )

    def anneal(self, seeds: Ints, work: int, terms: Terms) -> bool:
        """Returns True if it was making room, and has made it."""
        began, until, is_first_call, self._is_fresh = (
            time.perf_counter(),
            self.work + work,
            self._is_fresh,
            False,
        )
        if self._plans is None:
            has_made_room = anneal(self.search, seeds, until, terms)
        else:
            has_made_room = anneal_visits(self.search, self._plans, is_first_call, seeds, until, terms)
        self._seconds += time.perf_counter() - began
        return has_made_room

    def sequences(self) -> dict[int, StopSequence]:
        """The routes of its best solution that differ from those it began with."""
        search, first = self.search, BEST * len(self.search.touched)
        best = search.routes[first : first + len(search.touched)]
        sequences = {}
        for vehicle in np.flatnonzero(best["is_unsaved"]).tolist():
            visits = search.visits[first + vehicle][1 : best["count"][vehicle] - 1]
            requests = visits["request"] - self._requests * (visits["request"] >= self._requests)
            stops = zip(requests.tolist(), visits["charger"].tolist(), visits["level"].tolist(), strict=True)
            sequences[vehicle] = StopSequence.of(stops)
        return sequences

    def load(self, solution: Solution, cooling: Cooling, eliminated: int = NONE) -> Ints:
        """Returns the requests with which an iteration may begin."""
        tours = [solution.tours[vehicle] for vehicle in range(len(solution.tours))]
        counts = [len(tour.stops) for tour in tours]
        search = self.search._replace(calendar=solution.reservations.calendar)
        if 1.5 * max(counts) + 2 >= self._length:
            self._length = 2 * max(counts) + (
                _ROOM_IN_A_REPLAN if solution.encoded.outlook else _ROOM_TO_GROW
            )
            search = search._replace(
                visits=grid(Visit, len(search.routes), self._length),
                purchases=table(Purchase, self._length),
            )
            self._plans = self._plans and blank_itineraries(self._plans.rules, len(tours), self._length)
        self.search, self._is_fresh = search, True
        stops, short = joined(*(tour.stops for tour in tours)), np.array([tour.short for tour in tours])
        load_routes(search, stops, np.cumsum([0, *counts]), short, eliminated)
        states, priority = search.request_states, search.problem.requests["priority"]
        first_penalty = (cooling.least_penalty or ANNEALING.first_penalty) * cooling.scale
        states["penalty"][:] = np.minimum(priority, first_penalty) if cooling.penalty_step else priority
        return self._seeds[states["vehicle"][self._seeds] == NONE] if cooling.forces_unserved else self._seeds


def compile_search(problem: Problem, visits: Visits | None, calendar: Calendar) -> None:
    chain = Chain(SearchData(problem, visits), calendar, "")
    chain.anneal(chain._seeds, 0, Terms(0.0, 0.0, 0.0, 0.0, False, 0.0))
