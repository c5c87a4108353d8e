"""What steers the planner beyond the objective: priorities, and the prospects of a rolling horizon."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dispatcher.model.scenario import Charger, Request, Scenario, Vehicle
from dispatcher.model.units import HOUR, KWH_TOLERANCE, MINUTE, Money
from dispatcher.planning.compiled.table import NONE, Ints
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.problem.tables import Problem
from dispatcher.planning.problem.travel import mean_legs

_IMPATIENCE, _SHORT_WINDOW = 0.35, 10 * MINUTE
"""Of the worth of idle time. A longer window costs no more in all, so that parcels are still bundled."""


def with_priorities(
    problem: Problem, requests: Sequence[Request], vehicles: Sequence[Vehicle], outlook: Outlook | None
) -> Problem:
    """A promise outranks a charger in reach, which outranks required requests, which outrank all money."""
    is_required = np.array([request.required for request in requests], dtype=bool)
    required = _above_all_money(problem)
    problem.requests["priority"][is_required] = required
    if not outlook:
        return problem
    out_of_reach = required * float(2 + is_required.sum())
    problem.requests["priority"][[request.id in outlook.promised for request in requests]] += 2 * out_of_reach
    numbers = {request.id: number for number, request in enumerate(requests)}
    keepers = [NONE] * len(requests)
    for number, vehicle in enumerate(vehicles):
        for stop in route.stops if (route := outlook.previous.get(vehicle.id)) else ():
            if stop.kind == "pickup" and stop.id in numbers:
                keepers[numbers[stop.id]] = number
    problem.requests["keeper"][:] = keepers
    return problem._replace(rates=problem.rates._replace(out_of_reach=out_of_reach))


def promised(problem: Problem) -> NDArray[np.bool_]:
    """By request."""
    return np.asarray(problem.requests["priority"] > (problem.rates.out_of_reach or math.inf))


def with_outlook(
    problem: Problem, scenario: Scenario, chargers: Sequence[Charger], outlook: Outlook, demand: Ints
) -> Problem:
    """`demand` numbers the places of the prospects' pickups."""
    prospects, plugged_in, rows = outlook.prospects, outlook.plugged_in, problem.vehicles
    rates = problem.rates._replace(
        idle_second=prospects.idle_per_hour / HOUR,
        worth_empty=float(prospects.worth_empty),
        worth_full=float(prospects.worth_full),
        loyalty=float(prospects.loyalty),
    )
    numbers: dict[str | None, int] = {charger.id: number for number, charger in enumerate(chargers)}
    for number, vehicle in enumerate(scenario.vehicles):
        if (plugged := outlook.plugged.get(vehicle.id)) and plugged.charger in numbers:
            charger = numbers[plugged.charger]
            if not plugged.is_over or plugged.taken > problem.chargers["max_kwh"][charger] - KWH_TOLERANCE:
                rows["plugged"][number], rows["taken"][number] = charger, plugged.taken
                rows["ready"][number] = plugged.ready
        if route := outlook.previous.get(vehicle.id):
            ahead = (
                stop.id for stop in route.stops if stop.kind == "charge" and stop.depart > scenario.start
            )
            rows["favourite"][number] = numbers.get(next(ahead, None), NONE)
        if vehicle.id in plugged_in:
            rows["favourite"][number] = numbers.get(plugged_in[vehicle.id], NONE)
    rows["away"][:] = [vehicle.id in outlook.on_the_road for vehicle in scenario.vehicles]

    end = math.inf if scenario.end is None else scenario.end
    if scenario.start >= end:  # or a price that stays negative could keep a vehicle circling for ever
        last = problem.chargers["last_price"]
        problem.prices["price"][last] = problem.prices["price"][last].clip(0.0)
    if chargers:
        rows["reach_until"][:] = np.minimum(rows["closes"], end)
        hours_left = np.clip((rows["reach_until"] - rows["free"]) / HOUR, 0, 24)
        expected = hours_left * prospects.km_per_hour * rows["kwh_per_km"]
        rows["useful"][:] = np.where(
            expected > 0, np.minimum(rows["battery"], rows["final_kwh"] + expected), 0
        )

    windows = np.maximum(_SHORT_WINDOW, problem.requests["latest"] - problem.requests["earliest"])
    per_second = _IMPATIENCE * prospects.scarcity * rates.idle_second
    problem.requests["impatience"][:] = per_second * _SHORT_WINDOW / windows

    seconds, kms = np.zeros((2, len(problem.remoteness)))
    mean_legs(problem.metric, demand, seconds, kms)
    # Nobody has to come back from the last ride.
    weight = prospects.scarcity * min(1.0, max(0.0, end - scenario.start) / (2 * HOUR))
    remoteness = weight * (seconds * (rates.drive_second + rates.idle_second) + kms * rates.km)
    return problem._replace(rates=rates, remoteness=remoteness)


def _above_all_money(problem: Problem) -> Money:
    """More than any choice of routes can earn or cost."""
    requests, vehicles, rates, metric = problem.requests, problem.vehicles, problem.rates, problem.metric
    if len(metric.legs):
        seconds, km = metric.legs[..., 0].max(), metric.legs[..., 1].max()
    else:
        km = 3 * metric.detour * np.ptp(metric.points, axis=0).max() if len(metric.points) else 0.0
        seconds = km * metric.seconds_per_km
    per_kwh = np.abs(problem.prices["price"]).max(initial=0.0)
    per_kwh += rates.charge_second * HOUR / problem.chargers["kw"].min(initial=math.inf)
    a_leg = seconds * problem.traffic["factor"].max() * rates.drive_second + km * rates.km
    a_leg += km * vehicles["kwh_per_km"].max(initial=0.0) * per_kwh
    money = np.abs(requests["revenue"]).sum() + vehicles["fee"].sum() + vehicles["battery"].sum() * per_kwh
    return float(1000 + 10 * (money + a_leg * (len(requests) + len(vehicles))))
