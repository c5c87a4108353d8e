import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import dispatcher
from dispatcher.files.scenario.bundled import STARTER
from dispatcher.planning.routing import lp_model
from dispatcher.planning.routing.backends import router
from scripts.support.data import references
from tests.brute_force import optimum, route_costs
from tests.on_a_line import at, charger, checked, checked_day, km, line, request, servers, stops, van
from tests.planning.test_flow import dense_optimum, random_graph
from tests.random_scenarios import anything, tiny

BACKENDS = ["flow", "scs", "highs"]


def loaded(shared, kind):
    return ((dispatcher.load(case), values) for case, values in references(shared / "cases", kind))


@pytest.mark.parametrize("seed", range(12))
def test_the_three_backends_reach_the_same_routing_objective(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, rng.choice([1, 3, 8]), rng.choice([2, 15, 40]))
    for backend in BACKENDS:
        routes = router(graph, backend)
        served = [request for chain in routes.solve() for request in chain]
        assert (routes.cost, len(served)) == (pytest.approx(dense_optimum(graph), abs=1e-5), len(set(served)))


@pytest.mark.parametrize("backend", ["scs", "highs"])
def test_each_solver_by_itself_comes_near_that_objective(backend):
    """Two like vehicles and two like requests: SCS answers with halves."""
    answer = lp_model.problem_2(
        np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), np.full(4, -19.0), 2, 2, backend
    )
    assert answer.values.sum() == pytest.approx(2, abs=1e-3)
    assert answer.values.max() == pytest.approx(0.5 if backend == "scs" else 1, abs=1e-2)
    plan = checked(line([van("a"), van("b")], [request("x", 10, 30), request("y", -10, 30)]), backend=backend)
    assert plan.objective == pytest.approx(-58)


@pytest.mark.parametrize("backend", ["scs", "highs"])
def test_an_inaccurate_answer_is_only_a_hint(monkeypatch, backend):
    rng = np.random.default_rng(0)
    graph = random_graph(rng, 3, 30)

    def nonsense(tails, *_):
        return lp_model.Answer(np.ones(len(tails)), rng.normal(0, 50, len(graph.tails)), is_optimal=False)

    monkeypatch.setattr(lp_model, "problem_2", nonsense)
    routes = router(graph, backend)
    routes.solve()
    assert routes.cost == pytest.approx(dense_optimum(graph), abs=1e-5)


@pytest.mark.parametrize(("method", "backend"), [("tlp", "flow"), ("tlp", "scs"), ("ilp", "highs")])
def test_any_scenario_gets_a_valid_plan_and_a_valid_day(method, backend):
    for seed in range(25):
        scenario = dispatcher.load(anything(seed))
        assert checked(scenario, method=method, backend=backend).method == method
    day = checked_day(replace(scenario, dispatch=replace(scenario.dispatch, method=method, backend=backend)))
    assert (day.summary.method, day.summary.promises_broken) == (method, 0)


@pytest.mark.parametrize("as_printed", [False, True])
def test_tlp_reserves_time_that_ilp_finds_is_not_needed(as_printed):
    scenario = line([van()], [request("a", 10, 10), request("b", 20, 22, revenue=20)], [charger(x=10)])
    served = [
        set(servers(checked(scenario, method=method, as_printed=as_printed))) for method in ("tlp", "ilp")
    ]
    assert served == [{"a"}, {"a", "b"}]


@pytest.mark.parametrize("backend", BACKENDS)
def test_printed_ilp_reserves_time_before_a_late_request_and_routes_again(backend):
    jobs = [request("a", 10, 10, revenue=50), request("late", 20, 22), request("instead", 0, 25, revenue=20)]
    plan = checked(line([van(kwh=5)], jobs, [charger(x=10)]), method="ilp", as_printed=True, backend=backend)
    assert (list(servers(plan)), stops(plan, "charge")[0].charge_kwh) == (["a", "instead"], pytest.approx(5))


def test_as_printed_says_when_it_has_no_feasible_plan_where_the_mended_method_has_one():
    scenario = line([van(kwh=5)], [request("a", 20, 90)], [charger(x=5)])
    with pytest.raises(dispatcher.InputError, match=r"no feasible plan.*van runs flat"):
        dispatcher.solve(scenario, method="ilp", as_printed=True)
    assert checked(scenario, method="ilp").totals.served == 1


