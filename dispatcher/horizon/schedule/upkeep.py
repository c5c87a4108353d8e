"""Holding the days beyond the view against whatever has changed.

A duty goes through the checker once, and again only when it, its requests, its vehicle or the terms of its
day change. One that fails, or that no longer follows on from the day before, is planned again. So is a day
with a promise that is broken or late, whenever that day or the fleet changes.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from datetime import date
from typing import NamedTuple

from dispatcher.horizon import lifecycle
from dispatcher.horizon.book import Entry
from dispatcher.horizon.memory import Memory
from dispatcher.horizon.missed_vehicles import with_missed_vehicles_named
from dispatcher.horizon.schedule.calendar import end_of, start_of
from dispatcher.horizon.schedule.handover import first_misfit, first_outdated
from dispatcher.horizon.schedule.holding import WORTH_ANOTHER_VEHICLE, Hold, Made
from dispatcher.horizon.schedule.revising import FaultyPlanError, Reviser, promises_lost
from dispatcher.horizon.schedule.stretch import Stretch, edit_of
from dispatcher.horizon.schedule.validity import failing_the_checker, is_owed_by, may_hold
from dispatcher.horizon.schedule.work import is_work
from dispatcher.model.events import Alert, Duty, Edit, Revision
from dispatcher.model.plan import lateness_in, requests_in
from dispatcher.model.records import replace
from dispatcher.model.recurrence import Step, date_of
from dispatcher.model.scenario import Scenario
from dispatcher.model.units import DAY, Time

_MOST_BROUGHT_INTO_VIEW = 1000
"""No more promises than this are planned in each tick for the sake of a later one."""


class Mended(NamedTuple):
    alerts: list[Alert]
    needs_view: date | None = None
    """The work in view harms a promise of this day, so it has to be planned with that day in mind."""


class Upkeep:
    """It remembers only what it has verified, so a restart costs one pass of the checker and nothing else."""

    def __init__(self) -> None:
        self._verified: dict[tuple[str, date], object] = {}
        """Each vehicle's duties of a day have passed the checker on these grounds."""
        self._tried: dict[date, object] = {}
        """The broken and the late promises of each day could not be helped on these grounds."""
        self._outdated: dict[tuple[str, date], object] = {}
        """Each vehicle's outdated charges of a day could not be planned again on these grounds."""
        self._timezone = "UTC"
        self._lasting_terms: object = None
        self._general_terms: object = None
        self._terms: dict[date, object] = {}

    def mend(self, memory: Memory, reviser: Reviser, in_view: Container[str], *, may_widen: bool) -> Mended:
        """Bring the later days up to date in `memory`. `in_view` has the requests that the tick planned.

        If it `may_widen` the view, this stops at the first day that needs that.
        """
        world = reviser.worlds.at_present(memory)
        self._note_the_terms(memory, world)
        faulty = self._faulty(memory, reviser, world)
        loose = _loose_promises(memory, world, in_view)
        misfits: dict[date, set[str]] = defaultdict(set)
        for id in memory.schedule:
            if day := first_misfit(memory, id, world):
                misfits[day].add(id)
        alerts: list[Alert] = []
        while days := faulty.keys() | loose.keys() | misfits.keys():
            day = min(days)
            unsound = faulty.pop(day, set())
            vehicles = unsound | misfits.pop(day, set())
            offered = loose.pop(day, [])
            if not vehicles and self._tried.get(day) == self._grounds_of_day(memory, day, offered):
                continue
            try:
                stretch, made = self._replanned(memory, reviser, day, vehicles, offered)
            except FaultyPlanError as error:
                alerts.append(_left_as_it_was(day, error))
                continue
            harmed = (memory.book[id] for id in reviser.harmed_by(made, memory))
            is_upset = any(entry.vehicle in vehicles - unsound for entry in harmed)
            if may_widen and is_upset and _may_come_into_view(memory, day):
                return Mended(alerts, day)
            is_only_late = not vehicles and _requests_of(day, memory).issuperset(offered)
            if is_only_late and promises_lost(made, memory):
                self._tried[day] = self._grounds_of_day(memory, day, offered)
                continue
            vehicles |= {vehicle for id in offered if (vehicle := memory.book[id].vehicle)}
            edit = self._adopt(memory, stretch, made, vehicles, alerts)
            unserved = [why.request for why in made.planned.plan.unserved]
            late = [id for id in lateness_in(made.planned.plan) if _is_late(memory.book[id])]
            self._tried[day] = self._grounds_of_day(memory, day, [*unserved, *late])
            for revision in edit.revisions:
                if later := first_misfit(memory, revision.vehicle, world, after=day):
                    misfits[later].add(revision.vehicle)
        for id in list(memory.schedule):
            self._refresh_charges(memory, reviser, id, world, alerts)
        return Mended(alerts)

    def _refresh_charges(
        self, memory: Memory, reviser: Reviser, vehicle: str, world: Scenario, alerts: list[Alert]
    ) -> None:
        """Plan again each duty whose charges are out of date, unless a promise would suffer by that."""
        done = date.min
        while day := first_outdated(memory, vehicle, world.start, after=done):
            done = day
            grounds = self._grounds_of_day(memory, day, ())
            if self._outdated.get((vehicle, day)) == grounds:
                continue
            try:
                fit = reviser.fit(
                    memory,
                    Stretch((vehicle,), day, day),
                    lambda stretch: reviser.plan(memory, stretch, (), Hold(kept=memory.book.keys())),
                    lambda made: not reviser.harmed_by(made, memory),
                    also=(vehicle,),
                )
            except FaultyPlanError as error:
                alerts.append(_left_as_it_was(day, error))
                return
            if fit.edit:
                lifecycle.revise(memory, fit.edit)
            else:
                self._outdated[vehicle, day] = grounds

    def _replanned(
        self, memory: Memory, reviser: Reviser, day: date, vehicles: set[str], offered: Sequence[str]
    ) -> tuple[Stretch, Made]:
        """Plan a day of these vehicles alone if that keeps every promise, and else of the whole fleet."""
        fleet = tuple(id for id, state in memory.fleet.items() if state.available)
        orphans = [
            stop.id
            for id in sorted(vehicles.difference(fleet))
            for duty in memory.work_of(id).duties_between(day, day)
            for stop in duty.stops
            if stop.id and is_work(stop) and is_owed_by(id, stop.id, memory)
        ]
        if not offered and not orphans:
            stretch = Stretch(tuple(id for id in fleet if id in vehicles), day, day)
            made = reviser.plan(memory, stretch, (), Hold(kept=memory.book.keys()))
            if not reviser.harmed_by(made, memory):
                return stretch, made
        stretch = Stretch(fleet, day, day)
        return stretch, reviser.plan_holding_still(memory, stretch, [*offered, *orphans])

    def _adopt(
        self, memory: Memory, stretch: Stretch, made: Made, vehicles: set[str], alerts: list[Alert]
    ) -> Edit:
        edit = edit_of(stretch, made, memory, also=vehicles)
        written = {revision.vehicle for revision in edit.revisions}
        plan = with_missed_vehicles_named(made.planned.plan, memory)
        routes = tuple(route for route in plan.routes if route.vehicle in written)
        alerts += lifecycle.record(memory, replace(plan, routes=routes))
        out_of_service = (Revision(id, None, (stretch.last,)) for id in vehicles - written)
        for revision in (*edit.revisions, *out_of_service):
            memory.schedule[revision.vehicle] = memory.work_of(revision.vehicle).revised(revision)
            for duty in revision.duties:
                self._verified[revision.vehicle, duty.day] = self._grounds(memory, revision.vehicle, duty)
        return edit

    def _note_the_terms(self, memory: Memory, world: Scenario) -> None:
        """What has been learnt changes a little with each tick, so it is taken in once a day."""
        today = date_of(world.start, world.timezone)
        self._lasting_terms = today, tuple(memory.chargers.values()), memory.roads, world.end
        self._timezone = world.timezone
        general = self._lasting_terms, memory.traffic, dict(memory.tariffs)
        if general != self._general_terms:
            self._general_terms = general
            self._terms = {}
            self._verified = {key: grounds for key, grounds in self._verified.items() if key[1] >= today}
            self._outdated = {key: grounds for key, grounds in self._outdated.items() if key[1] >= today}
            self._tried = {day: grounds for day, grounds in self._tried.items() if day >= today}

    def _terms_of(self, memory: Memory, day: date) -> object:
        """Return all that bears on a day's duties, other than their own vehicles and requests."""
        if day not in self._terms:
            span = start_of(day, self._timezone) - DAY, end_of(day, self._timezone) + DAY
            closed = [
                [(step.since, step.days) for step in _in_force(steps, *span) if step.price_per_kwh is None]
                for steps in memory.tariffs.values()
            ]
            self._terms[day] = self._lasting_terms, _in_force(memory.traffic, *span), closed
        return self._terms[day]

    def _grounds(self, memory: Memory, vehicle: str, duty: Duty) -> object:
        entries = (memory.book.get(stop.id or "") for stop in duty.stops if is_work(stop))
        requests = [each and (each.request, each.told) for each in entries]
        return duty, memory.fleet[vehicle].vehicle, requests, self._terms_of(memory, duty.day)

    def _grounds_of_day(self, memory: Memory, day: date, offered: Iterable[str]) -> object:
        fleet = [
            (memory.fleet[id].vehicle, memory.work_of(id).duties_between(day, day))
            for id, state in memory.fleet.items()
            if state.available
        ]
        requests = {id: (memory.book[id].request, memory.book[id].promised) for id in offered}
        return fleet, requests, self._terms_of(memory, day)

    def _faulty(self, memory: Memory, reviser: Reviser, world: Scenario) -> dict[date, set[str]]:
        """Return the vehicles of each day whose duties are no longer valid in themselves."""
        faulty: dict[date, set[str]] = defaultdict(set)
        unverified: dict[date, dict[str, Duty]] = defaultdict(dict)
        for id, work in memory.schedule.items():
            days = set()
            for duty in work.duties:
                if duty.day in days or not may_hold(duty, id, memory):
                    faulty[duty.day].add(id)
                elif self._verified.get((id, duty.day)) != self._grounds(memory, id, duty):
                    unverified[duty.day][id] = duty
                days.add(duty.day)
        for day, duties in unverified.items():
            failed = failing_the_checker(duties, memory, reviser, world.start)
            if failed:
                faulty[day] |= failed
            for id in duties.keys() - failed:
                self._verified[id, day] = self._grounds(memory, id, duties[id])
        return faulty


