"""OR-Tools' routing solver, on matrices that it holds itself, so that no arc calls back into Python."""

from typing import Any

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from scripts.benchmarks.peers.problem import Problem, Routes, whole
from scripts.benchmarks.peers.stopwatch import Watch

_PER_SECOND, _PER_MONEY = 100, 10_000


def solve(problem: Problem, watch: Watch) -> None:
    vehicles = len(problem.starts)
    manager = pywrapcp.RoutingIndexManager(
        problem.end + 1, vehicles, problem.starts, [problem.end] * vehicles
    )
    model = _model(problem, manager)
    # It minimises the costs plus the prizes that it leaves.
    all_prizes = problem.prize.clip(0).sum()

    def on_solution() -> None:
        if model.CostVar().Max() / _PER_MONEY - all_prizes <= watch.target:
            watch.hand_in(routes_of(model, manager, lambda variable: variable.Value()))

    model.AddAtSolutionCallback(on_solution)
    if solution := guided_search(model, watch):
        watch.hand_in(routes_of(model, manager, solution.Value))


def routes_of(model: Any, manager: Any, value: Any) -> Routes:
    found: Routes = [[] for _ in range(model.vehicles())]
    for vehicle, route in enumerate(found):
        index = model.Start(vehicle)
        while not model.IsEnd(index := value(model.NextVar(index))):
            route.append(manager.IndexToNode(index))
    return found


def guided_search(model: Any, watch: Watch) -> Any:
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.FromMilliseconds(round(1000 * watch.left()))
    return model.SolveWithParameters(search)


def _model(problem: Problem, manager: Any) -> Any:
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(
        model.RegisterTransitMatrix(whole(problem.cost * _PER_MONEY).tolist())
    )
    model.SetFixedCostOfAllVehicles(round(problem.fee * _PER_MONEY))
    indices = np.array([manager.NodeToIndex(node) for node in range(problem.requests)])
    ends = [model.End(vehicle) for vehicle in range(len(problem.starts))]
    can_follow = problem.can_follow()
    for index in range(model.Size()):
        # A request that follows itself is not served.
        model.NextVar(index).SetValues(
            [index, *indices[can_follow[manager.IndexToNode(index)]].tolist(), *ends]
        )
    if not problem.all_required:
        for index, prize in zip(
            indices.tolist(), whole(problem.prize.clip(0) * _PER_MONEY).tolist(), strict=True
        ):
            model.AddDisjunction([index], prize)
    if problem.load.any():
        loads = np.pad(problem.load, (0, problem.end + 1 - problem.requests)).tolist()
        model.AddDimension(model.RegisterUnaryTransitVector(loads), 0, problem.capacity, True, "load")
    if not problem.has_fixed_times:  # else the pruned arcs say it all
        durations, earliest, latest = (each.tolist() for each in problem.ticks(_PER_SECOND))
        model.AddDimension(model.RegisterTransitMatrix(durations), latest[-1], latest[-1], False, "time")
        clock = model.GetDimensionOrDie("time")
        for index in range(model.Size()):
            node = manager.IndexToNode(index)
            clock.CumulVar(index).SetRange(earliest[node], latest[node])
    return model
