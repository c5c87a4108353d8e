"""The planner as the horizon calls it, for one tick or one answer."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from dispatcher.horizon import good_sense
from dispatcher.horizon.book import Entry
from dispatcher.horizon.rejection.blame import Rejection
from dispatcher.horizon.rejection.crashes import PlannerCrashError
from dispatcher.horizon.schedule.holding import Planner
from dispatcher.horizon.standing import Standing
from dispatcher.model.errors import InputError
from dispatcher.model.scenario import Scenario
from dispatcher.model.units import Seconds
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.planner import Planned

_MOST_CALLS_KEPT = 32
_SEARCH_WITHOUT_NEWS = 0.1
"""A tick in which nothing has happened gets this share of the usual search."""
_UNPLACED_FOR_A_WHOLE_SEARCH = 0.15
"""A tick with bookings gets all of the usual search if about this share of its requests lack a vehicle."""


class Planners:
    def __init__(
        self,
        make_plan: Callable[..., Planned],
        time_limit: Seconds | None,
        on_rejection: Callable[[Rejection], object],
    ) -> None:
        self._make_plan = make_plan
        self._time_limit = time_limit
        self._on_rejection = on_rejection
        self._calls: deque[Standing] = deque(maxlen=_MOST_CALLS_KEPT)

    @property
    def quick(self) -> Planner:
        """This planner does the usual, fixed amount of work."""
        return partial(self._plan, time_limit=self._time_limit, uses_it_all=False)

    def for_a_tick(self, entries: Sequence[Entry], *, has_other_news: bool, uses_it_all: bool) -> Planner:
        """Return the planner for a tick's first plan, which has these requests in view.

        The routes that stand have been searched already. If a few bookings are all the news, and few
        requests are without a vehicle, the search is as much shorter.
        """
        new, in_view = sum(entry.is_new for entry in entries), len(entries)
        if uses_it_all:
            return partial(self._plan, time_limit=self._time_limit, uses_it_all=True)
        planner = good_sense.settling(self._plan, self._time_limit, new, in_view)
        if has_other_news:
            return planner
        unplaced = new
        if new:
            unplaced += sum(bool(each.why_not and each.why_not.reason == "fleet_busy") for each in entries)
        share = min(1.0, _SEARCH_WITHOUT_NEWS + unplaced / (_UNPLACED_FOR_A_WHOLE_SEARCH * max(1, in_view)))
        return lambda scenario, outlook: planner(scenario, replace(outlook, share=share * outlook.share))

    def report(self, rejection: Rejection) -> None:
        """Hand a rejected plan on with what the planner was really given, so that it can be made again.

        That differs from the situation where requests were pinned or windows cut.
        """
        routes = rejection.made.plan.routes
        made = next((call for call in self._calls if call.plan.routes == routes), None)
        if made and (violations := made.verdict().violations):
            rejection = Rejection(made, rejection.roads, violations)
        self._on_rejection(rejection)

    def _plan(
        self, scenario: Scenario, outlook: Outlook, time_limit: Seconds | None, **options: Any
    ) -> Planned:
        try:
            planned = self._make_plan(scenario, outlook, time_limit, **options)
        except InputError:
            raise
        except Exception as error:
            trial = partial(self._make_plan, time_limit=time_limit, uses_it_all=False)
            raise PlannerCrashError(error, scenario, outlook, trial) from error
        self._calls.append(Standing(scenario, outlook, planned.plan))
        return planned
