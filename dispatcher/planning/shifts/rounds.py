"""Rolling over the shifts in time order. A round plans the next shifts, and then the stays before them."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence

from dispatcher.model.assessment.bill import bill
from dispatcher.model.assessment.eligibility import last_chance, ruled_out
from dispatcher.model.assessment.energy import energy_of
from dispatcher.model.errors import InputError
from dispatcher.model.plan import Plan, Reason, Route, Unserved
from dispatcher.model.scenario import Charger, Request, Scenario, Vehicle
from dispatcher.model.units import HOUR, KWH_TOLERANCE, Kwh, time_of_day
from dispatcher.planning.methods import Budget
from dispatcher.planning.outlook import Duals, Outlook
from dispatcher.planning.pipeline import Planned
from dispatcher.planning.shifts.parking import Parking, Stay
from dispatcher.planning.shifts.parts import Parts
from dispatcher.planning.shifts.roster import Roster

_ROUNDING: Kwh = 1e-5
_FIRST_TRY_SHARE = 0.7
"""Of a round's time. The rest is for the stays, and for planning the shifts again if those fall short."""
_BY_PROGRESS: tuple[Reason, ...] = (
    "no_skill",
    "too_heavy",
    "outside_shifts",
    "too_late",
    "cancelled",
    "out_of_range",
    "fleet_busy",
    "unprofitable",
)
"""Of the reasons that several rounds give for a request, the last of these is true of the whole plan."""


def plan_shifts(scenario: Scenario, outlook: Outlook | None, budget: Budget) -> Planned:
    """A vehicle that counted on a stay for its `end_kwh`, in vain, is planned again without doing so."""
    dispatch = scenario.dispatch
    if dispatch.method == "mip" or dispatch.as_printed:
        name = next(vehicle.id for vehicle in scenario.vehicles if vehicle.shifts)
        raise InputError(
            f"{'--as-printed' if dispatch.as_printed else 'mip'} does not model: shifts (vehicle {name}). "
            "Give shift_start and shift_end instead, or use --method ilp as it comes."
        )
    parking, self_reliant = Parking(scenario), set[str]()
    while True:
        rounds = _Rounds(scenario, outlook, budget, parking, self_reliant)
        planned = rounds.plan()
        if not (let_down := rounds.let_down()):
            return planned
        self_reliant = {vehicle.id for vehicle in scenario.vehicles} if self_reliant else let_down


