import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from dispatcher.model.place import Point
from dispatcher.network.straight_lines import Plane
from dispatcher.planning.compiled.table import NONE, table
from dispatcher.planning.routing.arcs import Graph, Head, Tail
from dispatcher.planning.routing.flow import Flow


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
        graph.heads["cost"][rng.integers(requests)] -= 5


def with_a_table_of_legs(graph):
    points = graph.metric.points
    km = np.linalg.norm(points[:, None] - points, axis=2)
    return graph._replace(
        metric=graph.metric._replace(
            legs=np.dstack((120 * km, km)), nodes=np.arange(len(km)), points=np.empty((0, 3))
        )
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("error", [0, 0.3, 30, 1e7])
def test_old_prices_lead_to_the_same_optimum_however_wrong_they_are(seed, error):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, vehicles=rng.choice([2, 40]), requests=400)
    cold = Flow(graph)
    cold.solve()
    prices = cold.prices + rng.normal(0, error, len(graph.tails))
    warm = Flow(with_a_table_of_legs(graph) if seed % 2 else graph, prices)
    warm.solve()
    assert warm.cost == pytest.approx(dense_optimum(graph), abs=1e-5)


def test_a_flow_that_runs_out_of_patience_with_old_prices_starts_afresh(monkeypatch):
    monkeypatch.setattr("dispatcher.planning.routing.flow._PATIENCE", 0.1)
    graph = random_graph(np.random.default_rng(0), vehicles=8, requests=300)
    flow = Flow(graph, prices=np.zeros(308))
    flow.solve()
    assert flow.cost == pytest.approx(dense_optimum(graph), abs=1e-5)
