"""Taking a few bookings into the standing plan between two steps, by planning only the vehicles concerned."""

import math
from collections.abc import Iterator, Set
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from dispatcher.horizon.fleet import VehicleState
from dispatcher.horizon.memory import Memory
from dispatcher.horizon.situation import Situation, situation_of
from dispatcher.model.bill import bill
from dispatcher.model.place import Place
from dispatcher.model.plan import Plan
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.units import MINUTE, Time
from dispatcher.planning.kernels.travel import legs
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.planner import Planned
from dispatcher.planning.reasons import ruled_out

_VEHICLES_PER_BOOKING = 4
_SMALLEST_FLEET, _MOST_OF_THE_FLEET = 50, 0.25
"""Beyond these, planning all of it takes little longer."""
_SHARE_OF_A_STEP = 0.5
"""For which a plan may be amended. The next step then comes at most half a step late."""


class Standing(NamedTuple):
    """A plan of the whole fleet, and what it was made from."""

    scenario: Scenario
    outlook: Outlook
    plan: Plan


def may_stand(standing: Standing, then: Memory, memory: Memory, now: Time) -> bool:
    """Whether it is recent, was adopted `then`, and rests on what is still so."""

    def terms(of: Memory) -> object:
        return (
            of.plans,
            of.fleet.keys(),
            of.chargers,
            of.tariffs,
            of.traffic,
            of.roads,
            of.taken,
            of.called_off,
        )

    is_recent = now - standing.scenario.start < _SHARE_OF_A_STEP * standing.scenario.dispatch.step_s
    return is_recent and terms(memory) == terms(then)


def with_news(then: Memory, memory: Memory) -> set[str]:
    """The vehicles of which there is more to say than that they are getting on as planned."""
    return {id for id, state in memory.fleet.items() if _has_news(state, then.fleet[id])}


def part_to_plan(standing: Standing, memory: Memory, world: Scenario, changed: Set[str]) -> Situation | None:
    """The `changed` vehicles and those near the new bookings; None if the whole fleet has to be planned."""
    starts = {vehicle.id: vehicle for vehicle in standing.scenario.vehicles}
    known, most = {request.id for request in standing.scenario.requests}, _MOST_OF_THE_FLEET * len(starts)
    new = [request for request in world.requests if request.id not in known]
    if len(starts) < _SMALLEST_FLEET or not 0 < _VEHICLES_PER_BOOKING * len(new) <= most:
        return None
    jobs = {
        route.vehicle: {stop.id for stop in route.stops if stop.kind == "pickup"}
        for route in standing.plan.routes
    }
    in_view = {request.id for request in world.requests}
    concerned = {*changed, *(id for id, own in jobs.items() if not own <= in_view)}
    breaks = [each for id in starts for each in _breaks(memory.fleet[id], world.start)]
    for request in new:
        if ruled_out(world, request) or not (nearest := _nearest_with_time(request, breaks, world)):
            return None
        concerned.update(nearest)
    ids = [id for id in starts if id in concerned and memory.fleet[id].available]
    if not len(ids) == len(concerned) <= most:
        return None

    wanted = {request.id for request in new} | {job for id in ids for job in jobs.get(id, ())}
    part = situation_of(
        memory, replace(world, requests=tuple(each for each in world.requests if each.id in wanted)), ids
    )
    # What was decided for the whole fleet holds for the part.
    vehicles = tuple(replace(each, end_kwh=starts[each.id].end_kwh) for each in part.scenario.vehicles)
    others = (route.stops for route in standing.plan.routes if route.vehicle not in concerned)
    charges = [stop for stops in others for stop in stops if stop.kind == "charge"]
    outlook = replace(
        part.outlook, prospects=standing.outlook.prospects, others=charges, share=len(ids) / len(starts)
    )
    return part._replace(scenario=replace(part.scenario, vehicles=vehicles), outlook=outlook)


