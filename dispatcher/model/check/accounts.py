"""What a plan truly costs, and whether it says so."""

from collections.abc import Iterator, Sequence

from dispatcher.model.check.charge import Charge
from dispatcher.model.check.journey import Journey
from dispatcher.model.check.sharing import peak_kw
from dispatcher.model.check.verdict import Violation
from dispatcher.model.check.world import World, figure
from dispatcher.model.plan import Plan, Totals
from dispatcher.model.scenario import Costs
from dispatcher.model.units import HOUR, Money

# A plan from elsewhere need not state the other totals, and then they read as 0.
_STATED_TOTALS = ("served", "vehicles_used", "km", "charged_kwh", "revenue", "energy_cost")


def add_up(world: World, journeys: Sequence[Journey], charges: Sequence[Charge]) -> Totals:
    visits = [visit for journey in journeys for visit in journey.visits]
    pickups = [
        (journey.vehicle, visit.request)
        for journey in journeys
        for visit in journey.visits
        if visit.stop.kind == "pickup" and visit.request is not None
    ]
    fees = {
        (journey.vehicle.id, shift): journey.vehicle.usage_fee
        for journey in journeys
        for shift, own in enumerate(journey.by_shift())
        if any(visit.stop.kind == "pickup" and visit.request is not None for visit in own)
    }
    fares = {request.id: request.revenue for _, request in pickups}
    purchases = (purchase for charge in charges for purchase in charge.purchases(world.scenario))
    metered = (site for site in world.scenario.sites if site.peak_price_per_kw)
    return Totals(
        served=len(fares),
        vehicles_used=len({vehicle.id for vehicle, _ in pickups}),
        km=sum((visit.km for visit in visits), 0.0),
        drive_hours=sum(visit.driving for visit in visits) / HOUR,
        charged_kwh=sum((charge.visit.stop.charge_kwh for charge in charges), 0.0),
        charge_hours=sum((each.limit.hours(each.visit.kwh_in, each.visit.kwh_out) for each in charges), 0.0),
        revenue=sum(fares.values(), 0.0),
        energy_cost=sum((kwh * (period.price_per_kwh or 0.0) for period, kwh in purchases), 0.0),
        peak_cost=sum(
            (site.peak_price_per_kw * max(0.0, peak_kw(site, charges) - site.peak_kw) for site in metered),
            0.0,
        ),
        usage_fees=sum(fees.values(), 0.0),
    )


def objective_of(totals: Totals, costs: Costs) -> Money:
    return (
        costs.drive_per_hour * totals.drive_hours
        + costs.per_km * totals.km
        + costs.charge_per_hour * totals.charge_hours
        + totals.energy_cost
        + totals.peak_cost
        + totals.usage_fees
        - totals.revenue
    )


def check_statements(plan: Plan, totals: Totals, objective: Money) -> Iterator[Violation]:
    if plan.objective is not None and abs(plan.objective - objective) > _rounding(objective):
        message = f"The objective is {figure(objective)}, not the {figure(plan.objective)} stated."
        yield Violation("objective", message)
    if plan.lower_bound is not None and plan.lower_bound > objective + _rounding(objective):
        message = f"The lower bound, {figure(plan.lower_bound)}, is above the objective, {figure(objective)}."
        yield Violation("lower_bound", message)
    if plan.totals is None:
        return
    for name in _STATED_TOTALS:
        stated, true = getattr(plan.totals, name), getattr(totals, name)
        if abs(stated - true) > _rounding(true):
            yield Violation("totals", f"The total {name} is {figure(true)}, not the {figure(stated)} stated.")


def _rounding(true: float) -> float:
    return 0.01 + 1e-6 * abs(true)