class _Rounds:
    def __init__(
        self,
        scenario: Scenario,
        outlook: Outlook | None,
        budget: Budget,
        parking: Parking,
        self_reliant: Collection[str],
    ) -> None:
        self._scenario, self._outlook, self._parking = scenario, outlook, parking
        self._self_reliant, self._counting_on_stays = self_reliant, set[str]()
        self._parts = Parts(scenario, outlook, budget)
        self._rosters = [Roster(scenario, vehicle, outlook) for vehicle in scenario.vehicles]
        self._reasons = {each.id: why for each in scenario.requests if (why := ruled_out(scenario, each))}
        self._open = {each.id: each for each in scenario.requests if each.id not in self._reasons}
        self._out_of_reach: set[str] = set()
        self._duals: Duals | None = None

    def plan(self) -> Planned:
        while waiting := [roster for roster in self._rosters if roster.shifts]:
            # A vehicle's shifts depend on each other, so a round ends before any has its second.
            ends = min((each.shifts[1].start for each in waiting if len(each.shifts) > 1), default=math.inf)
            self._plan_round([roster for roster in waiting if roster.shifts[0].start <= ends])
        scenario = self._scenario
        routes = tuple(route for roster in self._rosters if (route := roster.route()))
        objective, totals = bill(scenario, routes, self._outlook.under_way if self._outlook else {})
        for request in self._open.values():
            if request.id not in self._reasons:
                when = time_of_day(max(request.pickup_time, scenario.start), scenario.timezone)
                detail = f"No vehicle for it is on shift at {when}. Extend a shift."
                self._reasons[request.id] = Unserved(request.id, "outside_shifts", detail)
        plan = Plan(
            method=scenario.dispatch.method_run,
            timezone=scenario.timezone,
            objective=objective,
            totals=totals,
            energy=None if self._outlook else energy_of(scenario, routes),
            routes=routes,
            unserved=tuple(self._reasons[each.id] for each in scenario.requests if each.id in self._reasons),
            shortfalls=tuple(shortfall for roster in self._rosters for shortfall in roster.shortfalls()),
            warnings=scenario.warnings,
        )
        return Planned(plan, frozenset(self._out_of_reach), self._duals)

    def let_down(self) -> set[str]:
        return {
            roster.id
            for roster in self._rosters
            if roster.id in self._counting_on_stays and roster.missing_kwh > KWH_TOLERANCE / 2
        }

    def _plan_round(self, rosters: Sequence[Roster]) -> None:
        """The shifts come first, from all that the stays could give, to learn how much of it is needed."""
        hoped = {
            roster: roster.as_on_shift(
                self._parking.most(roster.vehicle, roster.stay, roster.kwh), self._due_after_shift(roster)
            )
            for roster in rosters
        }
        is_hopeful = any(vehicle.initial_kwh > roster.kwh for roster, vehicle in hoped.items())
        planned = self._plan_shifts(hoped, _FIRST_TRY_SHARE if is_hopeful else 1.0)
        routes = {route.vehicle: route for route in planned.plan.routes}
        needs = {roster: _needed(vehicle, routes.get(roster.id)) for roster, vehicle in hoped.items()}
        stays = self._plan_stays(needs, planned.plan.routes)
        self._parts.settle([roster for roster in rosters if not roster.is_under_way], stays.values())
        for roster in rosters:
            roster.park(stays.get(roster.id))
        if any(
            not needs[roster] - _ROUNDING <= roster.kwh <= vehicle.initial_kwh + _ROUNDING
            for roster, vehicle in hoped.items()
        ):
            fleet = {roster: roster.as_on_shift(roster.kwh, each.end_kwh) for roster, each in hoped.items()}
            planned = self._plan_shifts(fleet, _FIRST_TRY_SHARE)
        self._adopt(rosters, planned)

    def _due_after_shift(self, roster: Roster) -> Kwh:
        """The part of `end_kwh` that cannot wait for the stay, and the way to a charger if work follows."""
        vehicle, shift = roster.vehicle, roster.shifts[0]
        if len(roster.shifts) == 1 or not vehicle.end:
            return vehicle.end_kwh
        due = vehicle.end_kwh
        if roster.id not in self._self_reliant:
            stay = Stay(vehicle.end, max(roster.free, shift.end), roster.shifts[1].start)
            due = self._parking.least_on_arrival(vehicle, stay)
            if due < vehicle.end_kwh:
                self._counting_on_stays.add(roster.id)
        if not self._parking.chargers_at(vehicle.end) and (
            self._outlook or any(each.latest > shift.end for each in self._open.values())
        ):
            way = self._parking.km_to_a_charger(vehicle.end) * vehicle.kwh_per_km
            if vehicle.reserve_kwh + way < vehicle.battery_kwh:
                due = max(due, vehicle.reserve_kwh + way)
        return due

    def _plan_shifts(self, fleet: dict[Roster, Vehicle], share: float) -> Planned:
        """Without the vehicles that have nothing to do."""
        by_hours = defaultdict(set)
        for roster in fleet:
            opens = -math.inf if roster.is_under_way else roster.stay.until
            by_hours[opens, roster.shifts[0].end].add(roster.id)
        offered, wanted = [], set[str]()
        late = self._outlook.may_be_late if self._outlook else {}
        for request in self._open.values():
            latest = last_chance(self._scenario, request) + late.get(request.id, 0.0)
            able = [
                ids if request.vehicle is None else {request.vehicle}
                for (opens, closes), ids in by_hours.items()
                if opens <= latest and request.pickup_time <= closes and _is_for(request, ids)
            ]
            if able:
                offered.append(request)
                wanted.update(*able)
        busy = {
            roster: vehicle
            for roster, vehicle in fleet.items()
            if roster.id in wanted
            or roster.is_under_way
            or roster.is_away
            or vehicle.initial_kwh < max(vehicle.end_kwh, vehicle.reserve_kwh) - _ROUNDING
        }
        if not busy:
            return Planned(Plan(), frozenset(), None)
        ends = min(roster.shifts[0].end for roster in fleet)
        later = sum(each.pickup_time > ends for each in self._open.values())
        later -= sum(each.pickup_time > ends for each in offered)
        return self._parts.on_shift(busy, offered, share * (1 + len(offered)) / (1 + len(offered) + later))

    def _plan_stays(self, needs: dict[Roster, Kwh], working: Sequence[Route]) -> dict[str, Route]:
        """Place by place. Charge for work that is only expected gives way to what is needed."""
        by_place: dict[tuple[Charger, ...], dict[Roster, Kwh]] = defaultdict(dict)
        for roster, need in needs.items():
            stay = roster.stay
            if stay.until > stay.since and (chargers := self._parking.chargers_at(stay.at)):
                by_place[chargers][roster] = max(need, roster.vehicle.end_kwh if roster.owes_end_kwh else 0.0)
        stays: dict[str, Route] = {}
        for chargers, levels in by_place.items():
            ample = {roster: max(level, self._for_expected_work(roster)) for roster, level in levels.items()}
            for aims in (ample, levels) if ample != levels else (levels,):
                fleet = {
                    roster: roster.as_parked(aim)
                    for roster, aim in aims.items()
                    if max(aim, roster.vehicle.reserve_kwh) > roster.kwh + _ROUNDING
                    or self._parking.pays_to_charge(roster.stay)
                }
                routes = self._parts.parked(fleet, chargers, [*working, *stays.values()]) if fleet else ()
                found = {route.vehicle: route for route in routes}
                if all(_final(each, found.get(each.id)) >= levels[each] - _ROUNDING for each in fleet):
                    break
            stays |= found
        return stays

    def _for_expected_work(self, roster: Roster) -> Kwh:
        """As much of it as costs no more now than it would during the shift."""
        if not self._outlook or not self._outlook.future_value.km_per_hour:
            return 0.0
        vehicle, shift = roster.vehicle, roster.shifts[0]
        ends = shift.end if self._scenario.end is None else min(shift.end, self._scenario.end)
        km = max(0.0, ends - shift.start) / HOUR * self._outlook.future_value.km_per_hour
        cheap = self._parking.most(
            vehicle, roster.stay, roster.kwh, self._parking.mean_price(roster.at, shift)
        )
        return min(cheap, vehicle.reserve_kwh + km * vehicle.kwh_per_km)

    def _adopt(self, rosters: Sequence[Roster], planned: Planned) -> None:
        plan = planned.plan
        routes, shortfalls = {route.vehicle: route for route in plan.routes}, defaultdict(list)
        for shortfall in plan.shortfalls:
            shortfalls[shortfall.vehicle].append(shortfall)
        self._parts.settle(rosters, plan.routes)
        self._duals = self._duals or planned.duals
        for roster in rosters:
            if roster.is_first and roster.id in planned.out_of_reach:
                self._out_of_reach.add(roster.id)
            roster.work(routes.get(roster.id), shortfalls[roster.id])
        for stop in (stop for route in plan.routes for stop in route.stops):
            if stop.kind in ("pickup", "dropoff") and stop.id in self._open:
                del self._open[stop.id]
                self._reasons.pop(stop.id, None)
        for why in plan.unserved:
            earlier = self._reasons.get(why.request, why)
            self._reasons[why.request] = max(earlier, why, key=lambda each: _BY_PROGRESS.index(each.reason))


def _is_for(request: Request, vehicles: Collection[str]) -> bool:
    return request.vehicle is None or request.vehicle in vehicles


def _final(roster: Roster, route: Route | None) -> Kwh:
    return route.stops[-1].arrive_kwh + route.stops[-1].charge_kwh if route else roster.kwh


def _needed(vehicle: Vehicle, route: Route | None) -> Kwh:
    """The least charge at the start with which `route` still holds."""
    if not route:
        return min(vehicle.initial_kwh, max(vehicle.end_kwh, vehicle.reserve_kwh))
    if vehicle.charge_curve and any(stop.kind == "charge" for stop in route.stops):
        return vehicle.initial_kwh  # its powers are those of these levels
    last = route.stops[-1]
    spare = min(stop.arrive_kwh for stop in route.stops) - vehicle.reserve_kwh
    return vehicle.initial_kwh - max(0.0, min(spare, last.arrive_kwh + last.charge_kwh - vehicle.end_kwh))
