"""Measures the power schedule: its speed, its cost against HiGHS, and what it saves the bundled depot.

    .venv/bin/python -m scripts.benchmarks.charging [depots] [overnight]

The real prices are read from DISPATCHER_DATA (default ../shared). Run it on an otherwise idle machine.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dispatcher
from dispatcher.files.scenario.bundled import OVERNIGHT
from dispatcher.model.scenario import PriceStep, Scenario
from dispatcher.model.units import HOUR
from dispatcher.planning.power import solving
from scripts.support.data import DATA
from scripts.support.running import run_parts
from scripts.support.scenarios import depot

_DAY = 24 * HOUR


def depots(_: Path) -> None:
    kinds: dict[str, dict[str, Any]] = {
        "hourly prices": {},
        "quarter-hourly prices": {"minutes_a_price": 15},
        "a demand charge": {"peak_price": 0.5},
        "both of those": {"minutes_a_price": 15, "peak_price": 0.5},
        "charge curves": {"curve": True},
        "80 plugs": {"plugs": 80},
    }
    for name, options in kinds.items():
        seconds, gaps = [], []
        for seed in range(3):
            with patch.object(solving, "powers_from_scs", wraps=solving.powers_from_scs) as spy:
                plan = dispatcher.solve(depot(seed, 200, **options))
            assert plan.objective
            problem, _kw = solving.modelled(spy.call_args_list[0].args[0])
            seconds.append(plan.solve_seconds)
            gaps.append(plan.objective / problem.solve(solver="HIGHS") - 1)
        print(f"200 vehicles, {name}: {max(seconds):.2f} s and {max(gaps):+.4%} against HiGHS, at worst of 3")


def overnight(_: Path) -> None:
    scenario = dispatcher.load(OVERNIGHT)
    _saving("its own tariff", scenario)
    prices = DATA / "prices" / "at_2023-07-02.json"
    if not prices.is_file():
        print("Skipped the real prices: set DISPATCHER_DATA to the folder that holds them.")
        return
    plane = {"kind": "plane", "speed_kmh": 1}
    real = dispatcher.load({"network": plane, "tariffs": {"real": str(prices)}}).tariffs["real"][:24]
    # The file holds one day, so the evening takes the prices that that day ended with.
    shift = (scenario.start - real[0].since) // _DAY * _DAY
    nights = (
        PriceStep(step.since + shift + day * _DAY, step.price_per_kwh) for day in (0, 1) for step in real
    )
    _saving("2 July 2023, by the time of day", replace(scenario, tariffs={"spot": tuple(nights)}))
    start = real[0].since
    parked = tuple(replace(van, shift_start=start, shift_end=start + _DAY) for van in scenario.vehicles)
    _saving("parked all that Sunday", replace(scenario, start=start, vehicles=parked, tariffs={"spot": real}))


def _saving(name: str, scenario: Scenario) -> None:
    plan, plain = dispatcher.solve(scenario), dispatcher.solve(scenario, method="nearest")
    assert plan.energy
    assert plain.energy
    energy = plan.energy
    print(
        f"{name}: {energy.cost:.2f} for {energy.drawn_kwh:.0f} kWh, peak {energy.peak_kw['depot']:.0f} kW, "
        f"objective {plan.objective:.2f}; at full power {energy.full_power_cost:.2f} and "
        f"{energy.full_power_peak_kw['depot']:.0f} kW; at once under the cap {plain.energy.cost:.2f}, "
        f"objective {plain.objective:.2f}"
    )


if __name__ == "__main__":
    run_parts(__doc__, depots, overnight)
