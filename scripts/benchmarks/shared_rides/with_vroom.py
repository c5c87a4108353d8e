"""VROOM on shipments."""

from datetime import timedelta
from functools import partial
from typing import Any

import vroom

from scripts.benchmarks.peers.problem import Routes
from scripts.benchmarks.peers.stopwatch import Watch
from scripts.benchmarks.peers.with_vroom import THREADS, explore_in_time
from scripts.benchmarks.shared_rides.problem import Problem


def solve(problem: Problem, watch: Watch) -> None:
    explore_in_time(partial(_explore, problem, watch), problem.rank, watch)


def _explore(problem: Problem, watch: Watch, level: int) -> Routes:
    def window(node: int) -> Any:
        return vroom.TimeWindow(problem.earliest[node], problem.latest[node])

    def stop(node: int) -> Any:
        return vroom.ShipmentStep(
            node, node, default_service=problem.service[node], time_windows=[window(node)]
        )

    model, costs = vroom.Input(), vroom.VehicleCosts(fixed=problem.fee)
    model.set_durations_matrix("car", problem.duration)
    model.set_costs_matrix("car", problem.cost)
    for number in range(problem.vehicles):
        model.add_vehicle(
            vroom.Vehicle(
                number, start=0, end=0, capacity=[problem.capacity], time_window=window(0), costs=costs
            )
        )
    for node in problem.pickups:
        model.add_shipment(stop(node), stop(node + 1), vroom.Amount([problem.load[node]]))
    steps = model.solve(level, THREADS, timedelta(seconds=watch.left())).routes
    routes: Routes = [[] for _ in range(problem.vehicles)]
    for step in steps[steps["type"].isin(["pickup", "delivery"])].itertuples():
        routes[step.vehicle_id].append(int(step.location_index))
    return routes
