"""Two chains on one solution, each on half of its routes. That doubles the iterations of a large problem."""

import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from dispatcher.planning.compiled.table import NONE, as_bytes
from dispatcher.planning.problem.travel import legs
from dispatcher.planning.search.chain import Chain, Effort
from dispatcher.planning.search.cooling import Cooling
from dispatcher.planning.search.parameters import EFFORT
from dispatcher.planning.search.state import Search
from dispatcher.planning.solution import Solution

Flags = NDArray[np.bool_]


def run_in_halves(
    one: Chain, other: Chain, solution: Solution, effort: Effort, cooling: Cooling, draws: random.Random
) -> int:
    """The routes are halved anew many times, so that no border lasts. Returns the work of the first chain."""
    assert not cooling.penalty_step, "the penalties are not handed over"
    seeds, _ = one.load(solution, cooling), other.load(solution, cooling)
    searches, began = (one.search, other.search), one.work
    is_fixed = one.search.routes["is_fixed"][: len(solution.tours)].copy()
    with ThreadPoolExecutor(1) as aside:
        for work, terms in one.slices(effort, cooling, EFFORT.work_between_halvings):
            vehicles, requests = _half_around(one.search, draws.choice(seeds.tolist()))
            halves = (vehicles, requests), (~vehicles, ~requests)
            costs = [_cost(search) for search in searches]
            for search, half in zip(searches, halves, strict=True):
                _keep_to(search, *half, is_fixed)
            running = aside.submit(other.anneal, seeds[~requests[seeds]], work, terms)
            one.anneal(seeds[requests[seeds]], work, terms)
            running.result()
            rises = [_cost(search) - cost for search, cost in zip(searches, costs, strict=True)]
            for source, target, half, rise in zip(searches, searches[::-1], halves, rises, strict=True):
                _hand_over(source, target, *half, rise)
    return one.work - began


def _half_around(search: Search, seed: int) -> tuple[Flags, Flags]:
    """The vehicles whose work is nearest to that request, and the requests that they have or may take."""
    problem, server = search.problem, search.request_states["vehicle"]
    pickups, count, is_served = problem.requests["pickup"], len(problem.vehicles), server != NONE
    seconds = legs(problem.metric, pickups[seed], pickups)[0]
    served = np.bincount(server[is_served], minlength=count)
    order = np.argsort(np.bincount(server[is_served], seconds[is_served], count) / np.maximum(1, served))
    vehicles = np.empty(count, bool)
    vehicles[order] = served[order].cumsum() <= served.sum() / 2
    vehicles[served == 0] = (seed + np.arange((served == 0).sum())) % 2
    return vehicles, np.where(is_served, vehicles[server], seconds <= np.median(seconds))


def _keep_to(search: Search, vehicles: Flags, requests: Flags, is_fixed: Flags) -> None:
    """The other requests count as served by a fixed route, so that no move takes them."""
    search.routes["is_fixed"][: len(vehicles)] = is_fixed | ~vehicles
    search.request_states["vehicle"][~requests] = np.argmin(vehicles)


def _hand_over(source: Search, target: Search, vehicles: Flags, requests: Flags, rise: float) -> None:
    """That half, whose cost has changed by `rise`."""
    own = np.flatnonzero(vehicles)
    longest = source.routes["count"][own].max(initial=0)
    as_bytes(target.routes)[own] = as_bytes(source.routes)[own]
    as_bytes(target.visits)[own, :longest] = as_bytes(source.visits)[own, :longest]
    target.routes["is_unsaved"][own] = True
    target.request_states["vehicle"][requests] = source.request_states["vehicle"][requests]
    target.counters["behind"][0] += rise


def _cost(search: Search) -> float:
    """Beside that of the routes that were loaded."""
    return float(search.counters["behind"][0] - search.counters["gained"][0])
