"""What ties one day of a vehicle to the next: where it ends, when it is free, and what it holds."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from dispatcher.horizon.memory import Memory
from dispatcher.horizon.schedule.work import is_work, through_the_work
from dispatcher.model.events import Duty
from dispatcher.model.place import Place
from dispatcher.model.plan import Stop
from dispatcher.model.scenario import Scenario
from dispatcher.model.units import KWH_TOLERANCE, TIME_TOLERANCE, Kwh, Time
from dispatcher.network.beeline import beeline

YARD_KM = 0.15
"""A parked vehicle this near to a place counts as there, since no position is exact."""
_NOTICEABLE_SHARE = 0.05
"""A level that is off by less than this share of the battery is not worth planning a day again."""


class Handover(NamedTuple):
    at: Place
    time: Time
    kwh: Kwh


def handover_before(memory: Memory, vehicle: str, day: date, now: Time) -> Handover:
    """Return how the schedule leaves a vehicle after all its work before that day."""
    return next(
        handover for handover, duty in _handovers(memory, vehicle, now) if not duty or duty.day >= day
    )


def first_misfit(memory: Memory, vehicle: str, world: Scenario, after: date = date.min) -> date | None:
    """Return the first day `after` that one whose duty cannot follow on from the vehicle's work before it."""
    if not memory.work_of(vehicle).duties:
        return None
    reserve = memory.fleet[vehicle].vehicle.reserve_kwh
    for handover, duty in _handovers(memory, vehicle, world.start):
        if duty and duty.day > after and not _follows_on(duty, handover, reserve, world):
            return duty.day
    return None


def first_outdated(memory: Memory, vehicle: str, now: Time, after: date = date.min) -> date | None:
    """Return the first day `after` that one whose charges were planned from quite another level.

    Such a duty may well follow on, but its sheet would give the driver the wrong amounts.
    """
    if not memory.work_of(vehicle).duties:
        return None
    noticeable = _NOTICEABLE_SHARE * memory.fleet[vehicle].vehicle.battery_kwh
    for handover, duty in _handovers(memory, vehicle, now):
        if not duty or duty.day <= after or not _charges(duty):
            continue
        if abs(handover.kwh - duty.stops[0].arrive_kwh) > noticeable:
            return duty.day
    return None


def _charges(duty: Duty) -> bool:
    return any(stop.kind == "charge" for stop in duty.stops)


def _follows_on(duty: Duty, handover: Handover, reserve: Kwh, world: Scenario) -> bool:
    start = duty.stops[0]
    if start.depart < handover.time - TIME_TOLERANCE:
        return False
    if start.at != handover.at and beeline(world.network, handover.at, start.at).km > YARD_KM:
        return False
    spare = max(0.0, min(stop.arrive_kwh for stop in duty.stops) - reserve)
    return start.arrive_kwh - handover.kwh <= spare + KWH_TOLERANCE


def _handovers(memory: Memory, vehicle: str, now: Time) -> Iterator[tuple[Handover, Duty | None]]:
    """Yield each duty with how the vehicle comes to it, and last of all how the vehicle is left.

    A lack of charge is carried from day to day. A surplus is carried only as far as the next charge, which
    would then take that much less.
    """
    state = memory.fleet[vehicle]
    work = memory.work_of(vehicle)
    handover = Handover(state.fix.at, now, state.fix.kwh)
    if stops := through_the_work(work.next_stops(state.stops), state.vehicle):
        handover = _after(stops[-1], memory, now, 0.0)
    for duty in work.duties:
        yield handover, duty
        surplus = handover.kwh - duty.stops[0].arrive_kwh
        if surplus > 0 and _charges(duty):
            surplus = 0.0
        handover = _after(duty.stops[-1], memory, now, surplus)
    yield handover, None


def _after(stop: Stop, memory: Memory, now: Time, surplus: Kwh) -> Handover:
    """A stop's `depart` may include a wait for the next one, so its work is counted from its `begin`."""
    free = stop.begin
    if is_work(stop) and (entry := memory.book.get(stop.id or "")):
        free = min(stop.depart, stop.begin + entry.request.work_at(stop.kind))
    return Handover(stop.at, max(now, free), stop.depart_kwh + surplus)
