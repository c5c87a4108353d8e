"""What an approximate route costs, and how much it takes at each of its chargers."""

import math

from dispatcher.model.units import Kwh, Money, Seconds, Time
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Table
from dispatcher.planning.problem.departure import driving_for, driving_home, later_pickup, may_wait
from dispatcher.planning.problem.energy_prices import level_worth, missing_charge_cost
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem, Rates, VehicleRow, delay_cost, own_rates
from dispatcher.planning.problem.travel import TIME_EPSILON, after_driving, row_at
from dispatcher.planning.search.approximate_route import stays_home
from dispatcher.planning.search.state import Purchase, Search, Visit, charges_in


@inner
def cost_route(search: Search, slot: int) -> None:
    """Work out the cost of a route whose segments hold. Priorities are left out of it."""
    problem, route, visits = search.problem, search.routes[slot], search.visits[slot]
    vehicle, end = problem.vehicles[route.vehicle], visits[route.count - 1]
    rates = own_rates(problem.rates, vehicle)
    search.counters[0].work += 3 * route.count + 8
    cost = route.detour
    if vehicle.end == NONE:
        cost += problem.end_cost[visits[route.count - 2].finish]
    if route.served:
        cost += vehicle.fee
    driven_to = 1 if stays_home(vehicle, route) else route.count
    charges, left = 0, vehicle.kwh
    for position in range(1, driven_to):
        before, visit = visits[position - 1], visits[position]
        seconds = after_driving(problem.traffic, before.time, visit.seconds) - before.time
        km, used = visit.km, visit.leg_kwh
        if visit.stop != NONE:
            stop = problem.stops[visit.stop]
            ride_begins = after_driving(problem.traffic, visit.time, -stop.ride_seconds)
            seconds += visit.time - ride_begins
            km += stop.ride_km
            used += stop.ride_km * vehicle.kwh_per_km
            cost += delay_cost(stop, ride_begins - stop.service)
            if visit.stop < len(problem.requests):  # it is the first stop of its request
                request = problem.requests[visit.stop]
                cost -= request.revenue + (request.nuisance if request.last_vehicle == route.vehicle else 0.0)
        cost += seconds * rates.drive_second + km * rates.km
        if charges:
            purchase = search.purchases[charges - 1]
            visits[purchase.position].amount += visit.kwh + used - before.kwh
            purchase.used += used
            purchase.slack = visit.kwh - vehicle.reserve
        if visit.charger != NONE:
            purchase = search.purchases[charges]
            purchase.position = position
            purchase.used = visit.amount = 0.0
            purchase.is_settled = False
            charges += 1
        left = visit.kwh
        if visit.place == NONE:  # that leg is not driven: it only keeps a charger in reach
            left += visit.leg_kwh

    if may_wait(problem) and not stays_home(vehicle, route):
        cost -= _saved_by_waiting(search, slot)
    route.marginal = missing_charge_cost(rates, vehicle, left - 1.0) - missing_charge_cost(
        rates, vehicle, left
    )
    if charges:
        purchases = search.purchases[:charges]
        top_up, wait = _top_up(rates, vehicle, visits[purchases[-1].position], end, left)
        purchases[-1].slack += top_up
        left += top_up
        left -= _hand_back(rates, vehicle, visits, purchases, left, end.kwh + top_up - route.final_kwh)
        cost += wait
        for purchase in purchases:
            visit = visits[purchase.position]
            visit.level = vehicle.reserve + purchase.slack + purchase.used
            change = 0.0 if visit.charger == vehicle.last_charger else rates.change_penalty
            cost += visit.amount * visit.price + change
            route.marginal = max(route.marginal, visit.price)
    route.cost = cost + missing_charge_cost(rates, vehicle, left)


@inlined
def _driving_to(problem: Problem, vehicle: VehicleRow, visit: Visit, free: Time) -> Seconds:
    if visit.stop != NONE:
        return driving_for(problem, visit.seconds, free, problem.stops[visit.stop].earliest)
    if visit.charger != NONE:
        return after_driving(problem.traffic, free, visit.seconds) - free
    return driving_home(problem, visit.seconds, free, vehicle.closes)


