"""A day in the simulated world, dispatched by the rolling horizon."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from statistics import fmean

import numpy as np

from dispatcher.horizon.horizon import Horizon, Tick
from dispatcher.model.bill import bill
from dispatcher.model.day import Day, Summary, Timing
from dispatcher.model.events import DayEnds
from dispatcher.model.plan import Plan, Unserved
from dispatcher.model.scenario import Scenario
from dispatcher.model.shortfalls import shortfalls_of
from dispatcher.model.units import MINUTE, Seconds
from dispatcher.planning.warm_up import warm_up
from sim.driver import Driver
from sim.feeds import Feeds
from sim.world import Process, World


def replay(scenario: Scenario, seed: int = 0, on_tick: Callable[[Tick], None] | None = None) -> Day:
    warm_up()
    return _Replay(scenario, seed, on_tick).run()


class _Replay:
    def __init__(self, scenario: Scenario, seed: int, on_tick: Callable[[Tick], None] | None) -> None:
        self._seed, self._on_tick = seed, on_tick
        self._horizon = Horizon(scenario)
        self._world = World(scenario, seed, self._horizon.apply)
        self._feeds = Feeds(self._world)
        self._drivers = {vehicle.id: Driver(self._world, vehicle) for vehicle in scenario.vehicles}
        self._unserved: list[Unserved] = []
        self._tick_seconds: list[Seconds] = []

    def run(self) -> Day:
        began, env = time.perf_counter(), self._world.env
        env.run(until=env.process(self._dispatch()))
        driven = self._driven()
        return Day(driven, self._summary(driven, time.perf_counter() - began), tuple(self._world.log))

    def _dispatch(self) -> Process:
        world, horizon, truth = self._world, self._horizon, self._world.truth
        end = truth.end
        while True:
            self._feeds.flush()
            all_dealt_with = not self._feeds.bookings_to_come and not horizon.open_requests
            if end is None and all_dealt_with:
                end = world.now
                world.tell(DayEnds(end))
            self._tick()
            at_rest = all_dealt_with and not any(driver.busy for driver in self._drivers.values())
            if at_rest and end is not None and end <= world.now:
                return
            yield world.until(truth.start + len(self._tick_seconds) * truth.dispatch.step_s)

    def _tick(self) -> None:
        for driver in self._drivers.values():
            driver.car.report()
        began = time.perf_counter()
        tick = self._horizon.tick(self._world.now)
        self._tick_seconds.append(time.perf_counter() - began)
        for id, route in tick.routes.items():
            self._drivers[id].follow(route)
        self._unserved += tick.closed
        for why in tick.closed:
            self._world.note("unserved", request=why.request, reason=why.reason, detail=why.detail)
        for alert in tick.alerts:
            self._world.note(
                "alert", kind=alert.kind, vehicle=alert.vehicle, request=alert.request, message=alert.message
            )
        if self._on_tick:
            self._on_tick(tick)

    def _driven(self) -> Plan:
        truth, drivers = self._world.truth, self._drivers.values()
        by_vehicle = [(driver.car.vehicle, driver.car.driven()) for driver in drivers]
        routes = tuple(route for _, route in by_vehicle if route)
        objective, totals = bill(truth, routes)
        return Plan(
            method="ilp",
            timezone=truth.timezone,
            objective=objective,
            totals=totals,
            routes=routes,
            unserved=(*self._unserved, *(why for driver in drivers for why in driver.lost)),
            shortfalls=tuple(each for pair in by_vehicle for each in shortfalls_of(truth, *pair, away=False)),
            warnings=truth.warnings,
        )

    def _summary(self, driven: Plan, seconds: Seconds) -> Summary:
        assert driven.objective is not None
        assert driven.totals
        requests = self._world.requests
        stops = [stop for route in driven.routes for stop in route.stops]
        waits: Sequence[Seconds] = [
            stop.begin - requests[stop.id].pickup_time for stop in stops if stop.kind == "pickup" and stop.id
        ]
        counts = Counter(each.details.get("kind", each.type) for each in self._world.log)
        return Summary(
            method=driven.method,
            seed=self._seed,
            objective=driven.objective,
            requests=len(requests),
            totals=driven.totals,
            unserved=dict(Counter(why.reason for why in driven.unserved).most_common()),
            mean_wait_min=max(0.0, fmean(waits or [0.0])) / MINUTE,
            charge_stops=sum(stop.kind == "charge" for stop in stops),
            stranded=counts["flat_battery"],
            breakdowns=counts["breakdown"],
            promises_broken=counts["promise_broken"],
            ticks=len(self._tick_seconds),
            timing=Timing(
                seconds=seconds,
                tick_mean_s=fmean(self._tick_seconds),
                tick_p99_s=float(np.percentile(self._tick_seconds, 99)),
            ),
        )
