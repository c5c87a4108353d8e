"""Going through the rounds in time order: once to sketch the routes, and once more to add the stays."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dispatcher.model.plan import Plan, Route
from dispatcher.model.scenario import Request, Vehicle
from dispatcher.model.units import KWH_TOLERANCE, Kwh, Time
from dispatcher.planning.methods import Budget
from dispatcher.planning.pipeline import Planned
from dispatcher.planning.shifts.homeward import way_home
from dispatcher.planning.shifts.outcome import Outcome
from dispatcher.planning.shifts.parking import Stay
from dispatcher.planning.shifts.parts import charges_in
from dispatcher.planning.shifts.purchases import Target
from dispatcher.planning.shifts.roster import Roster
from dispatcher.planning.shifts.rota import Round
from dispatcher.planning.shifts.setting import Intent, Setting, share_of
from dispatcher.planning.shifts.stays import plan_stays
from dispatcher.planning.shifts.turns import ROUNDING, Turn, TurnId, needed_for

_REPLAN_SHARE = 0.5
"""A round that must be planned again gets this share of its time, and leaves the rest for the stays."""


class OutOfTimeError(Exception):
    """An attempt that is only meant to improve on a plan was given up at the deadline."""


class PlannedRound(NamedTuple):
    fleet: dict[str, Vehicle]
    """The vehicles as the round was planned for them."""
    offered: list[Request]
    planned: Planned

    def routes(self) -> dict[str, Route]:
        return {route.vehicle: route for route in self.planned.plan.routes}


class Sketch(NamedTuple):
    """The routes of all shifts, planned as if each stay gave all the charge that it could."""

    rounds: list[PlannedRound]
    turns: dict[str, list[Turn]]
    """The same routes by vehicle, for the electric vehicles that have `shifts`."""


class Rounds:
    """One pass through the rounds. Call either `sketch` or `complete`, and only once."""

    def __init__(self, setting: Setting, intent: Intent, give_up_at: float = math.inf) -> None:
        self._setting = setting
        self._intent = intent
        self._give_up = Budget(give_up_at)
        self._parking = setting.parking
        self._parts = setting.new_parts()
        self._rosters = setting.new_rosters(intent.ends_as_before)
        self.outcome = Outcome(setting)
        self._counting_on_stays: set[str] = set()
        self._first_offered_in = Counter(
            max(numbers[0], intent.not_before.get(id, 0))
            for id, numbers in setting.rota.rounds_for.items()
            if numbers
        )
        self._still_to_offer = self._first_offered_in.total()
        self._last_window = max((each.latest for each in setting.rota.requests), default=-math.inf)

    def sketch(self, budget: Budget) -> Sketch:
        sketch = Sketch([], defaultdict(list))
        for each, rosters in self._each_round():
            fleet = {roster: self._as_hoped(roster, each) for roster in rosters}
            planned = self._plan_shifts(each, fleet, budget)
            routes = planned.routes()
            for roster, vehicle in fleet.items():
                roster.kwh = vehicle.initial_kwh
                if roster.vehicle.shifts and not vehicle.on_fuel:
                    id = roster.id, each.number
                    turn = Turn(id, roster.stay, vehicle, routes.get(roster.id), roster.owed_kwh)
                    sketch.turns[roster.id].append(turn)
            sketch.rounds.append(planned)
            self._adopt(each, rosters, planned)
        return sketch

    def complete(self, sketch: Sketch, targets: Mapping[TurnId, Target], budget: Budget) -> Planned:
        """Plan the stays of a sketch. A round whose routes fail with the true charge is planned again."""
        unforeseen_until = -math.inf
        for each, rosters in self._each_round():
            own_targets = {roster: targets.get((roster.id, each.number), Target(0.0)) for roster in rosters}
            sketched = sketch.rounds[each.number]
            planned = self._complete_round(each, own_targets, sketched, unforeseen_until, budget)
            if planned is not sketched:
                charges = charges_in(planned.planned.plan.routes)
                unforeseen_until = max([unforeseen_until, *(stop.depart for stop in charges)])
            self._adopt(each, rosters, planned)
        return self.outcome.planned(list(self._rosters.values()))

    def let_down(self) -> frozenset[str]:
        """Return the vehicles that counted on a stay for their `end_kwh`, and did not get it."""
        return frozenset(
            id for id in self._counting_on_stays if self._rosters[id].missing_kwh > KWH_TOLERANCE / 2
        )

    def _each_round(self) -> Iterator[tuple[Round, list[Roster]]]:
        for each in self._setting.rota.rounds:
            if self._give_up.is_spent():
                raise OutOfTimeError
            self._parts.forget_before(min(roster.free for roster in self._rosters.values() if roster.shifts))
            self._still_to_offer -= self._first_offered_in[each.number]
            yield each, [self._rosters[id] for id in each.shifts]

    def _complete_round(
        self,
        each: Round,
        targets: dict[Roster, Target],
        sketched: PlannedRound,
        unforeseen_until: Time,
        budget: Budget,
    ) -> PlannedRound:
        """Plan a round's stays, and return the routes of its shifts."""
        hoped = {roster: self._as_hoped(roster, each) for roster in targets}
        wishes = {roster: min(target.start, hoped[roster].initial_kwh) for roster, target in targets.items()}
        for roster, target in targets.items():
            if target.end is not None:
                end_kwh = max(target.end, hoped[roster].end_kwh)
                hoped[roster] = roster.as_on_shift(max(roster.kwh, wishes[roster]), end_kwh)
        planned = sketched
        if not self._still_holds(each, sketched, hoped, unforeseen_until) or any(
            target.end is not None for target in targets.values()
        ):
            planned = self._plan_shifts(each, hoped, share_of(budget, _REPLAN_SHARE))

        routes = planned.routes()
        needs = {
            roster: needed_for(planned.fleet[roster.id], routes.get(roster.id), vehicle.end_kwh)
            for roster, vehicle in hoped.items()
        }
        stays = plan_stays(self._setting, self._parts, needs, wishes, list(routes.values()), budget)
        self._parts.settle([roster for roster in targets if not roster.is_under_way], stays.values())
        for roster in targets:
            roster.park(stays.get(roster.id))
        if all(
            need - ROUNDING <= roster.kwh <= planned.fleet[roster.id].initial_kwh + ROUNDING
            for roster, need in needs.items()
        ):
            return planned
        fleet = {roster: roster.as_on_shift(roster.kwh, vehicle.end_kwh) for roster, vehicle in hoped.items()}
        return self._plan_shifts(each, fleet, share_of(budget, _REPLAN_SHARE))

    def _still_holds(
        self, each: Round, sketched: PlannedRound, hoped: dict[Roster, Vehicle], unforeseen_until: Time
    ) -> bool:
        """Tell whether the sketched routes of a round can be driven after what the earlier rounds now do.

        The sketch knew nothing of the charges of rounds that were planned again, which last until
        `unforeseen_until`.
        """
        routes = sketched.routes()
        if sketched.offered != self._offered(each):
            return False
        if any(stop.arrive < unforeseen_until for stop in charges_in(routes.values())):
            return False
        for roster, vehicle in hoped.items():
            was = sketched.fleet[roster.id]
            if (was.start, was.shift_start, was.end_kwh) != (
                vehicle.start,
                vehicle.shift_start,
                vehicle.end_kwh,
            ):
                return False
            if needed_for(was, routes.get(roster.id), was.end_kwh) > vehicle.initial_kwh + ROUNDING:
                return False
        return True

    def _as_hoped(self, roster: Roster, each: Round) -> Vehicle:
        """Return the vehicle for its next shift, with all the charge that the stay before it could give."""
        most = self._parking.most(roster.vehicle, roster.stay, roster.kwh)
        due = max(self._due_after_shift(roster), self._intent.keeps.get((roster.id, each.number), 0.0))
        if former := roster.former_end:
            due = max(due, former.arrive_kwh - ROUNDING)
        return roster.as_on_shift(most, due)

    def _due_after_shift(self, roster: Roster) -> Kwh:
        """Return the part of `end_kwh` that cannot wait for the next stay.

        If work may follow and the end place has no charger, it is at least enough for the way to one.
        """
        vehicle, shift = roster.vehicle, roster.shifts[0]
        if len(roster.shifts) == 1 or not vehicle.end:
            return vehicle.end_kwh
        due = vehicle.end_kwh
        if roster.id not in self._intent.self_reliant:
            stay = Stay.of(vehicle, vehicle.end, max(roster.free, shift.end), roster.next_owed)
            due = self._parking.least_on_arrival(vehicle, stay)
            if due < vehicle.end_kwh:
                self._counting_on_stays.add(roster.id)
        work_may_follow = bool(self._setting.outlook) or self._last_window > shift.end
        if work_may_follow and not self._parking.chargers_at(vehicle.end):
            way = self._parking.km_to_a_charger(vehicle.end) * vehicle.kwh_per_km
            if vehicle.reserve_kwh + way < vehicle.battery_kwh:
                due = max(due, vehicle.reserve_kwh + way)
        return due

    def _offered(self, each: Round) -> list[Request]:
        return [
            request
            for request in each.requests
            if request.id not in self.outcome.served_in and not self._is_held_back(request, each)
        ]

    def _is_held_back(self, request: Request, each: Round) -> bool:
        return self._intent.not_before.get(request.id, 0) > each.number

    def _plan_shifts(self, each: Round, fleet: dict[Roster, Vehicle], budget: Budget) -> PlannedRound:
        """Plan a round's shifts in its share of the budget. Vehicles with nothing to do are left out."""
        offered = self._offered(each)
        ids = {request.id for request in offered}
        busy = {
            roster: vehicle
            for roster, vehicle in fleet.items()
            if not ids.isdisjoint(each.wanted_for[roster.id])
            or roster.is_under_way
            or roster.is_away
            or vehicle.initial_kwh < max(vehicle.end_kwh, vehicle.reserve_kwh) - ROUNDING
        }
        planned = Planned(Plan(), frozenset(), None)
        if busy:
            planned = self._parts.on_shift(busy, offered, share_of(budget, self._share(each, offered)))
        if self._intent.going_home:
            planned = self._with_ways_home(planned, fleet)
        return PlannedRound({roster.id: vehicle for roster, vehicle in fleet.items()}, offered, planned)

    def _share(self, each: Round, offered: Sequence[Request]) -> float:
        """Share the time by the number of requests. Half of those that can wait are expected to do so."""
        can_wait = sum(self._setting.rota.rounds_for[request.id][-1] > each.number for request in offered)
        return (1 + len(offered)) / (1 + len(offered) + self._still_to_offer + can_wait / 2)

    def _with_ways_home(self, planned: Planned, fleet: dict[Roster, Vehicle]) -> Planned:
        idle = self._intent.going_home - {route.vehicle for route in planned.plan.routes}
        ways = (way_home(self._setting.scenario, vehicle) for vehicle in fleet.values() if vehicle.id in idle)
        routes = (*planned.plan.routes, *(way for way in ways if way))
        return planned._replace(plan=replace(planned.plan, routes=routes))

    def _adopt(self, each: Round, rosters: Sequence[Roster], planned: PlannedRound) -> None:
        plan = planned.planned.plan
        held_back = [request for request in each.requests if self._is_held_back(request, each)]
        self.outcome.add(each.number, rosters, planned.planned, held_back)
        self._parts.settle(rosters, plan.routes)
        routes = planned.routes()
        shortfalls = defaultdict(list)
        for shortfall in plan.shortfalls:
            shortfalls[shortfall.vehicle].append(shortfall)
        for roster in rosters:
            roster.work(routes.get(roster.id), shortfalls[roster.id])