def test_the_mip_equals_brute_force_on_tiny_mixed_fleets():
    compared = 0
    for seed in range(60):
        document = tiny(seed)
        for each in document["requests"]:
            each |= {"pickup_latest": None, "load": each["load"] if "dropoff" in each else 0}
        if len(document["chargers"]) < 2:  # brute force would try two in a row
            scenario = dispatcher.load(document)
            plan = checked(scenario, method="mip")
            assert (plan.objective, plan.mip_gap) == pytest.approx(
                (optimum(scenario, route_costs(scenario))[1], 0), abs=1e-4
            )
            compared += 1
    assert compared > 30


def test_the_mip_readies_an_idle_vehicle_and_keeps_a_pin():
    vans = [van("idle", 90, kwh=10, end_kwh=30, end=km(90)), van("near"), van("far", 20)]
    plan = checked(line(vans, [request("a", 1, 30, vehicle="far")], [charger(x=88)]), method="mip")
    assert (servers(plan), plan.totals.charged_kwh) == ({"a": "far"}, pytest.approx(22))


def test_the_mip_refuses_by_name_what_it_does_not_model():
    scenario = line(
        [van("a"), van("b")],
        [request("x", 1, 9, until=20)],
        [charger(plugs=1)],
        traffic=[{"from": at(0), "factor": 2}],
    )
    with pytest.raises(
        dispatcher.InputError, match=r"pickup_latest \(request x\); plugs \(charger post\); traffic"
    ):
        dispatcher.solve(scenario, method="mip")
    with pytest.raises(dispatcher.InputError, match="promises"):
        dispatcher.replay(line([van()]), method="mip")


def test_cvxpy_is_imported_only_when_it_is_used():
    script = f"import dispatcher, sys; dispatcher.solve({str(STARTER)!r}); sys.exit('cvxpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("method", ["tlp", "ilp"])
def test_as_printed_equals_the_reference_but_for_ties_among_routes(shared, method):
    for scenario, values in loaded(shared, "paper"):
        plans = [checked(scenario, method=method, backend=backend, as_printed=True) for backend in BACKENDS]
        expected = pytest.approx(values[f"{method}_as_printed"], abs=1e-3)
        same = next(plan for plan in plans if plan.objective == expected)
        for tied in (plan for plan in plans if plan.objective != expected):
            assert set(servers(tied)) != set(servers(same)), values
            assert (tied.totals.km, tied.totals.revenue) == pytest.approx(
                (same.totals.km, same.totals.revenue), abs=1e-6
            )


def test_the_printed_mip_equals_the_optimum_of_problem_1(shared):
    for scenario, values in loaded(shared, "paper"):
        plan = checked(scenario, method="mip", as_printed=True)
        assert plan.objective == pytest.approx(values["problem1_optimum"], abs=1e-3), values


def test_the_mip_reaches_the_best_known_with_detours_and_proves_its_gap_when_cut_short(shared):
    (small, values), *_, (large, large_values) = loaded(shared, "tight")
    assert checked(small, method="mip").objective == pytest.approx(values["best_known"], abs=1e-3)
    try:
        plan = checked(large, method="mip", time_limit=2)
    except dispatcher.InputError as error:  # on a slow machine
        assert "time limit" in str(error)  # noqa: PT017
    else:
        assert plan.objective - plan.mip_gap <= large_values["best_known"]


@pytest.mark.parametrize("backend", BACKENDS)
def test_as_printed_never_overfills_a_battery_where_energy_is_cheap(backend):
    jobs = [request("a", 0, 10), request("b", 60, 200), request("c", 100, 400)]
    scenario = line([van()], jobs, [charger("cheap", 0, price=0.1), charger("dear", 60, price=0.9)])
    plan = checked(scenario, method="ilp", as_printed=True, backend=backend)
    assert [(stop.id, round(stop.charge_kwh, 3)) for stop in stops(plan, "charge")] == [("dear", 10)]


def test_a_ride_of_no_length_goes_before_a_real_one_at_the_same_instant():
    assert (
        checked(
            line([van()], [request("a", 5, 10, to=9), request("b", 5, 10, to=5)]), method="mip"
        ).totals.served
        == 2
    )
