import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from dispatcher.model.place import Point
from dispatcher.network.open_ground import Plane
from dispatcher.planning.flow import Flow
from dispatcher.planning.kernels.arcs import Graph, Head, Tail
from dispatcher.planning.kernels.table import NONE, table


def random_graph(rng, vehicles, requests):
    places = [Point(*point) for point in rng.integers(0, 15, (vehicles + 2 * requests, 2)).tolist()]
    begins = np.sort(rng.integers(0, 240, requests)) * 60.0
    free = np.concatenate((np.zeros(vehicles), begins + rng.choice([0, 600], requests)))
    prizes = rng.uniform(-2, 12, requests) + 1e6 * (rng.random(requests) < 0.05)
    free_to_choose = {"vehicle": NONE, "room": math.inf, "closes": math.inf, "refuses": NONE}
    tails = table(Tail, len(free), place=np.arange(len(free)), free=free, per_km=0.4, **free_to_choose)
    pickups = len(free) + np.arange(requests)
    heads = table(Head, requests, place=pickups, latest=begins, cost=-prizes, vehicle=NONE, followed=NONE)
    return Graph(Plane(30.0).metric(places, len(places)), tails, heads, 0.0)


def dense_optimum(graph):
    tails, heads, points = graph.tails, graph.heads, graph.metric.points
    km = np.linalg.norm(points[heads["place"], None] - points[tails["place"]], axis=2)
    own_tail = len(tails) - len(heads) + np.arange(len(heads))
    possible = (tails["free"] + 120 * km <= heads["latest"][:, None]) & (
        np.arange(len(tails)) < own_tail[:, None]
    )
    costs = np.where(possible, tails["cost"] + 0.4 * km + heads["cost"][:, None], np.inf)
    costs[np.arange(len(heads)), own_tail] = 0
    return costs[linear_sum_assignment(costs)].sum()


@pytest.mark.parametrize("seed", range(12))
def test_the_sparse_flow_equals_dense_assignment_cold_and_after_each_change(seed):
    rng = np.random.default_rng(seed)
    vehicles, requests = rng.choice([1, 8, 60]), rng.choice([3, 40, 300])
    graph = random_graph(rng, vehicles, requests)
    flow = Flow(graph)
    for _ in range(5):
        served = [request for chain in flow.solve() for request in chain]
        assert len(served) == len(set(served))
        assert flow.cost == pytest.approx(dense_optimum(graph), abs=1e-5)
        vehicle = rng.integers(vehicles)
        graph.tails["free"][vehicle], graph.tails["cost"][vehicle] = rng.uniform(0, 9000), rng.uniform(-3, 3)
        graph.heads["latest"][rng.integers(requests, size=3)] = -math.inf
