"""The optimum of a tiny scenario, by trying every route and solving an LP for its times and charges."""

import math
from itertools import combinations, permutations, product

import numpy as np
from scipy.optimize import linprog


def route_costs(scenario):
    """For each vehicle, the least cost of serving exactly each set of requests that it can."""
    requests = scenario.requests
    subsets = [subset for size in range(1, len(requests) + 1) for subset in combinations(requests, size)]
    tables = []
    for vehicle in scenario.vehicles:
        costs = {frozenset(): 0.0}
        for subset in subsets:
            cost = min(_best_charging(scenario, vehicle, order) for order in permutations(subset))
            if cost < math.inf:
                costs[frozenset(request.id for request in subset)] = cost
        tables.append(costs)
    return tables


def optimum(scenario, tables):
    """The most required requests that can be served, and the least objective with so many."""
    required = {request.id for request in scenario.requests if request.required}
    outcomes = []
    for choice in product(*(costs.items() for costs in tables)):
        served = [id for ids, _ in choice for id in ids]
        if len(served) == len(set(served)):
            outcomes.append((-len(required.intersection(served)), sum(cost for _, cost in choice)))
    fewest_missed, cost = min(outcomes)
    return -fewest_missed, cost


def _best_charging(scenario, vehicle, order):
    aboard = 0
    for request in order:
        if aboard + request.load > (vehicle.capacity or math.inf):
            return math.inf
        aboard += 0 if request.dropoff else request.load
    chargers = scenario.chargers
    detours = [path for size in range(len(chargers) + 1) for path in permutations(chargers, size)]
    best = math.inf
    for gaps in product(detours, repeat=len(order) + bool(vehicle.end)):
        stops = [stop for gap, then in zip(gaps, [*order, None], strict=False) for stop in (*gap, then)]
        best = min(best, _cost(scenario, vehicle, stops, best))
    return best


def _cost(scenario, vehicle, stops, to_beat):
    """`stops` are requests, chargers and None for the end. The LP's unknowns are each one's begin and kWh."""
    count, leg, costs = len(stops), scenario.network.leg, scenario.costs
    begin, charge = np.eye(2 * count)[:count], np.eye(2 * count)[count:]
    rows, limits, prices, bounds = [], [], np.zeros(2 * count), [(0, None)] * count + [(0, 0)] * count
    at, left, left_after, charged = vehicle.start, np.zeros(2 * count), 0.0, np.zeros(2 * count)
    used, fixed, soonest = 0.0, vehicle.usage_fee, 0.0

    def at_most(row, limit):
        rows.append(row)
        limits.append(limit)

    def drive(to):
        nonlocal at, used, fixed
        seconds, km = leg(at, to)
        at, used, fixed = to, used + km * vehicle.kwh_per_km, fixed + seconds / 3600 * costs.drive_per_hour
        at_most(-charged, vehicle.initial_kwh - used - vehicle.reserve_kwh)
        return seconds

    for index, stop in enumerate(stops):
        seconds = drive(vehicle.end if stop is None else getattr(stop, "pickup", None) or stop.at)
        at_most(left - begin[index], -left_after - seconds)
        soonest += left_after + seconds
        left, left_after = begin[index], 0.0
        if hasattr(stop, "pickup"):
            bounds[index] = (stop.pickup_time - scenario.start, stop.latest - scenario.start)
            if soonest > bounds[index][1]:
                return math.inf
            soonest = max(soonest, bounds[index][0])
            left_after = stop.service_min * 60 + drive(stop.dropoff or stop.pickup)
            fixed -= stop.revenue
        elif stop:
            bounds[count + index] = (0, None)
            prices[count + index] = stop.price_per_kwh + costs.charge_per_hour / stop.power_kw
            left, charged = left + charge[index] * 3600 / stop.power_kw, charged + charge[index]
            at_most(charged, vehicle.battery_kwh - vehicle.initial_kwh + used)
    if vehicle.shift_end:
        at_most(left, vehicle.shift_end - scenario.start - left_after)
    if fixed >= to_beat:
        return math.inf
    solved = linprog(prices, np.array(rows), limits, bounds=bounds)
    return fixed + solved.fun if solved.success else math.inf
