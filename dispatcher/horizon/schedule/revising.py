"""Planning a stretch of the schedule again, and seeing to it that the days after it still follow on."""

from collections.abc import Callable, Collection
from datetime import date
from typing import NamedTuple

from dispatcher.horizon import lifecycle
from dispatcher.horizon.memory import Memory
from dispatcher.horizon.rejection.blame import Rejection
from dispatcher.horizon.rejection.crashes import PlannerCrashError
from dispatcher.horizon.schedule.handover import first_misfit
from dispatcher.horizon.schedule.holding import Hold, Made, Planner, holding_still, planned_with
from dispatcher.horizon.schedule.stretch import Stretch, edit_of, situation_in
from dispatcher.horizon.standing import Standing
from dispatcher.horizon.worlds import Worlds
from dispatcher.model.events import Edit
from dispatcher.model.plan import lateness_in
from dispatcher.model.units import Seconds

_MOST_WIDENINGS = 2
_AS_LATE_AS_BEFORE: Seconds = 1.0


class FaultyPlanError(Exception):
    """The planner has failed on a stretch, or the checker has rejected its plan. Either is a bug."""

    def __init__(self, rejection: Rejection) -> None:
        super().__init__(
            f"A new plan was faulty, which is a bug in the planner. {rejection.violations[0].message}"
        )
        self.rejection = rejection


class Fit(NamedTuple):
    made: Made
    edit: Edit | None = None
    """This takes the plan into the schedule, with the later days that it changes. None rejects the plan."""
    harmed: Collection[str] = ()
    """These promises of later days could not be kept after the plan."""


class Reviser:
    """A reviser changes no memory. What it finds is an `Edit`, which the caller may apply."""

    def __init__(self, worlds: Worlds, planner: Planner, on_rejection: Callable[[Rejection], object]) -> None:
        self.worlds = worlds
        self._planner = planner
        self._on_rejection = on_rejection

    def plan(
        self, memory: Memory, stretch: Stretch, offered: Collection[str], hold: Hold, *, lenient: bool = False
    ) -> Made:
        """Return a checked plan of the stretch's own work and the `offered` requests."""
        part = situation_in(stretch, memory, self.worlds, offered, lenient=lenient)
        try:
            planned = planned_with(hold, self._planner, part, memory.book)
        except PlannerCrashError as crash:
            raise self._rejecting(Rejection(crash.made, memory.roads, crash.violations)) from crash
        made = Standing(part.scenario, part.outlook, planned.plan)
        if violations := made.verdict().violations:
            raise self._rejecting(Rejection(made, memory.roads, violations))
        return Made(part, planned)

    def _rejecting(self, rejection: Rejection) -> FaultyPlanError:
        self._on_rejection(rejection)
        return FaultyPlanError(rejection)

    def plan_holding_still(self, memory: Memory, stretch: Stretch, offered: Collection[str]) -> Made:
        """Plan the stretch with no request moved, no margin given up and nobody late, unless need be."""

        def plan_with(hold: Hold) -> Made:
            strict = self.plan(memory, stretch, offered, hold)
            if not promises_lost(strict, memory):
                return strict
            lenient = self.plan(memory, stretch, offered, hold, lenient=True)
            return min(strict, lenient, key=lambda made: len(promises_lost(made, memory)))

        return holding_still(plan_with, memory.book, has_news=False)

    def fit(
        self,
        memory: Memory,
        stretch: Stretch,
        plan: Callable[[Stretch], Made],
        is_acceptable: Callable[[Made], bool],
        also: Collection[str] = (),
    ) -> Fit:
        """Plan the stretch, and then each later day of its vehicles that no longer follows on.

        If that harms a promise, the stretch is planned again together with that promise's day. The edit
        has the vehicles whose requests change, and `also` these.
        """
        for _ in range(_MOST_WIDENINGS + 1):
            made = plan(stretch)
            if not is_acceptable(made):
                return Fit(made)
            edit, harmed, day = self._with_later_days(
                memory, stretch, edit_of(stretch, made, memory, also=also)
            )
            if not harmed:
                return Fit(made, edit)
            stretch = stretch._replace(last=day)
        return Fit(made, None, harmed)

    def harmed_by(self, made: Made, memory: Memory) -> set[str]:
        """Return the promises that a plan of later days leaves out, or makes later than they were."""
        late = lateness_in(made.planned.plan)
        later = {id for id, late_s in late.items() if late_s > memory.book[id].late_s + _AS_LATE_AS_BEFORE}
        return promises_lost(made, memory) | later

    def _with_later_days(self, memory: Memory, stretch: Stretch, edit: Edit) -> tuple[Edit, set[str], date]:
        """Extend an edit over the days that it upsets. Return it with any promises harmed, and their day."""
        vehicles = [each.vehicle for each in edit.revisions if memory.work_of(each.vehicle).duties]
        if not vehicles:
            return edit, set(), stretch.last
        trial = memory.copy()
        lifecycle.revise(trial, edit)
        world = self.worlds.at_present(memory)
        everything = Hold(kept=trial.book.keys())
        for vehicle in vehicles:
            done = stretch.last
            while day := first_misfit(trial, vehicle, world, after=done):
                own = Stretch((vehicle,), day, day)
                made = self.plan(trial, own, (), everything)
                harmed = self.harmed_by(made, trial)
                if harmed and not harmed <= self.harmed_by(self.plan(memory, own, (), everything), memory):
                    return edit, harmed, day
                more = edit_of(own, made, trial, also=own.vehicles)
                lifecycle.revise(trial, more)
                edit = edit.followed_by(more)
                done = day
        return edit, set(), stretch.last


def promises_lost(made: Made, memory: Memory) -> set[str]:
    """Return the requests that somebody counts on, and that a plan leaves out."""
    entries = (memory.book[why.request] for why in made.planned.plan.unserved)
    return {entry.request.id for entry in entries if entry.is_owed or entry.aboard}
