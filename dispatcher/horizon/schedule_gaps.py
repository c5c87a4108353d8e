"""Which vehicles have time for a booking, and when, going by the work that they have been given."""

import math
from collections.abc import Iterable, Set
from typing import NamedTuple

import numpy as np

from dispatcher.horizon.book import Entry
from dispatcher.horizon.memory import Memory
from dispatcher.model.place import Place
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.units import MINUTE, Seconds, Time
from dispatcher.network.beeline import beeline
from dispatcher.planning.problem.travel import legs


class Gap(NamedTuple):
    """Where a vehicle is free and since when, and where and by when it must be next."""

    vehicle: str
    at: Place
    since: Time
    until: Time
    then: Place | None


class Opening(NamedTuple):
    """When the request's pickup could begin in a gap. Roughly: the planner has the last word."""

    vehicle: str
    approach: Seconds
    earliest: Time
    latest: Time


def gaps_of(memory: Memory, vehicles: Iterable[str], now: Time, without: Set[str]) -> list[Gap]:
    """Leaving out the requests in `without`."""
    work: dict[str, list[Entry]] = {id: [] for id in vehicles}
    for id, entry in memory.book.items():
        if entry.vehicle in work and id not in without:
            work[entry.vehicle].append(entry)
    gaps = []
    for id, entries in work.items():
        vehicle = memory.fleet[id].vehicle
        at, since = memory.fleet[id].fix.at, max(now, vehicle.shift_start or now)
        for entry in sorted(entries, key=lambda entry: (not entry.aboard, entry.pickup_at or 0.0)):
            request, pickup_at = entry.request, entry.pickup_at or now
            if not entry.aboard:
                gaps.append(Gap(id, at, since, max(pickup_at, request.latest), request.pickup))
            at = request.dropoff or request.pickup
            since = max(now, entry.dropoff_at or pickup_at + request.service_min * MINUTE)
        gaps.append(
            Gap(id, at, since, vehicle.shift_end or math.inf, vehicle.end if vehicle.shift_end else None)
        )
    return gaps


def openings(request: Request, gaps: Iterable[Gap], world: Scenario, within: Seconds = 0.0) -> list[Opening]:
    """In the gaps that come `within` so long of its window, nearest first. In free flow, which is hopeful."""
    finish = request.dropoff or request.pickup
    ride = request.service_min * MINUTE + world.network.leg(request.pickup, finish).seconds
    near = [
        gap
        for gap in gaps
        if gap.since <= request.latest + within
        and gap.until >= request.pickup_time - within
        and request.vehicle in (None, gap.vehicle)
    ]
    metric = world.network.metric([request.pickup, *(gap.at for gap in near)], 1)
    approaches = legs(metric, 1 + np.arange(len(near)), 0)[0].tolist()
    found = (
        Opening(gap.vehicle, approach, gap.since + approach, gap.until - ride - _onward(gap, finish, world))
        for gap, approach in zip(near, approaches, strict=True)
    )
    return sorted(found, key=lambda opening: opening.approach)


def nearest_with_time(request: Request, found: Iterable[Opening]) -> list[str]:
    fitting = (
        each for each in found if max(each.earliest, request.pickup_time) <= min(each.latest, request.latest)
    )
    return list(dict.fromkeys(each.vehicle for each in fitting))


def _onward(gap: Gap, finish: Place, world: Scenario) -> Seconds:
    return beeline(world.network, finish, gap.then).seconds if gap.then else 0.0
