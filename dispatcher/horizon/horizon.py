"""The rolling horizon: tell it what happens, and ask it for a plan each time step."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

from dispatcher.horizon import book, partial_replan
from dispatcher.horizon.memory import Memory
from dispatcher.horizon.overnight import left_to_the_night
from dispatcher.horizon.partial_replan import Standing
from dispatcher.horizon.presumption import Presumer
from dispatcher.horizon.virtual_depot import Situation, situation_of
from dispatcher.model.check import Violation, check
from dispatcher.model.events import Alert, Event, Outcome
from dispatcher.model.plan import Plan, Route, Stop
from dispatcher.model.scenario import Scenario
from dispatcher.model.series import from_then_on
from dispatcher.model.units import HOUR, KWH_TOLERANCE, Seconds, Time
from dispatcher.planning.outlook import Duals, Outlook
from dispatcher.planning.planner import Planned, collector_paused, make_plan

Planner = Callable[[Scenario, Outlook], Planned]

_SERIES_KEPT: Seconds = 24 * HOUR


@dataclass(frozen=True)
class Tick:
    scenario: Scenario
    """What was planned: the requests within the horizon, and each vehicle from where it is next free.

    In an amended plan, the start and the other vehicles are as they were when it was first made.
    """
    plan: Plan
    routes: Mapping[str, Route] | None
    """The orders for each vehicle in service, with the ride aboard. None if the last orders stand."""
    outcomes: tuple[Outcome, ...]
    alerts: tuple[Alert, ...]


class Horizon:
    def __init__(self, scenario: Scenario, silent_after: Seconds | None = None) -> None:
        """With `silent_after`, reports may be lost: a vehicle unheard for so long follows its plan."""
        self.memory = Memory.at_start(scenario)
        self._scenario, self._silent_after = replace(scenario, requests=(), warnings=()), silent_after
        self._network = scenario.network
        # A restart does without these, and plans the whole fleet from cold.
        self._duals: Duals | None = None
        self._standing: Standing | None = None
        self._then = self.memory

    @property
    def open_requests(self) -> int:
        return sum(not entry.aboard for entry in self.memory.book.values())

    def apply(self, event: Event) -> list[Outcome]:
        return self.memory.apply(self._scenario, event)

    @collector_paused()
    def tick(
        self,
        now: Time,
        time_limit: Seconds | None = None,
        *,
        uses_it_all: bool = False,
        may_be_partial: bool = True,
    ) -> Tick:
        """Unless it `uses_it_all`, the time limit is a backstop: the same events then give the same plans."""
        world = self._world_at(now)
        news = list(self._catch_up(world))
        outcomes = tuple(each for each in news if isinstance(each, Outcome))
        alerts = [each for each in news if isinstance(each, Alert)]
        world = replace(world, requests=book.in_view(self.memory.book, world))
        planner = partial(make_plan, time_limit=time_limit, uses_it_all=False)
        made = self._replan_part(world, planner, alerts) if may_be_partial else None
        made = made or self._replan(world, partial(planner, uses_it_all=uses_it_all), alerts)
        routes = None
        if self._standing is made:
            routes = {
                each.id: Route(each.id, self.memory.fleet[each.id].stops) for each in made.scenario.vehicles
            }
        return Tick(made.scenario, made.plan, routes, outcomes, tuple(alerts))

    def _replan_part(self, world: Scenario, planner: Planner, alerts: list[Alert]) -> Standing | None:
        """None if that will not do."""
        standing, memory = self._standing, self.memory
        if not standing or not partial_replan.may_stand(standing, self._then, memory, world.start):
            return None
        changed = partial_replan.with_news(self._then, memory) | {
            each.vehicle for each in alerts if each.vehicle
        }
        if not (part := partial_replan.part_to_plan(standing, memory, world, changed)):
            return None
        if not partial_replan.is_enough(part, planned := planner(part.scenario, part.outlook)):
            return None
        if _violations(made := partial_replan.with_part(standing, world, part, planned.plan)):
            return None
        alerts += self._adopt(made, part, planned)
        return made

    def _replan(self, world: Scenario, planner: Planner, alerts: list[Alert]) -> Standing:
        whole = self._whole_fleet(world)
        planned = planner(whole.scenario, whole.outlook)
        made, self._duals = Standing(whole.scenario, whole.outlook, planned.plan), planned.duals
        if violations := _violations(made):
            fault = violations[0].message
            alerts.append(Alert("plan_rejected", f"The last plan stands. The new one is faulty: {fault}"))
        else:
            self.memory.demand_history = self.memory.demand_history.after_plan(made.scenario, made.plan)
            troubles = self._new_troubles(planned, whole.fixed)
            alerts += [*self._adopt(made, whole, planned), *troubles]
        return made

    def _whole_fleet(self, world: Scenario) -> Situation:
        memory = self.memory
        whole = situation_of(memory, world, (vehicle.id for vehicle in world.vehicles))
        scenario, outlook = whole.scenario, replace(whole.outlook, duals=self._duals)
        if world.dispatch.looks_ahead:
            scenario = left_to_the_night(scenario)
            outlook = replace(outlook, future_value=memory.demand_history.future_value(scenario))
        return whole._replace(scenario=scenario, outlook=outlook)

    def _adopt(self, made: Standing, situation: Situation, planned: Planned) -> list[Alert]:
        """`planned` is the part of `made` that is new."""
        memory = self.memory
        alerts = list(book.record(memory.book, planned.plan))
        book.promise(memory.book, situation.scenario, situation.scenario.start)
        memory.fleet |= situation.following(planned)
        memory.site_peaks, memory.plans = (
            memory.site_peaks.after_plan(made.scenario, made.plan),
            memory.plans + 1,
        )
        self._standing, self._then = made, memory.copy()
        return alerts

    def _world_at(self, now: Time) -> Scenario:
        """The scenario as the feeds have corrected it."""
        memory = self.memory
        memory.traffic = from_then_on(memory.traffic, now - _SERIES_KEPT)
        memory.tariffs = {
            name: from_then_on(steps, now - _SERIES_KEPT) for name, steps in memory.tariffs.items()
        }
        memory.taken = {id: until for id, until in memory.taken.items() if until > now}
        memory.site_peaks = memory.site_peaks.at(now, self._scenario.timezone)
        self._network = self._network.changed(memory.roads)
        return replace(
            self._scenario,
            network=self._network,
            start=now,
            end=self._scenario.end if memory.called_off is None else memory.called_off,
            vehicles=tuple(state.vehicle for state in memory.fleet.values() if state.available),
            chargers=tuple(each.charger for each in memory.chargers.values() if each.available),
            sites=tuple(map(memory.site_peaks.reading, self._scenario.sites)),
            tariffs=dict(memory.tariffs),
            traffic=memory.traffic,
        )

    def _catch_up(self, world: Scenario) -> Iterator[Outcome | Alert]:
        """Settle what the passing of time has decided."""
        memory = self.memory
        book.promise(memory.book, world, world.start)
        if self._silent_after is not None:
            presumer = Presumer(memory, world, self._silent_after)
            for id in list(memory.fleet):
                yield from presumer.catch_up(id)
        yield from book.close_expired(memory.book, world, world.start)

    def _new_troubles(self, planned: Planned, fixed: Mapping[str, tuple[Stop, ...]]) -> list[Alert]:
        """A trouble raises one alert when it begins, not one a tick."""
        troubles: dict[tuple[str, str], Alert] = {
            (each.vehicle, each.rule): Alert("shortfall", each.detail, each.vehicle)
            for each in planned.plan.shortfalls
        }
        for id in sorted(planned.out_of_reach):
            troubles[id, "reach"] = Alert(
                "out_of_reach", f"{id} will have no charger in reach above its reserve.", id
            )
        for id in self.memory.taken:
            message = f"Strangers hold the plugs of {id}. Nobody is planned to plug in there for a while."
            troubles[id, "plugs"] = Alert("plug_taken", message)
        for id, state in self.memory.fleet.items():
            if state.aboard and (why := self._ride_in_trouble(fixed.get(id))):
                message = f"{id} has {state.aboard.id} aboard, and {why}. Send help."
                troubles[id, "ride"] = Alert("ride_stuck", message, id, state.aboard.id)
        known, self.memory.troubles = self.memory.troubles, frozenset(troubles)
        return [alert for key, alert in troubles.items() if key not in known]

    def _ride_in_trouble(self, stops: tuple[Stop, ...] | None) -> str | None:
        if not stops:
            return "is out of service"
        if stops[-1].arrive_kwh < -KWH_TOLERANCE:
            return f"lacks {-stops[-1].arrive_kwh:.1f} kWh to get to the dropoff"
        if any(self._network.cut_off(stop.at) for stop in stops):
            return "can get to the dropoff only by a closed road"
        return None


def _violations(made: Standing) -> tuple[Violation, ...]:
    scenario, outlook, plan = made
    return check(scenario, plan, on_the_road=outlook.on_the_road, plugged_in=outlook.plugged_in).violations
