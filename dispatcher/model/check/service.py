"""Requests are served as booked: in time, by the right vehicle, straight through and within capacity."""

from collections.abc import Iterator

from dispatcher.model.check.journey import Journey, Visit
from dispatcher.model.check.verdict import Violation
from dispatcher.model.check.world import KM_TOLERANCE, World, figure
from dispatcher.model.scenario import Request
from dispatcher.model.units import MINUTE, TIME_TOLERANCE

_LOAD_TOLERANCE = 1e-6


def check_service(world: World, journey: Journey) -> Iterator[Violation]:
    for visit in journey.visits:
        if visit.stop.kind == "pickup" and visit.request is not None:
            yield from _pickup(world, journey, visit, visit.request)
    yield from _rides(world, journey)
    for visits in journey.by_shift():
        yield from _loads(journey, visits)


def _pickup(world: World, journey: Journey, visit: Visit, request: Request) -> Iterator[Violation]:
    begin, depart, clock = visit.stop.begin, visit.stop.depart, world.clock
    grace = world.may_be_late.get(request.id, 0.0) + TIME_TOLERANCE

    def picks_up(when: str) -> str:
        return f"picks up {request.id} at {clock(begin)}, {when}"

    if begin < request.pickup_time - TIME_TOLERANCE:
        deed = picks_up(f"before its window opens at {clock(request.pickup_time)}")
        yield journey.violation("window", visit, deed)
    elif begin > request.latest + grace:
        deed = picks_up(f"after its window closes at {clock(request.latest)}")
        yield journey.violation("window", visit, deed)
    elif world.scenario.end is not None and begin > world.scenario.end + grace:
        deed = picks_up(f"after the scenario ends at {clock(world.scenario.end)}")
        yield journey.violation("window", visit, deed)
    if request.cancelled_at is not None and begin > request.cancelled_at + TIME_TOLERANCE:
        deed = picks_up(f"after it was cancelled at {clock(request.cancelled_at)}")
        yield journey.violation("cancelled", visit, deed)
    if request.service_min and depart < begin + request.service_min * MINUTE - TIME_TOLERANCE:
        deed = picks_up(f"and leaves at {clock(depart)}, but service takes {figure(request.service_min)} min")
        yield journey.violation("service_time", visit, deed)
    if request.vehicle not in (None, journey.vehicle.id):
        deed = f"picks up {request.id}, which is pinned to vehicle {request.vehicle}"
        yield journey.violation("pinned_vehicle", visit, deed)
    if journey.vehicle.id in world.declined.get(request.id, ()):
        yield journey.violation("pinned_vehicle", visit, f"picks up {request.id}, which its driver declined")


def _rides(world: World, journey: Journey) -> Iterator[Violation]:
    aboard: dict[str, Visit] = {}
    for visit in journey.visits:
        kind, request = visit.stop.kind, visit.request
        if aboard and (kind in ("pickup", "charge") or (kind == "end" and journey.vehicle.shifts)):
            rider = next(iter(aboard))
            yield journey.violation("ride", visit, f"stops at {visit.name} with {rider} aboard", rider)
        if request is None:
            continue
        if kind == "pickup":
            if request.dropoff is not None:
                aboard[request.id] = visit
        elif request.id in aboard:
            yield from _detour(world, journey, aboard.pop(request.id), visit)
        else:
            why = "has no dropoff" if request.dropoff is None else "is not aboard"
            yield journey.violation("ride", visit, f"drops off {request.id}, which {why}")
    for rider, pickup in aboard.items():
        yield journey.violation("ride", pickup, f"picks up {rider} and never drops it off")


def _detour(world: World, journey: Journey, pickup: Visit, dropoff: Visit) -> Iterator[Violation]:
    between = journey.visits[pickup.number + 1 : dropoff.number]
    if not between or any(visit.stop.kind != "via" for visit in between):
        return
    driven = sum(visit.km for visit in between) + dropoff.km
    direct = world.km_between(pickup.stop.at, dropoff.stop.at)
    if direct is not None and driven > direct + KM_TOLERANCE:
        deed = f"takes {pickup.stop.id} on a detour: {figure(driven)} km for a ride of {figure(direct)} km"
        yield journey.violation("ride", dropoff, deed)


def _loads(journey: Journey, visits: tuple[Visit, ...]) -> Iterator[Violation]:
    capacity = journey.vehicle.capacity
    if capacity is None:
        return
    load, carried = 0.0, set()
    for visit in visits:
        if (request := visit.request) is None:
            continue
        if visit.stop.kind == "pickup" and request.id not in carried:
            carried.add(request.id)
            load += request.load
            if request.load and load > capacity + _LOAD_TOLERANCE:
                deed = f"carries {figure(load)} from {visit.name}, but its capacity is {figure(capacity)}"
                yield journey.violation("capacity", visit, deed)
        elif visit.stop.kind == "dropoff" and request.id in carried:
            carried.remove(request.id)
            load -= request.load