@inner
def _saved_by_waiting(search: Search, slot: int) -> Money:
    """Return what waiting for lighter traffic saves, against driving each leg as soon as possible."""
    problem, route, visits = search.problem, search.routes[slot], search.visits[slot]
    vehicle = problem.vehicles[route.vehicle]
    seconds = 0.0
    for position in range(1, route.count):
        visit, free = visits[position], visits[position - 1].time
        if visit.stop == NONE or problem.stops[visit.stop].earliest > free + visit.seconds:
            seconds += after_driving(problem.traffic, free, visit.seconds) - free
            seconds -= _driving_to(problem, vehicle, visit, free)
    saved: Money = seconds * problem.rates.drive_second
    if not problem.rates.is_live and not charges_in(route):
        saved += _saved_by_later_pickups(search, slot)
    return saved


@inlined
def _saved_by_later_pickups(search: Search, slot: int) -> Money:
    """Return what is saved if each stop in turn waits for the lightest traffic that the later ones allow.

    The route must have no charges.
    """
    problem, route, visits = search.problem, search.routes[slot], search.visits[slot]
    vehicle, traffic = problem.vehicles[route.vehicle], problem.traffic
    per_second = problem.rates.drive_second
    time, saved = vehicle.free, 0.0
    for position in range(1, route.count):
        visit, soonest = visits[position], visits[position - 1].time
        is_behind = time > soonest + TIME_EPSILON
        if visit.stop == NONE:
            if is_behind:
                saved += per_second * _driving_to(problem, vehicle, visit, soonest)
                saved -= per_second * _driving_to(problem, vehicle, visit, time)
            break
        stop = problem.stops[visit.stop]
        if not is_behind and stop.latest == stop.earliest:
            time = visit.time
            continue
        driving = _driving_to(problem, vehicle, visit, time)
        begin = max(stop.earliest, after_driving(traffic, time, visit.seconds))
        if is_behind:
            was = _driving_to(problem, vehicle, visit, soonest) + visit.time
            was -= after_driving(traffic, visit.time, -stop.ride_seconds)
            now = driving + after_driving(traffic, begin + stop.service, stop.ride_seconds)
            saved += per_second * (was - now + begin + stop.service)
        last = min(stop.due, -visit.suffix_time)
        search.counters[0].work += 10 + 30 * max(0, row_at(traffic, last) - row_at(traffic, begin))
        begin, saves = later_pickup(problem, stop, visit.seconds, driving, begin, last)
        time = after_driving(traffic, begin + stop.service, stop.ride_seconds)
        saved += saves
    return max(0.0, saved)


@inlined
def _top_up(rates: Rates, vehicle: VehicleRow, last: Visit, end: Visit, left: Kwh) -> tuple[Kwh, Money]:
    """Take more at the last charger while that pays. Return the kWh, and what their time costs."""
    waiting = rates.idle_second * last.own_pace
    more = max(0.0, min(end.extra, level_worth(rates, vehicle, last.price + waiting) - left))
    last.amount += more
    return more, more * waiting


@inlined
def _hand_back(
    rates: Rates,
    vehicle: VehicleRow,
    visits: Table[Visit],
    purchases: Table[Purchase],
    left: Kwh,
    surplus: Kwh,
) -> Kwh:
    """Hand back what is not needed, to the dearest charger first, and return how much that is.

    There is such a surplus because segments take all that a wait allows.
    """
    total = 0.0
    for _ in range(len(purchases)):
        if surplus - total <= KWH_EPSILON:
            break
        dearest, price = 0, -math.inf
        for index, purchase in enumerate(purchases):
            if not purchase.is_settled and visits[purchase.position].price >= price:
                dearest, price = index, visits[purchase.position].price
        purchases[dearest].is_settled = True
        visit = visits[purchases[dearest].position]
        back = min(visit.amount, surplus - total, left - total - level_worth(rates, vehicle, price))
        for purchase in purchases[dearest:]:
            back = min(back, purchase.slack)
        if back > 0:
            visit.amount -= back
            total += back
            for purchase in purchases[dearest:]:
                purchase.slack -= back
    return total
