"""Insertion candidates where there are visits: which vehicles could take a request, batteries aside."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from dispatcher.planning.charging import Order
from dispatcher.planning.compiled.jit import kernel
from dispatcher.planning.compiled.table import Floats, Ints, flattened
from dispatcher.planning.itineraries.orders import VisitOrders
from dispatcher.planning.itineraries.placement import Offer, cheapest_placement
from dispatcher.planning.itineraries.survey import find_slack, lay_out, survey
from dispatcher.planning.itineraries.tables import Itineraries, blank_itineraries
from dispatcher.planning.problem.tables import Problem, may_serve, own_rates
from dispatcher.planning.problem.visits import Visits

_FIRST_LENGTH = 24


class VisitCandidates:
    """Answers as `problem.insertion_candidates.Candidates` does."""

    def __init__(self, problem: Problem, visits: Visits) -> None:
        self._problem, self._orders = visits.within(problem), VisitOrders(visits)
        self._plans = blank_itineraries(visits.rules, len(problem.vehicles), _FIRST_LENGTH)
        self._visits: dict[int, list[int]] = {}

    def write(self, orders: Mapping[int, Order]) -> None:
        visits = {vehicle: self._orders.visits(vehicle, order) for vehicle, order in orders.items()}
        self._visits |= visits
        if (longest := max(map(len, visits.values()))) + 4 > self._plans.loads.shape[1]:
            self._plans = blank_itineraries(self._plans.rules, len(self._problem.vehicles), 2 * longest + 4)
            visits = self._visits
        _write(self._problem, self._plans, *flattened(visits))

    def least_detours(self, requests: Ints, vehicles: Ints) -> Floats:
        return self._place(requests, vehicles, each_vehicle=False)[0][:, 0]

    def insertions(self, request: int, vehicles: Ints) -> tuple[Floats, Callable[[int, Order], Order]]:
        (costs,), (positions,) = self._place(np.array([request]), vehicles, each_vehicle=True)

        def inserted(index: int, order: Order) -> Order:
            first, second = (positions[index] - 1).tolist()
            if second < 0:
                return (*order[:first], request, *order[first:])
            return (*order[:first], request, *order[first:second], request, *order[second:])

        return costs, inserted

    def _place(self, requests: Ints, vehicles: Ints, each_vehicle: bool) -> tuple[Floats, Ints]:
        shape = len(requests), len(vehicles) if each_vehicle else 1
        costs, positions = np.full(shape, math.inf), np.zeros((*shape, 2), np.int64)
        _place(self._problem, self._plans, requests, vehicles, costs, positions)
        return costs, positions


@kernel
def _write(problem: Problem, plans: Itineraries, vehicles: Ints, visits: Ints, first: Ints) -> None:
    for index, vehicle in enumerate(vehicles):
        lay_out(problem, plans, vehicle, vehicle, visits[first[index] : first[index + 1]])
        if not survey(problem, plans, vehicle, -math.inf):
            find_slack(problem, plans, vehicle)


@kernel
def _place(
    problem: Problem, plans: Itineraries, requests: Ints, vehicles: Ints, costs: Floats, positions: Ints
) -> None:
    """By request and vehicle. With only one column, that has the cheapest of all vehicles."""
    for row, request in enumerate(requests):
        for index, vehicle_index in enumerate(vehicles):
            vehicle, column = problem.vehicles[vehicle_index], min(index, costs.shape[1] - 1)
            if may_serve(problem, vehicle_index, problem.requests[request]):
                rates = own_rates(problem.rates, vehicle)
                fee = vehicle.fee if plans.heads[vehicle_index].count == 2 else 0.0
                offer = Offer(
                    request,
                    rates.drive_second,
                    rates.km,
                    costs[row, column] - fee,
                    0,
                    not plans.rules.goes_by_windows,
                )
                found = cheapest_placement(problem, plans, vehicle_index, offer)
                if found.first:
                    costs[row, column] = found.cost + fee
                    positions[row, column, 0], positions[row, column, 1] = found.first, found.second
