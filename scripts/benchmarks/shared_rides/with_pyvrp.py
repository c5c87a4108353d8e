"""PyVRP's iterated local search on shipments."""

import pyvrp

from scripts.benchmarks.peers.stopwatch import Watch
from scripts.benchmarks.peers.with_pyvrp import best_solution
from scripts.benchmarks.shared_rides.problem import Problem


def solve(problem: Problem, watch: Watch) -> None:
    def terms(node: int) -> tuple[int, int, int]:
        return problem.earliest[node], problem.latest[node], problem.service[node]

    fleet = pyvrp.VehicleType(
        problem.vehicles, [problem.capacity], fixed_cost=problem.fee, tw_late=problem.latest[0]
    )
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in problem.load],  # the search reads only the matrices
        [],
        [pyvrp.Depot(0)],
        [fleet],
        [problem.cost],
        [problem.duration],
        shipments=[
            pyvrp.Shipment(node, node + 1, *terms(node), *terms(node + 1), [problem.load[node]])
            for node in problem.pickups
        ],
    )
    params = pyvrp.SolveParams(penalty=pyvrp.PenaltyParams(solutions_between_updates=50))
    routes = best_solution(data, params, watch, saves_vehicles=True).routes()
    watch.hand_in(
        [[2 * each.idx + 1 + each.is_delivery() for each in route if each.is_shipment()] for route in routes]
    )
