"""The optimum of a tiny scenario, by trying every route.

An LP finds each route's times and charges. Under traffic, every whole minute is tried for each departure.
"""

import math
from itertools import combinations, permutations, product

import numpy as np
from scipy.optimize import linprog


def route_costs(scenario):
    """For each vehicle, the least cost of serving exactly each set of requests that it can."""
    requests = scenario.requests
    subsets = [subset for size in range(1, len(requests) + 1) for subset in combinations(requests, size)]
    tables, best = [], _best_departures if scenario.traffic else _best_charging
    for vehicle in scenario.vehicles:
        costs = {frozenset(): _best_charging(scenario, vehicle, ()) if vehicle.end_kwh else 0.0}
        for subset in subsets:
            cost = min(best(scenario, vehicle, order) for order in permutations(subset))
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
    for gaps in product(detours, repeat=len(order) + bool(vehicle.end or vehicle.end_kwh)):
        stops = [stop for gap, then in zip(gaps, [*order, None], strict=False) for stop in (*gap, then)]
        stops = stops if vehicle.end else [stop for stop in stops if stop]
        best = min(best, _cost(scenario, vehicle, stops, best) if stops else math.inf)
    return best


def _cost(scenario, vehicle, stops, to_beat):
    """`stops` are requests, chargers and None for the end. The LP's unknowns are each one's begin and kWh."""
    count, leg, costs = len(stops), scenario.network.leg, scenario.costs
    begin, charge = np.eye(2 * count)[:count], np.eye(2 * count)[count:]
    rows, limits, prices, bounds = [], [], np.zeros(2 * count), [(0, None)] * count + [(0, 0)] * count
    at, left, left_after, charged = vehicle.start, np.zeros(2 * count), 0.0, np.zeros(2 * count)
    used, fixed, soonest = 0.0, vehicle.usage_fee * any(hasattr(stop, "pickup") for stop in stops), 0.0

    def at_most(row, limit):
        rows.append(row)
        limits.append(limit)

    def drive(to):
        nonlocal at, used, fixed
        seconds, km = leg(at, to)
        at, used = to, used + km * vehicle.kwh_per_km
        fixed += seconds / 3600 * costs.drive_per_hour + km * costs.per_km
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
    at_most(-charged, vehicle.initial_kwh - used - vehicle.end_kwh)
    if fixed >= to_beat:
        return math.inf
    solved = linprog(prices, np.array(rows), limits, bounds=bounds)
    return fixed + solved.fun if solved.success else math.inf


def _best_departures(scenario, vehicle, order):
    """For a vehicle with a shift's end and charge to spare, and for times that are whole minutes."""
    minutes = np.arange(round((vehicle.shift_end - scenario.start) / 60) + 1)
    times, factors = scenario.start + 60 * minutes, np.ones(len(minutes))
    for step in scenario.traffic:
        factors[times >= step.since] = step.factor
    covered = np.cumsum(60 / factors) - 60 / factors  # in seconds of free flow, by each minute

    def drive(costs, origin, destination):
        """`costs` are the least with which the vehicle is ready at each minute."""
        seconds, km = scenario.network.leg(origin, destination)
        arrive = np.interp(covered + seconds - 1e-7, covered, minutes, right=len(minutes))
        costs = costs + (arrive - minutes) / 60 * scenario.costs.drive_per_hour + km * scenario.costs.per_km
        ready = np.full(len(minutes) + 1, math.inf)
        np.minimum.at(ready, np.ceil(arrive).astype(int), costs)
        return ready[:-1]

    wait, at, costs = np.minimum.accumulate, vehicle.start, np.full(len(minutes), float(vehicle.usage_fee))
    for request in order:
        costs = wait(drive(costs, at, request.pickup)) - request.revenue
        costs[(times < request.pickup_time) | (times > request.latest)] = math.inf
        costs = np.append(np.full(round(request.service_min), math.inf), costs)[: len(minutes)]
        at = request.dropoff or request.pickup
        costs = wait(drive(costs, request.pickup, at))
    return drive(costs, at, vehicle.end or at).min()
