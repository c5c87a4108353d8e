"""What a plan, or a yes to a caller, does to a request."""

from collections.abc import Iterator

from dispatcher.horizon.book import Entry, priorities_served
from dispatcher.horizon.lifecycle.entries import (
    afresh,
    assigned,
    in_place_of,
    required_alert,
    take_off,
    without_vehicle,
)
from dispatcher.horizon.memory import Memory
from dispatcher.horizon.missed_vehicles import can_be_carried
from dispatcher.model import events
from dispatcher.model.assessment.eligibility import NO_ROOM_BESIDE_THOSE_ABOARD
from dispatcher.model.events import Alert
from dispatcher.model.plan import Plan, Stop, Unserved
from dispatcher.model.records import replace
from dispatcher.model.scenario import Request
from dispatcher.model.units import MINUTE, Seconds, time_of_day

_CHOSEN = ("fleet_busy", "unprofitable")
"""These reasons say that a request could be served, but that the plan does something else."""
_MUCH_SOONER: Seconds = 5 * MINUTE


def confirm(memory: Memory, event: events.Confirmed) -> None:
    """Book a request as promised, and change the schedule as the plan behind the yes did."""
    request = event.request
    if request.id in memory.book:
        request = in_place_of(memory.book[request.id].request, request)
    make_room_for(memory, request)
    revise(memory, event.edit)
    memory.book[request.id] = replace(memory.book[request.id], promised=True, told=event.told)
    memory.alerts = memory.alerts.without_those_on(request.id, but="promise_restored")


def make_room_for(memory: Memory, request: Request, *, insists: bool = False) -> None:
    """Enter a request that is to be confirmed, in place of whatever the book and the duties have of it.

    If the caller `insists`, it is planned as if it were required.
    """
    if request.id not in memory.book:
        memory.book[request.id] = Entry(request, is_insisted=insists)
        return
    was = take_off(memory, request.id)
    entry = afresh(was, request)
    memory.book[request.id] = replace(entry, told=None, is_insisted=entry.is_insisted or insists)
    if was.vehicle:
        memory.schedule[was.vehicle] = memory.work_of(was.vehicle).without_request(request.id)


def revise(memory: Memory, edit: events.Edit) -> None:
    """Apply an edit to the schedule, and note in the book where it puts each request."""
    book = memory.book
    vehicles = {revision.vehicle for revision in edit.revisions}
    for revision in edit.revisions:
        memory.schedule[revision.vehicle] = memory.work_of(revision.vehicle).revised(revision)
    for each in edit.assignments:
        entry = book.get(each.request)
        if not entry:
            continue
        if not entry.is_to_fetch:
            if entry.vehicle == each.vehicle:
                book[each.request] = replace(entry, dropoff_at=each.dropoff_at)
            continue
        # A plan that was made meanwhile may have given it to a vehicle that this one knows nothing of.
        if entry.vehicle and entry.vehicle not in vehicles and memory.fleet[entry.vehicle].takes_work:
            continue
        if each.vehicle:
            if entry.is_broken:
                memory.alerts = memory.alerts.without_those_on(each.request).queueing(_restored(each))
            book[each.request] = assigned(entry, each)
        else:
            book[each.request] = without_vehicle(entry)


def _restored(to: events.Assignment) -> Alert:
    message = f"{to.request} can be served after all, by {to.vehicle}. Ring the rider back."
    return Alert("promise_restored", message, to.vehicle, to.request)


def _less_late(was: Entry, to: events.Assignment, timezone: str) -> Iterator[Alert]:
    """Yield an alert if a late pickup is now much sooner, since its rider expects the later time."""
    if (
        was.request.is_rider
        and was.pickup_at
        and to.pickup_at
        and was.pickup_at - to.pickup_at > _MUCH_SOONER
    ):
        when, before = (time_of_day(time, timezone) for time in (to.pickup_at, was.pickup_at))
        message = f"{to.vehicle} will fetch {to.request} at {when}, and not at {before}. Ring the rider back."
        yield Alert("less_late", message, to.vehicle, to.request)


