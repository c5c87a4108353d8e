"""The rolling horizon: tell it what happens, and ask it for a plan each time step."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from dispatcher.horizon import book, depot
from dispatcher.horizon.memory import Memory
from dispatcher.horizon.presumption import Presumer
from dispatcher.horizon.tomorrow import left_to_the_night
from dispatcher.model.check import check
from dispatcher.model.events import Alert, Event, Outcome
from dispatcher.model.plan import Plan, Route, Stop
from dispatcher.model.scenario import Scenario
from dispatcher.model.series import Traffic, from_then_on
from dispatcher.model.units import HOUR, KWH_TOLERANCE, Seconds, Time
from dispatcher.planning.collector import collector_paused
from dispatcher.planning.outlook import Duals, Outlook, Prospects
from dispatcher.planning.planner import Planned, make_plan

_SERIES_KEPT: Seconds = 24 * HOUR


@dataclass(frozen=True)
class Tick:
    scenario: Scenario
    """What was planned: the requests within the horizon, and each vehicle from where it is next free."""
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
        self._duals: Duals | None = None

    @property
    def open_requests(self) -> int:
        return sum(not entry.aboard for entry in self.memory.book.values())

    def apply(self, event: Event) -> list[Outcome]:
        return self.memory.apply(self._scenario, event)

    @collector_paused()
    def tick(self, now: Time, time_limit: Seconds | None = None, *, uses_it_all: bool = False) -> Tick:
        """Unless it `uses_it_all`, the time limit is a backstop: the same events then give the same plans."""
        memory, world = self.memory, self._world_at(now)
        news = list(self._catch_up(world))
        network, traffic = world.network, Traffic(world.traffic)
        in_service = (state for state in memory.fleet.values() if state.available)
        fleet = {state.vehicle.id: depot.reckoned(state, network, traffic, now) for state in in_service}
        fixed = {id: depot.fixed_stops(state, network, traffic, now) for id, state in fleet.items()}
        scenario = replace(
            world,
            vehicles=tuple(depot.starting_from(state, fixed[id][-1]) for id, state in fleet.items()),
            requests=book.in_view(memory.book, world),
        )
        if scenario.dispatch.looks_ahead:
            scenario = left_to_the_night(scenario)
        outlook = Outlook(
            previous={id: Route(id, state.stops) for id, state in fleet.items() if state.stops},
            promised={id for id, entry in memory.book.items() if entry.promised},
            on_the_road={id for id, state in fleet.items() if depot.is_away(state, network, now)},
            plugged={id: plug for id, state in fleet.items() if (plug := state.plugged or state.unplugged)},
            taken=memory.taken,
            duals=self._duals,
            prospects=memory.experience.prospects(scenario) if scenario.dispatch.looks_ahead else Prospects(),
        )
        planned = make_plan(scenario, outlook, time_limit, uses_it_all=uses_it_all)
        self._duals = planned.duals

        routes = None
        verdict = check(
            scenario, planned.plan, on_the_road=outlook.on_the_road, plugged_in=outlook.plugged_in
        )
        if violations := verdict.violations:
            fault = violations[0].message
            news.append(Alert("plan_rejected", f"The last plan stands. The new one is faulty: {fault}"))
        else:
            news += [*book.record(memory.book, planned.plan), *self._new_troubles(planned, fixed)]
            book.promise(memory.book, world, now)
            memory.experience = memory.experience.after_plan(scenario, planned.plan)
            memory.meter = memory.meter.after_plan(scenario, planned.plan)
            ahead = {route.vehicle: route for route in planned.plan.routes}
            for id, state in fleet.items():
                memory.fleet[id] = depot.following(
                    state, fixed[id], ahead.get(id), id not in planned.out_of_reach
                )
            routes = {id: Route(id, memory.fleet[id].stops) for id in fleet}
        outcomes = tuple(each for each in news if isinstance(each, Outcome))
        return Tick(
            scenario, planned.plan, routes, outcomes, tuple(each for each in news if isinstance(each, Alert))
        )

    def _world_at(self, now: Time) -> Scenario:
        """The scenario as the feeds have corrected it."""
        memory = self.memory
        memory.traffic = from_then_on(memory.traffic, now - _SERIES_KEPT)
        memory.tariffs = {
            name: from_then_on(steps, now - _SERIES_KEPT) for name, steps in memory.tariffs.items()
        }
        memory.taken = {id: until for id, until in memory.taken.items() if until > now}
        memory.meter = memory.meter.at(now, self._scenario.timezone)
        self._network = self._network.changed(memory.roads)
        return replace(
            self._scenario,
            network=self._network,
            start=now,
            end=self._scenario.end if memory.called_off is None else memory.called_off,
            chargers=tuple(each.charger for each in memory.chargers.values() if each.available),
            sites=tuple(map(memory.meter.reading, self._scenario.sites)),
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
