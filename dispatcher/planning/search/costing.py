"""What a sketch costs, and how much it takes at each of its chargers."""

import math

from dispatcher.model.units import Kwh, Money
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Table
from dispatcher.planning.problem.energy_prices import lack, level_worth
from dispatcher.planning.problem.tables import CRUMB, Rates, VehicleRow
from dispatcher.planning.problem.travel import after_driving
from dispatcher.planning.search.approximate_route import stays_home
from dispatcher.planning.search.state import Purchase, Search, Visit


@inner
def settle(search: Search, slot: int) -> None:
    """For a sketch that does not fail. Priorities are left out of its cost."""
    problem, sketch, visits = search.problem, search.sketches[slot], search.visits[slot]
    car, rates, end = problem.vehicles[sketch.vehicle], problem.rates, visits[sketch.count - 1]
    search.tally[0].work += 3 * sketch.count + 8
    cost = problem.remoteness[visits[sketch.count - 2].finish] if car.end == NONE else 0.0
    cost += car.fee if sketch.served else 0.0
    charges, left = 0, car.kwh
    for position in range(1, 1 if stays_home(car, sketch) else sketch.count):
        before, visit = visits[position - 1], visits[position]
        seconds, km = after_driving(problem.traffic, before.time, visit.seconds) - before.time, visit.km
        used = visit.leg_kwh
        if visit.request != NONE:
            job = problem.requests[visit.request]
            left_at = after_driving(problem.traffic, visit.time, -job.ride_seconds)
            seconds += visit.time - left_at
            cost += (left_at - job.service - job.earliest) * job.impatience
            km, used = km + job.ride_km, used + job.ride_km * car.kwh_per_km
            cost -= job.revenue + (rates.loyalty if job.keeper == sketch.vehicle else 0.0)
        cost += seconds * rates.drive_second + km * rates.km
        if charges:
            purchase = search.purchases[charges - 1]
            visits[purchase.position].amount += visit.kwh + used - before.kwh
            purchase.used, purchase.slack = purchase.used + used, visit.kwh - car.reserve
        if visit.charger != NONE:
            purchase, charges, visit.amount = search.purchases[charges], charges + 1, 0.0
            purchase.position, purchase.used, purchase.is_settled = position, 0.0, False
        left = visit.kwh + (visit.leg_kwh if visit.place == NONE else 0.0)

    sketch.marginal = lack(rates, car, left - 1.0) - lack(rates, car, left)
    if charges:
        purchases = search.purchases[:charges]
        top_up, wait = _top_up(rates, car, visits[purchases[-1].position], end, left)
        purchases[-1].slack += top_up
        left += top_up
        left -= _hand_back(rates, car, visits, purchases, left, end.kwh + top_up - sketch.final_kwh)
        cost += wait
        for purchase in purchases:
            visit = visits[purchase.position]
            visit.level = car.reserve + purchase.slack + purchase.used
            cost += visit.amount * visit.price + (0.0 if visit.charger == car.favourite else rates.loyalty)
            sketch.marginal = max(sketch.marginal, visit.price)
    sketch.cost = cost + lack(rates, car, left)


@inlined
def _top_up(rates: Rates, car: VehicleRow, last: Visit, end: Visit, left: Kwh) -> tuple[Kwh, Money]:
    """Take more at the last charger while that pays. Returns the kWh, and what their time costs."""
    waiting = rates.idle_second * last.own_pace
    more = max(0.0, min(end.extra, level_worth(rates, car, last.price + waiting) - left))
    last.amount += more
    return more, more * waiting


@inlined
def _hand_back(
    rates: Rates, car: VehicleRow, visits: Table[Visit], purchases: Table[Purchase], left: Kwh, surplus: Kwh
) -> Kwh:
    """Margins take all that a wait allows. Return what is not needed, to the dearest charger first."""
    total = 0.0
    for _ in range(len(purchases)):
        if surplus - total <= CRUMB:
            break
        dearest, price = 0, -math.inf
        for index, purchase in enumerate(purchases):
            if not purchase.is_settled and visits[purchase.position].price >= price:
                dearest, price = index, visits[purchase.position].price
        purchases[dearest].is_settled, visit = True, visits[purchases[dearest].position]
        back = min(visit.amount, surplus - total, left - total - level_worth(rates, car, price))
        for purchase in purchases[dearest:]:
            back = min(back, purchase.slack)
        if back > 0:
            visit.amount, total = visit.amount - back, total + back
            for purchase in purchases[dearest:]:
                purchase.slack -= back
    return total
