"""The iterative LP of Yao, Chen and Yang, mended so that it always ends with a valid plan.

Route with no time reserved for charging; run the charging stage on each route; where one runs
flat or late, reserve what it really needs; route again. docs/internals/method.md gives the reasons.
"""

from collections.abc import Callable

import numpy as np

from dispatcher.model.units import HOUR, Money
from dispatcher.planning.charging import Order
from dispatcher.planning.problem.tables import Problem
from dispatcher.planning.routing import Flow, Routing, router, warm_prices
from dispatcher.planning.solution import Inserter, PriorityRepair, Solution, beats, share_plugs

_MOST_ITERATIONS = 100
_MOST_REFUSALS = 2
_CHEAP_TO_REPEAT = 300
"""Requests. A larger problem stops at the first pass that gains nothing."""
_CHEAP_TO_ITERATE = 20_000
"""Requests. A larger problem stops at the first iteration that gains nothing."""
_ENERGY_WEIGHTS = (1.0, 2.0, 4.0, 8.0)
"""Of the price of a kWh in later passes: where batteries bind, it also costs the time to fetch it."""


def iterative_lp(carried: Solution, inserter: Inserter, out_of_time: Callable[[], bool]) -> Solution:
    """The best solution found; never worse than `carried`."""
    encoded, best = carried.encoded, carried
    problem = encoded.problem
    if encoded.outlook or encoded.visits:
        best = inserter.fill(share_plugs(carried.copy(), out_of_time))
    # The LP knows only whole rides. Where they may be shared, it gets one pass, and none in a re-plan.
    may_share = encoded.visits and encoded.visits.rules.roles["is_shared"][: len(encoded.requests)].any()
    prices = [] if may_share and encoded.outlook else [problem.rates.worth_full]
    if not encoded.outlook and not may_share:
        prices += [weight * _price_of_energy(problem) for weight in _ENERGY_WEIGHTS]
    has_windows = (problem.requests["latest"] > problem.requests["earliest"]).any()
    for per_kwh in dict.fromkeys(prices):
        solution, iterations = _iterate(
            best if encoded.outlook else carried, Routing(best, per_kwh), out_of_time
        )
        exact = (
            iterations == 1 and not has_windows and not any(tour.charges for tour in solution.tours.values())
        )
        solution = inserter.fill(share_plugs(solution, out_of_time))
        if improves := beats(solution.score, best.score, by=problem.rates.change_penalty):
            best = solution
        elif encoded.outlook:
            best.duals = solution.duals
        if exact or out_of_time() or (not improves and len(encoded.requests) > _CHEAP_TO_REPEAT):
            break
    return PriorityRepair(problem, inserter, out_of_time).repair(inserter.take_ways_round(best))


def _iterate(carried: Solution, routing: Routing, out_of_time: Callable[[], bool]) -> tuple[Solution, int]:
    """The best of the iterations' solutions, each of which is valid, and how many there were."""
    solution, best = carried.copy(), None
    tried = {vehicle: tour.order for vehicle, tour in solution.tours.items()}
    settled: dict[int, Order] = dict.fromkeys(tried, ())
    refusals = dict.fromkeys(tried, 0)
    prices = warm_prices(solution.encoded, routing.graph.tails["free"])
    flow = router(routing.graph, solution.encoded.scenario.dispatch.backend, prices)
    for iteration in range(1, _MOST_ITERATIONS + 1):
        chains = flow.solve()
        if iteration == 1 and isinstance(flow, Flow):
            solution.duals = flow.prices
        violated = []
        for vehicle in solution.plug_order:
            order = settled[vehicle] + chains[vehicle]
            if order != tried[vehicle]:
                tried[vehicle] = order
                solution.reroute(vehicle, order)
            if chains[vehicle] and solution.tours[vehicle].order != order:
                violated.append(vehicle)
        if best is None or beats(solution.score, best.score):
            best = solution.copy()
        elif len(solution.encoded.requests) > _CHEAP_TO_ITERATE:
            break
        if not violated or out_of_time() or solution.encoded.visits:
            break
        for vehicle in violated:
            tour = solution.tours[vehicle]
            kept = _in_common(tour.order, tried[vehicle])
            # Settle the part that works. If that is nothing new, settle past the violation: the
            # charge that it called for is then reserved, since the vehicle starts after it.
            count = kept if kept > len(settled[vehicle]) else min(kept + 1, len(tour.order))
            if not set(tour.order[:count]) <= set(settled[vehicle]):
                settled[vehicle] = tour.order[:count]
                routing.settle(vehicle, tour, count)
            elif refusals[vehicle] < _MOST_REFUSALS:
                refusals[vehicle] += 1
                routing.refuse(vehicle, chains[vehicle][0])
            else:
                routing.close(vehicle)
    assert best is not None
    return best, iteration


def _in_common(served: Order, wanted: Order) -> int:
    pairs = enumerate(zip(served, wanted, strict=False))
    return next((index for index, (one, other) in pairs if one != other), len(served))


def _price_of_energy(problem: Problem) -> Money:
    """What a kWh costs at a middling charger, with its time; failing that, a part of what it earns."""
    chargers, requests = problem.chargers, problem.requests
    prices = chargers["usual_price"] + problem.rates.charge_second * HOUR / chargers["kw"]
    if len(prices) and np.median(prices) > 0:
        return float(np.median(prices))
    kwh = requests["ride_km"].sum() * problem.vehicles["kwh_per_km"].mean()
    return float(0.05 * max(0.0, requests["revenue"].sum()) / kwh) if kwh else 0.0