def record(memory: Memory, plan: Plan) -> Iterator[Alert]:
    book = memory.book
    for each in assignments_in(plan):
        entry = book[each.request]
        if entry.rescue:
            rescue = replace(entry.rescue, vehicle=each.vehicle, pickup_at=each.pickup_at)
            book[each.request] = replace(entry, rescue=rescue, dropoff_at=each.dropoff_at)
        elif not entry.is_to_fetch:
            book[each.request] = replace(entry, dropoff_at=each.dropoff_at)
        else:
            book[each.request] = assigned(entry, each)
            if entry.why_not:
                memory.alerts = memory.alerts.without_those_on(each.request)
            if entry.is_broken:
                yield _restored(each)
            elif (each.request, "late") in memory.troubles:
                yield from _less_late(entry, each, plan.timezone)
    priorities = priorities_served(plan, book) if plan.unserved else set()
    for why in plan.unserved:
        id = why.request
        was = book[id]
        if was.rescue:
            book[id] = replace(was, rescue=replace(was.rescue, vehicle=None, pickup_at=None), dropoff_at=None)
            continue
        if was.promised:
            message = f"{id} was promised, but has become impossible. {why.detail}"
            yield Alert("promise_broken", message, was.vehicle, id)
            why = Unserved(id, "missed", f"It was promised, but became impossible. {why.detail}")
        elif was.is_required and not was.why_not:
            yield required_alert(why)
        elif was.was_planned and not was.why_not:
            yield Alert("request_dropped", f"{id} has lost its vehicle. {why.detail}", was.vehicle, id)
        if (why := _more_telling(was, why, memory)) is not was.why_not:
            is_broken = was.is_broken or was.promised
            book[id] = replace(without_vehicle(was), promised=False, is_broken=is_broken, why_not=why)
        if was.is_owed and was.may_make_way_for(priorities):
            book[id] = replace(book[id], was_planned=False)


def retime(memory: Memory, fixed: tuple[Stop, ...]) -> None:
    """Write the times of a vehicle's fixed stops into the book. They are of rides aboard or waited for."""
    for stop in fixed:
        if stop.id is None or stop.kind not in ("pickup", "dropoff"):
            continue
        entry = memory.book[stop.id]
        if entry.rescue:
            continue
        if stop.kind == "pickup":
            memory.book[stop.id] = replace(entry, pickup_at=stop.begin)
        else:
            memory.book[stop.id] = replace(entry, dropoff_at=stop.begin)


def assignments_in(plan: Plan) -> Iterator[events.Assignment]:
    """Yield each served request's vehicle and times. What is aboard at the start has its dropoff's twice."""
    for route in plan.routes:
        dropoffs = {stop.id: stop.begin for stop in route.stops if stop.kind == "dropoff"}
        firsts = dropoffs | {stop.id: stop.begin for stop in route.stops if stop.kind == "pickup"}
        for id, begin in sorted(firsts.items(), key=lambda first: first[1]):
            yield events.Assignment(id or "", route.vehicle, begin, dropoffs.get(id))


def _more_telling(entry: Entry, later: Unserved, memory: Memory) -> Unserved:
    """Whatever waits long enough is too late in the end, so the reason that made it wait is kept.

    It gives way only to one which shows that it no longer holds.
    """
    earlier = entry.why_not
    if earlier is None:
        return later
    if earlier.reason == "missed":
        return earlier
    if earlier.reason in ("too_heavy", "no_skill"):
        # These two may name a vehicle that is out of service, which is no longer true once it is back.
        is_as_basic = later != earlier and later.reason in (earlier.reason, "too_heavy")
        return later if is_as_basic or can_be_carried(entry.request, memory.fleet.values()) else earlier
    if later.detail == NO_ROOM_BESIDE_THOSE_ABOARD and earlier.reason not in _CHOSEN:
        return earlier
    return later if later.reason in _CHOSEN else earlier
