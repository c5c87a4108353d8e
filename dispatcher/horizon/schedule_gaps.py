"""Which vehicles have time for a booking, going by their orders."""

import math
from collections.abc import Iterator, Set
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from dispatcher.horizon.fleet import VehicleState
from dispatcher.model.place import Place
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.units import MINUTE, Time
from dispatcher.planning.problem.travel import legs


class Gap(NamedTuple):
    """Where a vehicle is free, since when, and until its next pickup."""

    vehicle: str
    at: Place
    since: Time
    until: Time


def gaps_of(state: VehicleState, now: Time, gone: Set[str | None]) -> Iterator[Gap]:
    """Leaving out the requests that are `gone`."""
    vehicle = state.vehicle
    at, since = state.fix.at, max(now, vehicle.shift_start or now)
    aboard = state.aboard and state.aboard.id
    for stop in (each for each in state.stops[1:] if each.id not in gone or each.id == aboard):
        if stop.kind == "pickup":
            yield Gap(vehicle.id, at, since, stop.begin)
        if stop.kind in ("pickup", "dropoff"):
            at, since = stop.at, stop.begin
    yield Gap(vehicle.id, at, since, vehicle.shift_end or math.inf)


def nearest_with_time(request: Request, gaps: list[Gap], world: Scenario) -> list[str]:
    """Nearest first. Roughly, as if in free flow: the planner has the last word."""
    ride = (
        request.service_min * MINUTE
        + world.network.leg(request.pickup, request.dropoff or request.pickup).seconds
    )
    latest, done = request.latest, request.pickup_time + ride
    fitting = [
        each
        for each in gaps
        if each.since <= latest and each.until >= done and request.vehicle in (None, each.vehicle)
    ]
    metric = world.network.metric([request.pickup, *(each.at for each in fitting)], 1)
    seconds = legs(metric, 1 + np.arange(len(fitting)), 0)[0].tolist()
    in_time = (
        each.vehicle
        for away, each in sorted(zip(seconds, fitting, strict=True), key=itemgetter(0))
        if each.since + away <= min(latest, each.until - ride)
    )
    return list(dict.fromkeys(in_time))
