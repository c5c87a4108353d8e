"""What is aboard: who may ride together, and for how long."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from dispatcher.model.check.journey import Journey, Visit
from dispatcher.model.check.verdict import Violation
from dispatcher.model.check.world import KM_TOLERANCE, World, figure
from dispatcher.model.recurrence import shifts_between
from dispatcher.model.scenario import Request
from dispatcher.model.units import MINUTE, TIME_TOLERANCE, Seconds, Time


class Ride(NamedTuple):
    request: Request
    pickup: Visit | None
    """This is None if the ride was aboard at the start."""
    dropoff: Visit
    seconds: Seconds
    direct: Seconds


def check_rides(world: World, journey: Journey) -> Iterator[Violation]:
    if journey.vehicle.id not in world.under_way and not any(visit.request for visit in journey.visits):
        return
    yield from _company(world, journey)
    for ride in rides_of(world, journey):
        if ride.pickup:
            yield from _straight(world, journey, ride, ride.pickup)
            yield from _duration(world, journey, ride)


def rides_of(world: World, journey: Journey) -> Iterator[Ride]:
    """Yield the rides that the vehicle sets down. A delivery is not a ride."""
    picked_up: dict[str, Visit] = {}
    for visit in journey.visits:
        if (request := visit.request) is None or request.dropoff is None or request.is_delivery:
            continue
        if visit.stop.kind == "pickup":
            picked_up[request.id] = visit
        elif (pickup := picked_up.pop(request.id, None)) or request.id in world.aboard:
            since = pickup.stop.begin + pickup.work if pickup else world.aboard[request.id].since
            is_next = pickup is not None and pickup.number + 1 == visit.number and visit.set_off == since
            direct = visit.driving if is_next else _direct_drive(world, request, since)
            yield Ride(request, pickup, visit, visit.stop.begin - since, direct)


def _direct_drive(world: World, request: Request, since: Time) -> Seconds:
    network = world.network
    if request.dropoff is None or network.off_map(request.pickup) or network.off_map(request.dropoff):
        return 0.0
    return world.traffic.driving_seconds(since, network.leg(request.pickup, request.dropoff).seconds)


def aboard_at_start(world: World, journey: Journey) -> list[Request]:
    under_way = world.under_way.get(journey.vehicle.id)
    ids = (each.request for each in under_way.aboard) if under_way else ()
    return [world.requests[id] for id in ids if id in world.requests]


def _company(world: World, journey: Journey) -> Iterator[Violation]:
    aboard: dict[str, Visit | None] = {request.id: None for request in aboard_at_start(world, journey)}
    for visit in journey.visits:
        kind, request = visit.stop.kind, visit.request
        for rider in aboard:
            if _minds(world, journey, world.requests[rider], visit):
                yield journey.violation("ride", visit, f"stops at {visit.name} with {rider} aboard", rider)
                break
        if request is None:
            continue
        if kind == "pickup":
            if request.is_delivery or request.id in world.aboard:
                yield journey.violation(
                    "ride", visit, f"picks up {request.id}, which is aboard from the start"
                )
            elif request.dropoff is not None:
                aboard[request.id] = visit
        elif request.id in aboard:
            del aboard[request.id]
        elif not request.is_delivery or request.id in world.aboard:
            why = "has no dropoff" if request.dropoff is None else "is not aboard"
            yield journey.violation("ride", visit, f"drops off {request.id}, which {why}")
    for rider, pickup in aboard.items():
        deed = f"{'picks up' if pickup else 'carries'} {rider} and never drops it off"
        yield journey.violation("ride", pickup, deed, rider)


def _minds(world: World, journey: Journey, carried: Request, visit: Visit) -> bool:
    """Tell whether this stop is forbidden while `carried` is aboard."""
    kind, other = visit.stop.kind, visit.request
    if kind in ("charge", "break", "reload"):
        return not carried.freight
    if kind == "pickup":
        if not world.is_shared(carried):
            return True
        is_other_shared = other is not None and world.is_shared(other)
        return not carried.freight and not is_other_shared
    if kind == "dropoff":
        return not world.is_shared(carried) and other is not None and world.is_shared(other)
    return kind == "end" and bool(journey.vehicle.shifts)


def _straight(world: World, journey: Journey, ride: Ride, pickup: Visit) -> Iterator[Violation]:
    between = journey.visits[pickup.number + 1 : ride.dropoff.number]
    if not between or world.is_shared(ride.request):
        return
    if any(visit.stop.kind not in ("via", "break") for visit in between):
        return
    driven = sum(visit.km for visit in between) + ride.dropoff.km
    direct = world.km_between(pickup.stop.at, ride.dropoff.stop.at)
    if direct is not None and driven > direct + KM_TOLERANCE:
        deed = f"takes {pickup.stop.id} on a detour: {figure(driven)} km for a ride of {figure(direct)} km"
        yield journey.violation("ride", ride.dropoff, deed)


def _duration(world: World, journey: Journey, ride: Ride) -> Iterator[Violation]:
    request = ride.request
    detour = world.scenario.dispatch.max_detour if request.max_detour is None else request.max_detour
    limits = {
        "max_ride_min": inf if request.max_ride_min is None else request.max_ride_min * MINUTE,
        "max_detour": inf if detour is None else detour * ride.direct,
    }
    for name, longest in limits.items():
        if ride.seconds > longest + TIME_TOLERANCE:
            deed = (
                f"has {request.id} aboard for {figure(ride.seconds / MINUTE)} min, "
                f"but its {name} allows {figure(longest / MINUTE)} min"
            )
            yield journey.violation("ride_time", ride.dropoff, deed)


def has_begun(world: World, journey: Journey, time: Time) -> bool:
    """Tell whether `time` is on the route that had set off before this plan, and not in a later shift."""
    if not (under_way := world.under_way.get(journey.vehicle.id)):
        return False
    if not journey.vehicle.shifts:
        return True
    began = under_way.began + TIME_TOLERANCE
    shifts = shifts_between(journey.vehicle, began, time + TIME_TOLERANCE, world.scenario.timezone)
    return not any(began < shift.start <= time for shift in shifts)
