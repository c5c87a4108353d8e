"""OR-Tools' routing solver on pickups and deliveries, with matrices that it holds itself."""

import numpy as np
from ortools.constraint_solver import pywrapcp

from scripts.benchmarks.peers.stopwatch import Watch
from scripts.benchmarks.peers.with_ortools import guided_search, routes_of
from scripts.benchmarks.shared_rides.problem import Problem


def solve(problem: Problem, watch: Watch) -> None:
    manager = pywrapcp.RoutingIndexManager(len(problem.load), problem.vehicles, 0)
    model, closing = pywrapcp.RoutingModel(manager), problem.latest[0]
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(problem.cost.tolist()))
    model.SetFixedCostOfAllVehicles(problem.fee)
    model.AddDimension(model.RegisterUnaryTransitVector(problem.load), 0, problem.capacity, True, "load")
    durations = problem.duration + np.array(problem.service)[:, None]
    model.AddDimension(model.RegisterTransitMatrix(durations.tolist()), closing, closing, False, "time")
    clock = model.GetDimensionOrDie("time")
    for node in range(1, len(problem.load)):
        clock.CumulVar(manager.NodeToIndex(node)).SetRange(problem.earliest[node], problem.latest[node])
    for node in problem.pickups:
        pickup, dropoff = manager.NodeToIndex(node), manager.NodeToIndex(node + 1)
        model.AddPickupAndDelivery(pickup, dropoff)
        model.solver().Add(model.VehicleVar(pickup) == model.VehicleVar(dropoff))
        model.solver().Add(clock.CumulVar(pickup) <= clock.CumulVar(dropoff))
    if solution := guided_search(model, watch):
        watch.hand_in(routes_of(model, manager, solution.Value))
