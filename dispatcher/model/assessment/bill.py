"""What a set of routes costs, taking their kilometres and times as stated."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from dispatcher.model.plan import PowerStep, Route, Totals
from dispatcher.model.power import charging_hours, peak_of
from dispatcher.model.scenario import Scenario
from dispatcher.model.series import Prices, prices_by_charger
from dispatcher.model.units import HOUR, Money


def bill(scenario: Scenario, routes: Sequence[Route]) -> tuple[Money, Totals]:
    """The objective and the totals."""
    vehicles = {vehicle.id: vehicle for vehicle in scenario.vehicles}
    chargers = {charger.id: charger for charger in scenario.chargers}
    fares = {request.id: request.revenue for request in scenario.requests}
    prices = prices_by_charger(scenario.chargers, scenario.tariffs)
    drawn: dict[str | None, list[PowerStep]] = defaultdict(list)
    served: list[str] = []
    used: dict[str, set[int]] = defaultdict(set)  # the shifts in which each vehicle serves
    km = driving = charged = charge_hours = energy_cost = 0.0
    for route in routes:
        shift = 0
        for before, stop in pairwise(route.stops):
            km += stop.km
            driving += stop.arrive - before.depart
            if stop.kind == "pickup" and stop.id is not None:
                served.append(stop.id)
                used[route.vehicle].add(shift)
            elif stop.kind == "end" and vehicles[route.vehicle].shifts:
                shift += 1
            elif stop.kind == "charge" and stop.id is not None:
                charger, vehicle = chargers[stop.id], vehicles[route.vehicle]
                charged += stop.charge_kwh
                kw = charger.power_kw * charger.efficiency
                charge_hours += charging_hours(vehicle, kw, stop.arrive_kwh, stop.charge_kwh)
                drawn[charger.site].extend(stop.profile)
                energy_cost += cost_of(stop.profile, prices[stop.id])
    raised = (
        site.peak_price_per_kw * max(0.0, peak_of(drawn[site.id]) - site.peak_kw) for site in scenario.sites
    )
    totals = Totals(
        served=len(served),
        vehicles_used=len(used),
        km=km,
        drive_hours=driving / HOUR,
        charged_kwh=charged,
        charge_hours=charge_hours,
        revenue=sum((fares[request] for request in served), 0.0),
        energy_cost=energy_cost,
        peak_cost=sum(raised, 0.0),
        usage_fees=sum((each.usage_fee * len(used.get(each.id, ())) for each in scenario.vehicles), 0.0),
    )
    costs = scenario.costs
    running = (
        costs.drive_per_hour * totals.drive_hours + costs.per_km * km + costs.charge_per_hour * charge_hours
    )
    return running + energy_cost + totals.peak_cost + totals.usage_fees - totals.revenue, totals


def cost_of(profile: Iterable[PowerStep], prices: Prices) -> Money:
    return sum(
        (price or 0.0) * step.kw * (until - since) / HOUR
        for step in profile
        for since, until, price in prices.spans(step.since, step.until)
    )
