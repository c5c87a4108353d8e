"""What an approximate route costs, and how much it takes at each of its chargers."""

import math

from dispatcher.model.units import Kwh, Money
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Table
from dispatcher.planning.problem.energy_prices import level_worth, missing_charge_cost
from dispatcher.planning.problem.tables import KWH_EPSILON, Rates, VehicleRow, delay_cost
from dispatcher.planning.problem.travel import after_driving
from dispatcher.planning.search.approximate_route import stays_home
from dispatcher.planning.search.state import Purchase, Search, Visit


@inner
def cost_route(search: Search, slot: int) -> None:
    """For a route that does not fail. Priorities are left out of its cost."""
    problem, route, visits = search.problem, search.routes[slot], search.visits[slot]
    vehicle, rates, end = problem.vehicles[route.vehicle], problem.rates, visits[route.count - 1]
    search.counters[0].work += 3 * route.count + 8
    cost = problem.end_cost[visits[route.count - 2].finish] if vehicle.end == NONE else 0.0
    cost += vehicle.fee if route.served else 0.0
    charges, left = 0, vehicle.kwh
    for position in range(1, 1 if stays_home(vehicle, route) else route.count):
        before, visit = visits[position - 1], visits[position]
        seconds, km = after_driving(problem.traffic, before.time, visit.seconds) - before.time, visit.km
        used = visit.leg_kwh
        if visit.request != NONE:
            request = problem.requests[visit.request]
            left_at = after_driving(problem.traffic, visit.time, -request.ride_seconds)
            seconds += visit.time - left_at
            cost += delay_cost(request, left_at - request.service)
            km, used = km + request.ride_km, used + request.ride_km * vehicle.kwh_per_km
            cost -= request.revenue + (rates.change_penalty if request.last_vehicle == route.vehicle else 0.0)
        cost += seconds * rates.drive_second + km * rates.km
        if charges:
            purchase = search.purchases[charges - 1]
            visits[purchase.position].amount += visit.kwh + used - before.kwh
            purchase.used, purchase.slack = purchase.used + used, visit.kwh - vehicle.reserve
        if visit.charger != NONE:
            purchase, charges, visit.amount = search.purchases[charges], charges + 1, 0.0
            purchase.position, purchase.used, purchase.is_settled = position, 0.0, False
        left = visit.kwh + (visit.leg_kwh if visit.place == NONE else 0.0)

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
            cost += visit.amount * visit.price + (
                0.0 if visit.charger == vehicle.last_charger else rates.change_penalty
            )
            route.marginal = max(route.marginal, visit.price)
    route.cost = cost + missing_charge_cost(rates, vehicle, left)


@inlined
def _top_up(rates: Rates, vehicle: VehicleRow, last: Visit, end: Visit, left: Kwh) -> tuple[Kwh, Money]:
    """Take more at the last charger while that pays. Returns the kWh, and what their time costs."""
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
    """Segments take all that a wait allows. Return what is not needed, to the dearest charger first."""
    total = 0.0
    for _ in range(len(purchases)):
        if surplus - total <= KWH_EPSILON:
            break
        dearest, price = 0, -math.inf
        for index, purchase in enumerate(purchases):
            if not purchase.is_settled and visits[purchase.position].price >= price:
                dearest, price = index, visits[purchase.position].price
        purchases[dearest].is_settled, visit = True, visits[purchases[dearest].position]
        back = min(visit.amount, surplus - total, left - total - level_worth(rates, vehicle, price))
        for purchase in purchases[dearest:]:
            back = min(back, purchase.slack)
        if back > 0:
            visit.amount, total = visit.amount - back, total + back
            for purchase in purchases[dearest:]:
                purchase.slack -= back
    return total
