"""What guides the planner beyond the objective: priorities, and the future value of charge and time."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from dispatcher.model.scenario import Dispatch, Request, Scenario
from dispatcher.model.units import HOUR, KWH_TOLERANCE, MINUTE, Money
from dispatcher.planning.compiled.table import NONE, Ints
from dispatcher.planning.outlook import LOOK_AHEAD, Outlook
from dispatcher.planning.problem.tables import PATIENCE, UNLOADING, Problem
from dispatcher.planning.problem.travel import mean_legs

_MOST_IN_ALL: Money = 1e11
_MOST_IN_A_REPLAN: Money = 1e9
"""Beyond these sums of priorities, rounding would hide real money. A re-plan has higher ranks on top."""
_LEAST_STEP = 16
"""A step of priority outweighs at least so many requests, whatever that does to the sum."""


def with_priorities(
    problem: Problem, scenario: Scenario, requests: Sequence[Request], outlook: Outlook | None
) -> Problem:
    """Rank what is worth more than money.

    From the highest, the ranks are a ride aboard, a promise, a charger in reach, and a required request.
    """
    is_required = np.array([request.required for request in requests], dtype=bool)
    required = _above_all_money(problem, scenario.costs.detour_per_hour)
    weights = _weights(
        scenario.dispatch, requests, (_MOST_IN_A_REPLAN if outlook else _MOST_IN_ALL) / required
    )
    problem.requests["priority"][:] = required * weights
    problem = problem._replace(rates=problem.rates._replace(has_grades=bool((weights > 1).any())))
    if not outlook:
        return problem
    out_of_reach = required * float(2 + weights.sum())
    is_promised = np.array([request.id in outlook.promised for request in requests], dtype=bool)
    problem.requests["priority"][is_promised] += 2 * out_of_reach
    numbers = {request.id: number for number, request in enumerate(requests)}
    last_vehicles = [NONE] * len(requests)
    for number, vehicle in enumerate(scenario.vehicles):
        if route := outlook.previous.get(vehicle.id):
            for stop in route.stops:
                if stop.kind in ("pickup", "dropoff") and stop.id in numbers:
                    last_vehicles[numbers[stop.id]] = number
    problem.requests["last_vehicle"][:] = last_vehicles
    problem.requests["nuisance"][:] = outlook.future_value.change_penalty
    is_relied_on = np.array([request.id in outlook.relied_on for request in requests], dtype=bool)
    problem.requests["nuisance"][is_relied_on] *= LOOK_AHEAD.nuisance_share / LOOK_AHEAD.change_share
    # Among equals, one that has a vehicle does not lose it to another, whatever their fares.
    is_waiting = np.array(last_vehicles, dtype=np.int64) == NONE
    problem.requests["priority"][(is_promised | is_required) & is_waiting] -= required / 4
    aboard = (ride.request for each in outlook.under_way.values() for ride in each.aboard)
    problem.requests["priority"][[numbers[id] for id in aboard if id in numbers]] += 8 * out_of_reach
    return problem._replace(rates=problem.rates._replace(out_of_reach=out_of_reach))


def _weights(dispatch: Dispatch, requests: Sequence[Request], most: float) -> NDArray[np.float64]:
    """Return what each request counts for: 1 if it is required, and more for each step of its priority.

    A step outweighs all the required requests together, as long as the weights add up to no more than `most`.
    """
    counts = np.array([dispatch.count_of(each) * each.required for each in requests], dtype=np.int64)
    counts //= max(1, np.gcd.reduce(counts))
    if len({request.priority for request in requests if request.required}) <= 1:
        return counts.astype(float)
    steps = np.array([request.priority for request in requests])
    steps //= np.gcd.reduce(steps)
    step = min(counts.sum(), max(_LEAST_STEP, most // (counts @ steps)))
    return np.asarray(counts * (1 + step * steps), dtype=float)


def promised(problem: Problem) -> NDArray[np.bool_]:
    """Return, for each request, whether it is promised."""
    return np.asarray(problem.requests["priority"] > (problem.rates.out_of_reach or math.inf))


def with_outlook(
    problem: Problem, scenario: Scenario, numbers: Mapping[str | None, int], outlook: Outlook, demand: Ints
) -> Problem:
    """Add what a re-plan knows of the last plan, and what it expects of the work that is still to come.

    `numbers` has the number of each charger by its id, and `demand` has the places of the likely pickups.
    """
    future_value, rows = outlook.future_value, problem.vehicles
    # Hails are displaced by all driving from now on. Other bookings are displaced by rides far enough ahead.
    hailed = future_value.hailed_share
    rates = problem.rates._replace(
        drive_second=problem.rates.drive_second + hailed * future_value.displaced_per_hour / HOUR,
        idle_second=future_value.idle_per_hour / HOUR,
        unbooked_second=future_value.gap_per_hour / HOUR,
        now=float(scenario.start),
        notice=float(future_value.notice),
        worth_empty=float(future_value.worth_empty),
        worth_full=float(future_value.worth_full),
        change_penalty=float(future_value.change_penalty),
        short_stop=future_value.change_penalty * LOOK_AHEAD.short_stop_share / LOOK_AHEAD.change_share,
        lead=float(scenario.dispatch.promise_min * MINUTE),
    )
    _write_plugs(problem, scenario, numbers, outlook)
    rows["away"][:] = [vehicle.id in outlook.on_the_road for vehicle in scenario.vehicles]
    if outlook.fee_paid:
        rows["fee"][:] *= [vehicle.id not in outlook.fee_paid for vehicle in scenario.vehicles]

    end = math.inf if scenario.end is None else scenario.end
    if scenario.start >= end:  # or a price that stays negative could keep a vehicle circling for ever
        last = problem.chargers["last_price"]
        problem.prices["price"][last] = problem.prices["price"][last].clip(0.0)
    if numbers:
        rows["reach_until"][:] = np.minimum(rows["closes"], end)
        hours_left = np.clip((rows["reach_until"] - rows["free"]) / HOUR, 0, 24)
        expected = hours_left * future_value.km_per_hour * rows["kwh_per_km"]
        rows["useful"][:] = np.where(
            expected > 0, np.minimum(rows["battery"], rows["final_kwh"] + expected), 0
        )
        least = np.minimum(LOOK_AHEAD.least_charge, LOOK_AHEAD.least_charge_share * rows["battery"])
        if rates.short_stop > 0:
            rows["least_charge"][:] = np.minimum(least, expected)

    problem.requests["revenue"][:] -= (1 - hailed) * _displaced_takings(problem, scenario, outlook)
    windows = np.maximum(LOOK_AHEAD.short_window, problem.requests["latest"] - problem.requests["earliest"])
    per_second = LOOK_AHEAD.wait_share * future_value.scarcity * rates.idle_second
    first_stops = problem.stops[: len(problem.requests)]
    first_stops["wait_cost"][:] = per_second * LOOK_AHEAD.short_window / windows
    is_a_ride_under_way = (first_stops["kind"] == UNLOADING) & (first_stops["direct"] > 0)
    first_stops["wait_cost"][is_a_ride_under_way] = 0.0

    seconds, kms = np.zeros((2, len(problem.end_cost)))
    mean_legs(problem.metric, demand, seconds, kms)
    # Nobody has to come back from the last ride.
    weight = future_value.scarcity * min(1.0, max(0.0, end - scenario.start) / (2 * HOUR))
    end_cost = weight * (seconds * (rates.drive_second + rates.idle_second) + kms * rates.km)
    return problem._replace(rates=rates, end_cost=end_cost)


def _write_plugs(
    problem: Problem, scenario: Scenario, numbers: Mapping[str | None, int], outlook: Outlook
) -> None:
    """Write where each vehicle is plugged in, and which charger its last plan has next."""
    rows, plugged_in = problem.vehicles, outlook.plugged_in
    for number, vehicle in enumerate(scenario.vehicles):
        plugged = outlook.plugged.get(vehicle.id)
        if plugged and plugged.charger in numbers:
            charger = numbers[plugged.charger]
            if not plugged.is_over or plugged.taken > problem.chargers["max_kwh"][charger] - KWH_TOLERANCE:
                rows["plugged"][number] = charger
                rows["taken"][number] = plugged.taken
                rows["ready"][number] = plugged.ready
        if vehicle.id in plugged_in:
            rows["last_charger"][number] = numbers.get(plugged_in[vehicle.id], NONE)
        elif route := outlook.previous.get(vehicle.id):
            ahead = (
                stop.id for stop in route.stops if stop.kind == "charge" and stop.depart > scenario.start
            )
            rows["last_charger"][number] = numbers.get(next(ahead, None), NONE)


def _displaced_takings(problem: Problem, scenario: Scenario, outlook: Outlook) -> NDArray[np.float64]:
    """Return what bookings that are still to come might have earned in the time that each request takes."""
    rows, future_value = problem.requests, outlook.future_value
    begins = np.maximum(rows["earliest"], scenario.start)
    busy = rows["ride_seconds"] + rows["service"] + LOOK_AHEAD.usual_approach
    busy = np.minimum(busy, problem.rates.day_end - begins).clip(0.0)
    unbooked = np.minimum(1.0, (begins + busy / 2 - scenario.start) / future_value.notice)
    return np.asarray(future_value.displaced_per_hour / HOUR * busy * unbooked)


def _above_all_money(problem: Problem, detour_per_hour: Money) -> Money:
    """Return a sum that is more than any choice of routes can earn or cost."""
    requests, vehicles, rates, metric = problem.requests, problem.vehicles, problem.rates, problem.metric
    if len(metric.nodes):
        seconds, km = metric.legs[..., 0].max(initial=0.0), metric.legs[..., 1].max(initial=0.0)
    elif len(metric.labels):  # a leg has two parts, to a hub and from it
        seconds, km = 2 * (metric.hubs["weight"] - metric.hubs["penalty"]).max(), 2 * metric.hubs["km"].max()
    else:
        km = 3 * metric.detour * np.ptp(metric.points, axis=0).max() if len(metric.points) else 0.0
        seconds = km * metric.seconds_per_km
    per_kwh = np.abs(problem.prices["price"]).max(initial=0.0)
    per_second = rates.drive_second + vehicles["more_per_second"].max(initial=0.0)
    per_km = rates.km + vehicles["more_per_km"].max(initial=0.0)
    per_charge_second = rates.charge_second + vehicles["more_per_charge_second"].max(initial=0.0)
    per_kwh += per_charge_second * HOUR / problem.chargers["kw"].min(initial=math.inf)
    a_leg = seconds * problem.traffic["factor"].max() * per_second + km * per_km
    a_leg += detour_per_hour * PATIENCE / HOUR
    a_leg += km * vehicles["kwh_per_km"].max(initial=0.0) * per_kwh
    money = np.abs(requests["revenue"]).sum() + vehicles["fee"].sum() + vehicles["battery"].sum() * per_kwh
    return float(1000 + 10 * (money + a_leg * (len(requests) + len(vehicles))))
