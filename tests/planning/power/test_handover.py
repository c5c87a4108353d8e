"""More vehicles than plugs, and prices that change."""

import random
from itertools import combinations_with_replacement, product

import pytest

from tests.on_a_line import at, solved
from tests.planning.power.test_timing import metered, parked, tariff

HOURS = 8


def test_a_plug_is_kept_through_a_dear_hour_and_handed_over_between_cheap_ones():
    fleet = [parked(id, needs=20, until=600) for id in "ab"]
    assert solved(fleet, [], [metered(plugs=1)], tariffs=tariff(*[0.05, 0.6] * 5)).objective == pytest.approx(
        2
    )


def cheapest_by_enumeration(vans, prices, plugs):
    """Each van holds a plug for a run of half hours, and draws 5 kWh in the cheapest that it needs."""
    halves = [price for price in prices for _ in range(2)]
    holds = [
        sorted(
            (5 * sum(sorted(halves[first : last + 1])[:needs]), first, last)
            for first, last in combinations_with_replacement(range(since, until), 2)
            if last - first + 1 >= needs
            and max(halves[first], halves[last]) <= sorted(halves[first : last + 1])[needs - 1]
        )
        for since, until, needs in vans
    ]
    return min(
        (
            sum(cost for cost, _, _ in choice)
            for choice in product(*holds)
            if all(sum(first <= at <= last for _, first, last in choice) <= plugs for _, at, _ in choice)
        ),
        default=None,
    )


def tiny_depot(seed):
    rng = random.Random(seed)
    vans = [
        (rng.randrange(4), 2 * HOURS - rng.randrange(4), rng.randint(1, 4 + seed % 2 * 2)) for _ in range(3)
    ]
    return vans, [rng.choice([0.05, 0.1, 0.3, 0.6]) for _ in range(HOURS)], 1 + seed % 2


@pytest.mark.parametrize("seed", range(16))
def test_a_tiny_depot_costs_what_enumeration_finds(seed):
    vans, prices, plugs = tiny_depot(seed)
    fleet = [
        parked(str(number), needs=5 * needs, shift_start=at(30 * since), until=30 * until)
        for number, (since, until, needs) in enumerate(vans)
    ]
    plan = solved(fleet, [], [metered(plugs=plugs)], tariffs=tariff(*prices))
    assert (plan.shortfalls, plan.objective) == (
        (),
        pytest.approx(cheapest_by_enumeration(vans, prices, plugs), abs=1e-3),
    )