def _left_as_it_was(day: date, error: FaultyPlanError) -> Alert:
    return Alert("plan_rejected", f"{error} The schedule of {day} stands as it was.")


def _in_force(steps: Sequence[Step], since: Time, until: Time) -> list[Step]:
    """Return the steps of a series that may hold at some time in that span."""
    dated = [step for step in steps if not step.days]
    before = [step for step in dated if step.since <= since]
    within = [step for step in dated if since < step.since < until]
    return [
        *(step for step in steps if step.days),
        *(replace(step, since=0.0) for step in before[-1:]),
        *within,
    ]


def _loose_promises(memory: Memory, world: Scenario, in_view: Container[str]) -> dict[date, list[str]]:
    """Return the promises of each day that neither the tick nor a duty holds, or that a duty is late for."""
    held: dict[tuple[str | None, str], date] = {
        (vehicle, id): duty.day
        for vehicle, work in memory.schedule.items()
        for duty in work.duties
        for id in requests_in(duty.stops)
    }
    loose = defaultdict(list)
    for id, entry in memory.book.items():
        is_promise = (entry.promised or entry.is_broken) and entry.is_to_fetch
        if not is_promise or id in in_view:
            continue
        if (entry.vehicle, id) not in held:
            loose[date_of(max(world.start, entry.as_told.due), world.timezone)].append(id)
        elif _is_late(entry):
            loose[held[entry.vehicle, id]].append(id)
    return loose


def _requests_of(day: date, memory: Memory) -> set[str]:
    duties = (duty for work in memory.schedule.values() for duty in work.duties_between(day, day))
    return {id for duty in duties for id in requests_in(duty.stops)}


def _is_late(entry: Entry) -> bool:
    return entry.promised and entry.late_s > WORTH_ANOTHER_VEHICLE


def _may_come_into_view(memory: Memory, day: date) -> bool:
    duties = (duty for work in memory.schedule.values() for duty in work.duties_between(None, day))
    return sum(len(requests_in(duty.stops)) for duty in duties) <= _MOST_BROUGHT_INTO_VIEW
