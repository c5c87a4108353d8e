"""The rolling horizon: tell it what happens, and ask it for a plan each step, or for a caller's answer."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain
from typing import NamedTuple

from dispatcher.horizon import good_sense, granting, lifecycle, partial_replan, troubles
from dispatcher.horizon.alerts import Trouble
from dispatcher.horizon.answers import Answer, Consequences, DaySheet, Granted, Supposition, Wishes
from dispatcher.horizon.applying import apply_event
from dispatcher.horizon.evidence.presumption import Patience, Presumer
from dispatcher.horizon.logbook.writing_up import write_up
from dispatcher.horizon.look_ahead.view import InView, View
from dispatcher.horizon.memory import Memory
from dispatcher.horizon.planners import Planners
from dispatcher.horizon.rejection.blame import Rejection
from dispatcher.horizon.rejection.crashes import PlannerCrashError
from dispatcher.horizon.schedule.effects import effects_between
from dispatcher.horizon.schedule.holding import Hold, planned_with, relied_on
from dispatcher.horizon.schedule.revising import Reviser
from dispatcher.horizon.schedule.upkeep import Upkeep
from dispatcher.horizon.seating import Seating, regulars_at_risk, sheet_with_the_regulars
from dispatcher.horizon.standing import Standing
from dispatcher.horizon.virtual_depot import Situation
from dispatcher.horizon.whole_replan import WholeReplan
from dispatcher.horizon.worlds import Worlds
from dispatcher.model import records
from dispatcher.model.events import Alert, Event, Outcome
from dispatcher.model.plan import Plan, Route
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.series import without_the_past
from dispatcher.model.trips import Usage
from dispatcher.model.units import HOUR, Seconds, Time
from dispatcher.planning.outlook import Duals
from dispatcher.planning.planner import Planned, collector_paused, make_plan

Troubles = dict[Trouble, Alert | None]
"""Each trouble that holds now has its latest wording here. None leaves an open alert as it is."""

_SERIES_KEPT: Seconds = 24 * HOUR


@dataclass(frozen=True)
class Tick:
    scenario: Scenario
    """This is what was planned: the requests in view, and each vehicle from where it is next free.

    After a partial re-plan, the start and the other vehicles are as they were in the last whole one. After a
    rejected plan, it lacks the vehicles and requests that were set aside.
    """
    plan: Plan
    routes: Mapping[str, Route] | None
    """These are the orders for each vehicle in service, or None if the last orders stand for all."""
    outcomes: tuple[Outcome, ...]
    alerts: tuple[Alert, ...]
    promised: tuple[str, ...]
    """These requests have become promised in this tick."""
    usage: tuple[Usage, ...] = ()
    """The vehicles that have logbooks have used this much since the last tick."""


class _Replanned(NamedTuple):
    made: Standing
    alerts: list[Alert]
    troubles: Troubles | None = None
    """Only a whole plan finds these."""
    is_adopted: bool = True


class Horizon:
    def __init__(
        self,
        scenario: Scenario,
        patience: Patience | None = None,
        listening_since: Time = 0.0,
        on_rejection: Callable[[Rejection], object] = lambda rejection: None,
    ) -> None:
        """Without `patience`, nothing is presumed of any vehicle.

        `on_rejection` is called with each plan that the checker rejects, so that the caller can keep it.
        """
        self.memory = Memory.at_start(scenario)
        self._scenario = replace(
            scenario, requests=(), warnings=(), repeating_tariffs={}, repeating_traffic=()
        )
        self._patience = patience
        self._listening_since = listening_since
        self._on_rejection = on_rejection
        self._network = scenario.network
        # A restart does without these, and plans the whole fleet from cold.
        self._view = View()
        self._upkeep = Upkeep()
        self._seating = Seating()
        self._duals: Duals | None = None
        self._standing: Standing | None = None
        self._then = self.memory

    @property
    def open_requests(self) -> int:
        """The number of requests that still wait for a vehicle.

        A delivery that has no deadline and that nobody can take is not counted, since it would wait for ever.
        """
        return sum(
            not (entry.aboard or (entry.why_not and entry.request.latest == math.inf))
            for entry in self.memory.book.values()
        )

    def apply(self, event: Event) -> list[Outcome]:
        return apply_event(self.memory, self._scenario, event)

    @collector_paused()
    def quote(
        self,
        request: Request,
        now: Time,
        time_limit: Seconds | None = None,
        *,
        with_alternatives: bool = True,
    ) -> Answer:
        """Answer a caller yes or no. This books nothing: to make the promise, apply the answer's events."""
        reviser = self._reviser(now, time_limit)
        return granting.quote(request, self.memory, reviser, with_alternatives=with_alternatives)

    @collector_paused()
    def grant(self, wishes: Wishes, now: Time, time_limit: Seconds | None = None) -> Granted:
        """Answer standing orders, or several bookings. Like a quote, this books nothing."""
        return granting.grant(wishes, self.memory, self._reviser(now, time_limit))

    @collector_paused()
    def day(self, day: date, now: Time, time_limit: Seconds | None = None) -> DaySheet:
        """Return the routes of one date, with every booking of that date. This changes nothing."""
        return sheet_with_the_regulars(day, self.memory, self._reviser(now, time_limit))

    def what_if(self, change: Supposition, now: Time, time_limit: Seconds | None = None) -> Consequences:
        """Return what a change would do, by planning once with it and once without. This changes nothing."""
        events = list(change.events)
        answer: Answer | Granted | None = None
        if isinstance(change.to_confirm, Wishes):
            answer = self.grant(change.to_confirm, now, time_limit)
            events += answer.events
        elif change.to_confirm:
            answer = self.quote(change.to_confirm, now, time_limit)
            if answer.confirmed:
                events += [*answer.regulars, answer.confirmed]
        if not events:
            return Consequences({}, answer)
        regulars = regulars_at_risk(events, self.memory, self._reviser(now, time_limit))
        unchanged, changed = self._twin(), self._twin()
        for event in regulars:
            unchanged.apply(event)
        for event in (*regulars, *events):
            changed.apply(event)
        for twin in (unchanged, changed):
            twin.tick(now, time_limit, may_be_partial=False)
        effects = effects_between(unchanged.memory.book, changed.memory.book)
        # Nobody counts on the vehicle of a ride that has not been booked yet.
        felt = {id: effect for id, effect in effects.items() if effect != "moved" or id in self.memory.book}
        return Consequences(felt, answer)

    def _twin(self) -> "Horizon":
        twin = copy.copy(self)
        twin.memory = self.memory.copy()
        twin._seating = Seating()
        return twin

    @collector_paused()
    def tick(
        self,
        now: Time,
        time_limit: Seconds | None = None,
        *,
        uses_it_all: bool = False,
        may_be_partial: bool = True,
    ) -> Tick:
        """Plan from `now`, and adopt the plan if the checker passes it.

        Unless the tick `uses_it_all`, the time limit is only a backstop, so the same events give the same
        plans.
        """
        memory = self.memory
        self._forget_the_past(now)
        worlds = self._worlds_at(now)
        world = worlds.at_present(memory)
        lifecycle.set_off(memory, now)
        promised = list(lifecycle.promise(memory, world))
        news = list(self._catch_up(world))
        usage = tuple(write_up(memory, world))
        alerts = [each for each in news if isinstance(each, Alert)]
        alerts += self._seating.seat(memory, self._reviser(now, time_limit))
        view = self._view.of(memory, world)

        planners = Planners(make_plan, time_limit, self._on_rejection)
        replanned = None
        if may_be_partial and self._may_stand(now):
            replanned = self._replan_part(view, worlds, planners, alerts)
        if not replanned:
            self._learn(worlds.forecast(memory, now, now))
            replanned = self._replan_all_days(view, worlds, planners, uses_it_all=uses_it_all)
        alerts += replanned.alerts
        found = replanned.troubles
        if found is None:  # Only a new plan of the whole fleet can show that one of these troubles is over.
            found = {each: None for each in memory.troubles if each[1] in troubles.FOUND_BY_A_WHOLE_PLAN}
        routes = None
        if replanned.is_adopted:
            promised += lifecycle.promise(memory, world)
            alerts += lifecycle.notice_moves(memory, world)
            good_sense.note_idleness(memory, world)
            self._then = memory.copy()
            routes = {id: Route(id, state.stops) for id, state in memory.fleet.items() if state.available}
        outcomes = tuple(each for each in news if isinstance(each, Outcome))
        made = replanned.made
        raised = self._raise(alerts, found, worlds.at_present(memory))
        return Tick(made.scenario, made.plan, routes, outcomes, raised, tuple(promised), usage)

    def _worlds_at(self, now: Time) -> Worlds:
        self._network = self._network.changed(self.memory.roads)
        return Worlds(records.replace(self._scenario, network=self._network), now)

    def _reviser(self, now: Time, time_limit: Seconds | None) -> Reviser:
        planners = Planners(make_plan, time_limit, self._on_rejection)
        return Reviser(self._worlds_at(now), planners.quick, planners.report)

    def _may_stand(self, now: Time) -> bool:
        return bool(self._standing and partial_replan.may_stand(self._standing, self._then, self.memory, now))

    def _replan_part(
        self, view: InView, worlds: Worlds, planners: Planners, alerts: list[Alert]
    ) -> _Replanned | None:
        """Amend the standing plan and adopt it, or return None if the whole fleet has to be planned."""
        standing = self._standing
        memory = self.memory
        assert standing
        world = worlds.with_requests(memory, view.requests)
        changed = partial_replan.with_news(self._then, memory)
        changed |= {each.vehicle for each in alerts if each.vehicle}
        part = partial_replan.part_to_plan(standing, memory, world, changed)
        if not part or any(work.duties_between(None, view.last_day) for work in memory.schedule.values()):
            return None
        try:
            planned = planned_with(Hold(relied_on(memory.book)), planners.quick, part, memory.book)
        except PlannerCrashError:  # A plan of the whole fleet knows how to do without what is at fault.
            return None
        if not partial_replan.is_enough(part, planned):
            return None
        alone = Standing(part.scenario, part.outlook, planned.plan)
        if violations := alone.verdict().violations:
            planners.report(Rejection(alone, memory.roads, violations))
            return None
        made = partial_replan.with_part(standing, world, part, planned.plan)
        if not made.verdict().valid:
            return None
        self._standing = made
        return _Replanned(made, self._adopt(made, part, planned))

    def _replan_all_days(
        self, view: InView, worlds: Worlds, planners: Planners, *, uses_it_all: bool
    ) -> _Replanned:
        """Plan what is in view, and hold the later days against the result.

        If that harms a later promise, all is done again with that promise in view.
        """
        memory = self.memory
        before = memory.copy()
        reviser = Reviser(worlds, planners.quick, planners.report)
        may_widen = True
        while True:
            replanned = self._replan_whole(view, worlds, planners, uses_it_all=uses_it_all)
            if not replanned.is_adopted:
                return replanned
            in_view = {request.id for request in view.requests}
            mended = self._upkeep.mend(memory, reviser, in_view, may_widen=may_widen)
            if not mended.needs_view:
                return replanned._replace(alerts=replanned.alerts + mended.alerts)
            vars(memory).update(vars(before))
            view = self._view.of(memory, worlds.at_present(memory), mended.needs_view)
            uses_it_all = False
            may_widen = False

    def _replan_whole(
        self, view: InView, worlds: Worlds, planners: Planners, *, uses_it_all: bool
    ) -> _Replanned:
        """Plan every vehicle's work in view. If no plan passes the checker, nothing is adopted."""
        memory = self.memory
        world = worlds.with_requests(memory, view.requests)
        entries = [memory.book[request.id] for request in view.requests]
        has_new_day = any(work.duties_between(None, view.last_day) for work in memory.schedule.values())
        is_found = any(was.lost and not memory.fleet[id].lost for id, was in self._then.fleet.items())
        has_other_news = memory.has_news or is_found
        has_news = has_other_news or any(entry.is_new for entry in entries)
        replan = WholeReplan(self._then, memory, world, self._duals, has_news=has_news)
        # A day that comes into view is searched in full, but is no reason for a request to change vehicle.
        planner = planners.for_a_tick(
            entries, has_other_news=has_other_news or has_new_day, uses_it_all=uses_it_all
        )
        checked, alert = replan.run(planner, planners.quick)
        for rejection in replan.rejections:
            planners.report(rejection)
        alerts = [alert] if alert else []
        if not checked:
            self._standing = self._duals = None
            return _Replanned(replan.rejections[0].made, alerts, is_adopted=False)

        whole, planned, last_orders = checked
        made = Standing(whole.scenario, whole.outlook, planned.plan)
        self._duals = planned.duals
        # A plan that lacks some vehicles cannot be amended, since they must be tried again.
        self._standing = None if alert else made
        memory.has_news = bool(alert)
        memory.future_value = whole.outlook.future_value
        if not alert:  # Such a plan says little of the demand, too.
            memory.demand_history = memory.demand_history.after_plan(
                made.scenario, made.plan, not memory.plans
            )
        for id, entry in memory.book.items():
            if entry.rescue or id in whole.rescues:
                memory.book[id] = replace(entry, rescue=whole.rescues.get(id))
        alerts += self._adopt(made, whole, planned, last_orders)
        for id, work in memory.schedule.items():
            memory.schedule[id] = work.after_orders(view.last_day)
        return _Replanned(made, alerts, _by_trouble(troubles.of_plan(memory, world, planned, whole.fixed)))

    def _adopt(
        self, made: Standing, situation: Situation, planned: Planned, last_orders: tuple[Route, ...] = ()
    ) -> list[Alert]:
        """Write a checked plan into the memory. `planned` is the part of `made` that is new."""
        memory = self.memory
        alerts = list(lifecycle.record(memory, planned.plan))
        memory.fleet |= situation.following(planned)
        for id in situation.fleet.keys() & memory.schedule.keys():
            memory.schedule[id] = memory.schedule[id].after_orders()
        for stops in situation.fixed.values():
            if len(stops) > 1:
                lifecycle.retime(memory, stops)
        memory.site_peaks = memory.site_peaks.after_plan(made.scenario, (*made.plan.routes, *last_orders))
        memory.plans += 1
        return alerts

    def _raise(self, alerts: list[Alert], found: Troubles, world: Scenario) -> tuple[Alert, ...]:
        """Open an alert for each piece of news and each trouble that has begun, and return them.

        The alert of a rejected plan is returned but not stored, since it lasts only until the next good plan.
        """
        memory = self.memory
        found |= _by_trouble(troubles.of_the_moment(memory, world))
        begun = (alert for trouble, alert in found.items() if alert and trouble not in memory.troubles)
        news = chain((each for each in alerts if each.kind != "plan_rejected"), begun)
        memory.alerts, raised = memory.alerts.after_tick(world.start, news, found)
        memory.troubles = frozenset(found)
        return (*raised, *(each for each in alerts if each.kind == "plan_rejected"))

    def _forget_the_past(self, now: Time) -> None:
        memory = self.memory
        memory.traffic = without_the_past(memory.traffic, now - _SERIES_KEPT)
        memory.tariffs = {
            name: without_the_past(steps, now - _SERIES_KEPT) for name, steps in memory.tariffs.items()
        }
        memory.taken = {id: until for id, until in memory.taken.items() if until > now}
        memory.site_peaks = memory.site_peaks.at(now, self._scenario.timezone)
        for id, state in memory.fleet.items():
            if state.vehicle.shifts:
                memory.fleet[id] = state.in_its_shift(now, self._scenario.timezone)

    def _learn(self, forecast: Scenario) -> None:
        memory = self.memory
        if memory.measurements or memory.calibration.power:
            vehicles = {id: state.vehicle for id, state in memory.fleet.items()}
            memory.calibration = memory.calibration.after(memory.measurements, forecast, vehicles)
            memory.measurements = ()
            for id, factor in memory.calibration.consumption_factors(memory.fleet).items():
                if factor != memory.fleet[id].consumption_factor:
                    memory.fleet[id] = records.replace(memory.fleet[id], consumption_factor=factor)

    def _catch_up(self, world: Scenario) -> Iterator[Outcome | Alert]:
        """Settle what the passing of time has decided."""
        if self._patience:
            presumer = Presumer(self.memory, world, self._patience, self._listening_since)
            for id in list(self.memory.fleet):
                yield from presumer.catch_up(id)
        yield from lifecycle.close_expired(self.memory, world)


def _by_trouble(alerts: Iterator[Alert]) -> Troubles:
    return {alert.trouble: alert for alert in alerts if alert.trouble}
