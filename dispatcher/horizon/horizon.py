"""The rolling horizon: tell it what happens, and ask it for a plan each time step."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from dispatcher.horizon.book import Book
from dispatcher.horizon.fleet import VehicleState
from dispatcher.horizon.prospects import Experience
from dispatcher.model import events
from dispatcher.model.check import check
from dispatcher.model.events import Alert
from dispatcher.model.plan import Plan, Route, Unserved
from dispatcher.model.scenario import PriceStep, Scenario, TrafficStep
from dispatcher.model.series import Traffic
from dispatcher.model.units import MINUTE, Time
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.planner import Planned, make_plan
from dispatcher.planning.reasons import cancelled

Step = TypeVar("Step", bound=PriceStep | TrafficStep)


@dataclass(frozen=True, slots=True)
class Tick:
    scenario: Scenario
    """What was planned: the requests within the horizon, and each vehicle from where it is next free."""
    plan: Plan
    routes: Mapping[str, Route]
    """The orders for each vehicle in service, with the ride aboard. Empty if the last orders stand."""
    closed: tuple[Unserved, ...]
    """Requests that have gone unserved for good since the last tick."""
    alerts: tuple[Alert, ...]


class Horizon:
    def __init__(self, scenario: Scenario) -> None:
        """The scenario's requests are ignored: each becomes known only through a `Booked` event."""
        self._world = replace(scenario, requests=(), warnings=())
        self._fleet = {each.id: VehicleState.at_start(each, scenario.start) for each in scenario.vehicles}
        self._book = Book()
        self._experience = Experience()
        self._closed: list[Unserved] = []
        self._standing: set[tuple[str, str]] = set()

    @property
    def open_requests(self) -> int:
        return len(self._book)

    def apply(self, event: events.Event) -> None:
        world, fleet = self._world, self._fleet
        match event:
            case events.Telemetry(vehicle=id):
                fleet[id] = fleet[id].after_telemetry(event)
            case events.Progress(vehicle=id):
                request = self._book.remove(event.id) if event.event == "picked_up" else None
                fleet[id] = fleet[id].after_progress(event, request)
                if request:
                    self._experience.note_fare(event.time, request.revenue)
            case events.Booked(request):
                self._book.add(replace(request, cancelled_at=None))
            case events.Cancelled(id, time):
                if self._book.remove(id):
                    self._closed.append(cancelled(world, id, time))
            case events.Availability(id, available):
                fleet[id] = replace(fleet[id], available=available, stops=())
            case events.NewPrices(tariff, series):
                self._world = replace(
                    world,
                    tariffs={**world.tariffs, tariff: _corrected(world.tariffs.get(tariff, ()), series)},
                )
            case events.NewTraffic(series):
                self._world = replace(world, traffic=_corrected(world.traffic, series))
            case events.DayEnds(time):
                self._world = replace(world, end=time)

    def tick(self, now: Time) -> Tick:
        world, network, traffic = self._world, self._world.network, Traffic(self._world.traffic)
        self._book.promise(world, now)
        expired = list(self._book.close_expired(world, now))
        closed, self._closed = [*self._closed, *(each for each in expired if isinstance(each, Unserved))], []
        alerts = [each for each in expired if isinstance(each, Alert)]

        fleet = {
            id: state.reckoned(network, traffic, now) for id, state in self._fleet.items() if state.available
        }
        fixed = {id: state.ride_to_finish(network, traffic, now) for id, state in fleet.items()}
        scenario = replace(
            world,
            start=now,
            vehicles=tuple(state.starting_from(fixed[id][-1]) for id, state in fleet.items()),
            requests=self._book.due_by(now + world.dispatch.horizon_min * MINUTE),
        )
        outlook = Outlook(
            previous={id: Route(id, state.stops) for id, state in fleet.items() if state.stops},
            promised=self._book.promise(world, now),
            on_the_road={id for id, state in fleet.items() if state.is_away(network)},
            plugged={id: state.plugged for id, state in fleet.items() if state.plugged},
            prospects=self._experience.prospects(scenario),
        )
        planned = make_plan(scenario, outlook)
        plan = planned.plan
        if violations := check(scenario, plan, on_the_road=outlook.on_the_road).violations:
            alerts.append(
                Alert(
                    "plan_rejected", f"The last plan stands. The new one is faulty: {violations[0].message}"
                )
            )
            return Tick(scenario, plan, {}, tuple(closed), tuple(alerts))

        alerts += [*self._book.record(plan), *self._new_troubles(planned)]
        self._experience.note_plan(scenario, plan)
        by_vehicle = {route.vehicle: route for route in plan.routes}
        for id, state in fleet.items():
            self._fleet[id] = state.following(fixed[id], by_vehicle.get(id), id not in planned.out_of_reach)
        routes = {id: Route(id, self._fleet[id].stops) for id in fleet}
        return Tick(scenario, plan, routes, tuple(closed), tuple(alerts))

    def _new_troubles(self, planned: Planned) -> Iterator[Alert]:
        """A trouble raises one alert when it begins, not one a tick."""
        troubles = {
            (each.vehicle, str(each.rule)): Alert("shortfall", each.detail, each.vehicle)
            for each in planned.plan.shortfalls
        }
        for id in sorted(planned.out_of_reach):
            troubles[id, "reach"] = Alert(
                "out_of_reach", f"{id} will have no charger in reach above its reserve.", id
            )
        yield from (alert for key, alert in troubles.items() if key not in self._standing)
        self._standing = set(troubles)


def _corrected(forecast: Sequence[Step], series: Sequence[Step]) -> tuple[Step, ...]:
    if not series:
        return tuple(forecast)
    before = [step for step in forecast if step.since < series[0].since]
    return (*before, *series, *(step for step in forecast if step.since > series[-1].since))
