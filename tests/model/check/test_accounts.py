from dataclasses import asdict, replace

import pytest

from dispatcher.model.check import check
from dispatcher.model.plan import Totals
from dispatcher.model.scenario import Costs, Site
from tests.model.check.line import (
    at,
    broken,
    charge,
    charger,
    km,
    plan,
    request,
    route,
    scenario,
    stop,
    vehicle,
)

DAY = scenario(
    vehicle("v", usage_fee=7),
    vehicle("only charges", usage_fee=100),
    vehicle("idle", usage_fee=100),
    request("a", dropoff=km(20), revenue=40),
    request("b", pickup=km(30), pickup_time=at(30), revenue=25),
    charger(price_per_kwh=0.2, site="yard"),
    sites=(Site(id="yard", peak_price_per_kw=0.1),),
    costs=Costs(drive_per_hour=12, per_km=0.5, charge_per_hour=8),
)
PLAN = plan(
    route(
        stop("pickup", "a", x=10, arrive=10, kwh=40),
        stop("dropoff", "a", x=20, arrive=20, kwh=30),
        stop("pickup", "b", x=30, arrive=30, kwh=20, km=999),
    ),
    route(charge(15, depart=30), vehicle="only charges"),
)
STATED = Totals(served=2, vehicles_used=1, km=30, charged_kwh=15, revenue=65, energy_cost=3)
OBJECTIVE = 12 * 0.5 + 0.5 * 30 + 8 * 0.25 + 0.2 * 15 + 0.1 * 30 + 7 - 65


def test_every_term_of_the_objective_is_counted():
    verdict = check(DAY, PLAN)
    totals = replace(STATED, drive_hours=0.5, charge_hours=0.25, peak_cost=3, usage_fees=7)
    assert verdict.valid
    assert asdict(verdict.totals) == pytest.approx(asdict(totals))
    assert verdict.objective == pytest.approx(OBJECTIVE)


def test_staying_home_costs_nothing():
    verdict = check(scenario(vehicle(usage_fee=100)), plan())
    assert (verdict.objective, verdict.totals) == (0, Totals())


def test_a_stated_objective_is_true_to_a_cent():
    assert broken(DAY, replace(PLAN, objective=OBJECTIVE + 0.009)) == []
    assert broken(DAY, replace(PLAN, objective=OBJECTIVE - 0.02)) == ["objective"]


def test_a_lower_bound_is_not_above_the_objective():
    assert broken(DAY, replace(PLAN, lower_bound=OBJECTIVE)) == []
    assert broken(DAY, replace(PLAN, lower_bound=OBJECTIVE + 0.02)) == ["lower_bound"]


@pytest.mark.parametrize("name", ["served", "vehicles_used", "km", "charged_kwh", "revenue", "energy_cost"])
def test_each_stated_total_is_true(name):
    assert broken(DAY, replace(PLAN, totals=STATED)) == []
    wrong = replace(STATED, **{name: getattr(STATED, name) + 1})
    assert broken(DAY, replace(PLAN, totals=wrong)) == ["totals"]
