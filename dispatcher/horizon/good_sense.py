"""What a live plan owes to people that the planner's costs do not express."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from itertools import takewhile

from dispatcher.horizon.memory import Memory
from dispatcher.horizon.schedule.holding import Planner
from dispatcher.horizon.schedule.work import is_work
from dispatcher.model.assessment.bill import bill
from dispatcher.model.plan import Route, halt
from dispatcher.model.records import replace
from dispatcher.model.recurrence import first_free, shift_at
from dispatcher.model.scenario import Scenario, Vehicle
from dispatcher.model.series import Traffic
from dispatcher.model.units import MINUTE, TIME_TOLERANCE, Seconds, Time
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.planner import Planned

_BOOKINGS_FOR_A_ROUND = 15
"""Each so many new requests earn the search one more round, if they are a large part of the work."""
_MOST_ROUNDS = 10
_MOST_REQUESTS_IN_ALL_ROUNDS = 10_000
"""A round costs as much as a whole plan, so the largest fleets get few, and have their routes sooner."""
_LARGE_PART = 0.25


def settling(plan: Callable[..., Planned], time_limit: Seconds | None, new: int, in_view: int) -> Planner:
    """Return a planner that searches on at once after much news, since later ticks will hold still.

    `plan` is `make_plan`. Each further round starts from the last one's routes, and all share the time limit.
    """
    rounds = 0
    if new and new >= _LARGE_PART * in_view:
        rounds = min(_MOST_ROUNDS, new // _BOOKINGS_FOR_A_ROUND, _MOST_REQUESTS_IN_ALL_ROUNDS // in_view)

    def planner(scenario: Scenario, outlook: Outlook) -> Planned:
        planned = plan(scenario, outlook, time_limit, uses_it_all=False)
        if scenario.dispatch.method != "auto":
            return planned
        time_left = (math.inf if time_limit is None else time_limit) - planned.plan.solve_seconds
        for seed in range(1, rounds + 1):
            if time_left < planned.plan.solve_seconds:
                break
            previous = {route.vehicle: route for route in planned.plan.routes}
            onward = dataclasses.replace(outlook, previous=previous, duals=planned.duals)
            again = plan(scenario, onward, time_left, uses_it_all=False, seed=seed)
            time_left -= again.plan.solve_seconds
            if len(again.plan.unserved) <= len(planned.plan.unserved):
                planned = again
        return planned

    return planner


def note_idleness(memory: Memory, world: Scenario) -> None:
    """Note since when each vehicle has stood with no work in its orders for this shift."""
    if world.dispatch.home_after_min is None:
        return
    for id, state in memory.fleet.items():
        work = memory.work_of(id)
        ahead = takewhile(lambda stop: stop.kind != "end", state.stops[1:])
        idle_since = world.start if work.idle_since is None else work.idle_since
        is_busy = state.aboard or any(map(is_work, ahead))
        memory.schedule[id] = replace(work, idle_since=None if is_busy else idle_since)


def with_idle_sent_home(planned: Planned, scenario: Scenario, outlook: Outlook, memory: Memory) -> Planned:
    """Have each vehicle that only waits to go home leave once it has stood for `home_after_min`."""
    minutes = scenario.dispatch.home_after_min
    if minutes is None:
        return planned
    vehicles: Mapping[str, Vehicle] = {vehicle.id: vehicle for vehicle in scenario.vehicles}
    routes = []
    for route in planned.plan.routes:
        idle_since = memory.work_of(route.vehicle).idle_since
        leaves = (scenario.start if idle_since is None else idle_since) + minutes * MINUTE
        routes.append(_going_home_by(leaves, route, vehicles[route.vehicle], scenario))
    objective, totals = bill(scenario, routes, outlook.under_way)
    return planned._replace(
        plan=replace(planned.plan, routes=tuple(routes), objective=objective, totals=totals)
    )


def _going_home_by(time: Time, route: Route, vehicle: Vehicle, scenario: Scenario) -> Route:
    start, end, *rest = route.stops
    free = first_free(scenario, vehicle)
    leaves = max(time, free)
    if end.kind != "end" or leaves >= start.depart or not shift_at(vehicle, free, scenario.timezone):
        return route
    arrives = Traffic(scenario.traffic).arrival(leaves, scenario.network.leg(start.at, end.at).seconds)
    is_slower = arrives - leaves > end.arrive - start.depart + TIME_TOLERANCE / 2
    if is_slower and vehicle.max_drive_min is not None:
        return route
    end = replace(end, arrive=arrives, begin=arrives, depart=end.depart if rest else arrives)
    return Route(route.vehicle, (halt("start", start.at, leaves, start.arrive_kwh), end, *rest))