def is_enough(part: Situation, planned: Planned) -> bool:
    """On a view of part of the fleet, nobody is turned down, no trouble declared and no peak risked."""
    plan, metered = planned.plan, {site.id for site in part.scenario.sites if site.peak_price_per_kw}
    risky = {charger.id for charger in part.scenario.chargers if charger.site in metered}
    charges = (stop.id for route in plan.routes for stop in route.stops if stop.kind == "charge")
    return not (plan.unserved or plan.shortfalls or planned.out_of_reach) and risky.isdisjoint(charges)


def amended(standing: Standing, world: Scenario, part: Situation, plan: Plan) -> Standing:
    """With `part` and its `plan` in it. The other vehicles start as they did, and keep their routes."""
    starts, (scenario, outlook, last) = {each.id: each for each in part.scenario.vehicles}, standing
    vehicles = tuple(starts.get(vehicle.id, vehicle) for vehicle in scenario.vehicles)
    scenario = replace(scenario, vehicles=vehicles, requests=world.requests)
    outlook = replace(
        outlook,
        on_the_road={*outlook.on_the_road} - starts.keys() | {*part.outlook.on_the_road},
        plugged={id: plug for id, plug in outlook.plugged.items() if id not in starts}
        | {**part.outlook.plugged},
    )
    by_id = {route.vehicle: route for route in last.routes if route.vehicle not in starts}
    by_id |= {route.vehicle: route for route in plan.routes}
    routes = tuple(by_id[vehicle.id] for vehicle in vehicles if vehicle.id in by_id)
    objective, totals = bill(scenario, routes)
    in_view = {request.id for request in world.requests}
    unserved = tuple(why for why in last.unserved if why.request in in_view)
    shortfalls = tuple(each for each in last.shortfalls if each.vehicle not in starts)
    return Standing(
        scenario,
        outlook,
        replace(
            plan, objective=objective, totals=totals, routes=routes, unserved=unserved, shortfalls=shortfalls
        ),
    )


def _has_news(state: VehicleState, was: VehicleState) -> bool:
    """More than that it is getting on as planned."""

    def gist(of: VehicleState) -> object:
        return of.vehicle, of.available, of.progressed, len(of.stops), of.aboard, not of.plugged

    return state is not was and (gist(state) != gist(was) or was.expects_more_than(state.fix.kwh))


class _Break(NamedTuple):
    """Where a vehicle is free, since when, and until its next pickup."""

    vehicle: str
    at: Place
    since: Time
    until: Time


def _breaks(state: VehicleState, now: Time) -> Iterator[_Break]:
    vehicle = state.vehicle
    at, since = state.fix.at, max(now, vehicle.shift_start or now)
    for stop in state.stops[1:]:
        if stop.kind == "pickup":
            yield _Break(vehicle.id, at, since, stop.begin)
        if stop.kind in ("pickup", "dropoff"):
            at, since = stop.at, stop.begin
    yield _Break(vehicle.id, at, since, vehicle.shift_end or math.inf)


def _nearest_with_time(request: Request, breaks: list[_Break], world: Scenario) -> list[str]:
    """Roughly, as if in free flow: the planner has the last word."""
    ride = (
        request.service_min * MINUTE
        + world.network.leg(request.pickup, request.dropoff or request.pickup).seconds
    )
    latest, done = request.latest, request.pickup_time + ride
    fitting = [
        each
        for each in breaks
        if each.since <= latest and each.until >= done and request.vehicle in (None, each.vehicle)
    ]
    metric = world.network.metric([request.pickup, *(each.at for each in fitting)], 1)
    seconds = legs(metric, 1 + np.arange(len(fitting)), 0)[0].tolist()
    in_time = (
        each.vehicle
        for away, each in sorted(zip(seconds, fitting, strict=True), key=itemgetter(0))
        if each.since + away <= min(latest, each.until - ride)
    )
    return list(dict.fromkeys(in_time))[:_VEHICLES_PER_BOOKING]
