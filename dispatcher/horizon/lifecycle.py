"""A request's life. Each transition is named by its evidence: the office, a plan, the time, or a report.

    pending - planned - promised - (arrived) - aboard - done
       unserved, cancelled and no_show leave from the first four; `reopen` goes one step back

evidence/presumption.py makes the reports that a position, or the plan alone, stands in for.
"""

from collections.abc import Iterator
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from dispatcher.horizon.book import Entry
from dispatcher.horizon.fleet import Fix, VehicleState
from dispatcher.horizon.under_way.working_time import ending_a_break, ordered_to_begin, starting_a_break
from dispatcher.model import events
from dispatcher.model.assessment.eligibility import cancelled, last_chance, ruled_out
from dispatcher.model.events import Alert, Outcome, Progress
from dispatcher.model.place import Place
from dispatcher.model.plan import Plan, Stop, Unserved
from dispatcher.model.records import replace
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.units import MINUTE, Time, time_of_day

if TYPE_CHECKING:
    from dispatcher.horizon.memory import Memory

_MISORDERED = 2 * MINUTE
"""A pickup may be stamped so long before the report of what came before it."""
_BESIDE_THE_JOURNEY: dict[str, Any] = dict.fromkeys(
    ("id", "revenue", "required", "booked_at", "cancelled_at", "late_min", "details")
)


# By the office


def cancel(memory: "Memory", scenario: Scenario, id: str, time: Time) -> Iterator[Outcome]:
    if (entry := memory.book.get(id)) and entry.may_be_cancelled:
        memory.alerts = memory.alerts.without_those_on(id)
        if entry.aboard and entry.vehicle and entry.request.is_delivery:  # it goes back to the depot
            memory.fleet[entry.vehicle] = memory.fleet[entry.vehicle].with_load(entry.request)
        yield _unserved(_take_off(memory, id), time, cancelled(scenario, id, time))


def amend(memory: "Memory", request: Request) -> None:
    """A change to the journey that was not confirmed has to be planned afresh."""
    if not (entry := memory.book.get(request.id)):
        return
    if entry.aboard or is_same_journey(entry.request, request):
        memory.book[request.id] = replace(entry, request=request)
        if entry.vehicle and (entry.aboard or entry.arrived_at is not None):
            state = memory.fleet[entry.vehicle]
            rides = (request if ride.id == request.id else ride for ride in state.aboard_all)
            memory.fleet[entry.vehicle] = (
                state.with_aboard(rides) if entry.aboard else replace(state, waiting_for=request)
            )
    else:
        memory.book[request.id] = _afresh(_take_off(memory, request.id), request)


def is_same_journey(one: Request, other: Request) -> bool:
    def journey(of: Request) -> object:
        return replace(
            of,
            pickup_latest=of.pickup_time if of.pickup_latest is None else of.pickup_latest,
            **_BESIDE_THE_JOURNEY,
        )

    return journey(one) == journey(other)


def assign(memory: "Memory", id: str, vehicle: str | None) -> None:
    if not (entry := memory.book.get(id)) or entry.aboard:
        return
    if vehicle not in (None, entry.vehicle):
        entry = _without_vehicle(_take_off(memory, id))
    memory.book[id] = replace(
        entry,
        request=replace(entry.request, vehicle=vehicle),
        is_insisted=vehicle is not None,
        declined_by=tuple(each for each in entry.declined_by if each != vehicle),
    )


def reopen(memory: "Memory", scenario: Scenario, event: events.Reopened) -> None:
    id, outcome = event.id, event.outcome
    if outcome:
        request, vehicle = outcome.request, outcome.vehicle
        entry = Entry(replace(request, cancelled_at=None), promised=outcome.was_promised)
        if vehicle and request.dropoff and not in_the_way(memory.fleet[vehicle], request, scenario):
            entry = Entry(entry.request, vehicle, outcome.pickup_at or outcome.time, aboard=True)
            state = memory.fleet[vehicle].with_ride(
                entry.request, goes_straight=scenario.dispatch.goes_straight(request)
            )
            memory.fleet[vehicle] = replace(state, stops=())
        elif vehicle and not request.dropoff:
            entry, state = replace(entry, promised=True), memory.fleet[vehicle]
            memory.fleet[vehicle] = replace(state.with_load(request, -1), busy_until=0.0)
        memory.book[id] = replace(entry, reopened_at=event.time, was_planned=entry.promised)
    elif id in memory.book and memory.book[id].aboard:
        put_back(memory, id)
        memory.book[id] = replace(memory.book[id], reopened_at=event.time)
    memory.alerts = memory.alerts.without_those_on(id)


def in_the_way(state: VehicleState, request: Request, scenario: Scenario) -> Request | None:
    """A ride aboard that `request` may not be aboard with."""
    shares = scenario.dispatch.shares
    return next(
        (
            ride
            for ride in state.aboard_all
            if (not shares(ride) and not (request.freight and shares(request)))
            or (ride.is_rider and not shares(request))
        ),
        None,
    )


# By a plan


def confirm(memory: "Memory", event: events.Confirmed) -> None:
    book, request = memory.book, event.request
    book[request.id] = (
        _afresh(_take_off(memory, request.id), request) if request.id in book else Entry(request)
    )
    for each in event.assignments:
        entry = book.get(each.request)
        if entry and entry.vehicle == each.vehicle and (entry.aboard or entry.arrived_at is not None):
            book[each.request] = replace(entry, dropoff_at=each.dropoff_at)
        # A plan that was made meanwhile may have given it to a vehicle that this one knows nothing of.
        if (
            entry
            and not entry.aboard
            and entry.arrived_at is None
            and entry.vehicle in (None, *event.charges)
        ):
            book[each.request] = _assigned(entry, each) if each.vehicle else _without_vehicle(entry)
    book[request.id] = replace(book[request.id], promised=True)
    memory.alerts = memory.alerts.without_those_on(request.id)


def record(memory: "Memory", plan: Plan) -> Iterator[Alert]:
    book = memory.book
    for each in assignments_in(plan):
        entry = book[each.request]
        if entry.rescue:
            rescue = replace(entry.rescue, vehicle=each.vehicle, pickup_at=each.pickup_at)
            book[each.request] = replace(entry, rescue=rescue, dropoff_at=each.dropoff_at)
        elif entry.aboard or entry.arrived_at is not None:
            book[each.request] = replace(entry, dropoff_at=each.dropoff_at)
        else:
            book[each.request] = _assigned(entry, each)
            if entry.why_not:
                memory.alerts = memory.alerts.without_those_on(each.request)
    for why in plan.unserved:
        id, was = why.request, book[why.request]
        if was.rescue:
            book[id] = replace(was, rescue=replace(was.rescue, vehicle=None, pickup_at=None), dropoff_at=None)
            continue
        if was.promised:
            message = f"{id} was promised, but has become impossible. {why.detail}"
            yield Alert("promise_broken", message, was.vehicle, id)
            why = Unserved(id, "missed", f"It was promised, but became impossible. {why.detail}")
        elif was.is_required and not was.why_not:
            yield _required_unserved(why)
        elif was.was_planned and not was.why_not:
            yield Alert("request_dropped", f"{id} has lost its vehicle. {why.detail}", was.vehicle, id)
        if (why := _more_telling(was.why_not, why)) is not was.why_not:
            is_broken = was.is_broken or was.promised
            book[id] = replace(_without_vehicle(was), promised=False, is_broken=is_broken, why_not=why)


def retime(memory: "Memory", fixed: tuple[Stop, ...]) -> None:
    """From the stops of the rides that are aboard or waited for."""
    for stop in fixed:
        if stop.kind in ("pickup", "dropoff") and not (entry := memory.book[stop.id or ""]).rescue:
            memory.book[entry.request.id] = (
                replace(entry, pickup_at=stop.begin)
                if stop.kind == "pickup"
                else replace(entry, dropoff_at=stop.begin)
            )


def assignments_in(plan: Plan) -> Iterator[events.Assignment]:
    """For what is aboard from the start, both times are the dropoff's."""
    for route in plan.routes:
        dropoffs = {stop.id: stop.begin for stop in route.stops if stop.kind == "dropoff"}
        firsts = dropoffs | {stop.id: stop.begin for stop in route.stops if stop.kind == "pickup"}
        for id, begin in sorted(firsts.items(), key=lambda first: first[1]):
            yield events.Assignment(id or "", route.vehicle, begin, dropoffs.get(id))


# By the time


def set_off(memory: "Memory", now: Time) -> None:
    """The routes that were to begin before now have, unless a vehicle has just been seen still standing."""
    for id, state in memory.fleet.items():
        if state.began is None and (time := ordered_to_begin(state)) is not None and time < now:
            is_standing = state.fix.time >= now and state.fix.at == state.stops[0].at
            if not is_standing:
                _begin_route(memory, id, time)


def _begin_route(memory: "Memory", id: str, time: Time) -> None:
    """The deliveries in its orders for this shift are aboard from now on."""
    state = replace(memory.fleet[id], began=time)
    for stop in takewhile(lambda stop: stop.kind != "end", state.stops):
        entry = memory.book.get(stop.id or "") if stop.kind == "dropoff" else None
        if entry and entry.request.is_delivery and entry.vehicle == id and not entry.aboard:
            state = state.carrying(entry.request, goes_straight=False)
            memory.book[entry.request.id] = Entry(
                entry.request, id, time, aboard=True, dropoff_at=entry.dropoff_at
            )
    memory.fleet[id] = state


def promise(memory: "Memory", scenario: Scenario) -> Iterator[str]:
    soon = scenario.start + scenario.dispatch.promise_min * MINUTE
    for id, entry in memory.book.items():
        if (
            not entry.promised
            and not entry.aboard
            and entry.pickup_at is not None
            and entry.pickup_at <= soon
        ):
            memory.book[id] = replace(entry, promised=True)
            yield id


def close_expired(memory: "Memory", scenario: Scenario) -> Iterator[Outcome | Alert]:
    now = scenario.start
    for id, entry in list(memory.book.items()):
        request = entry.request
        if entry.aboard or (latest := last_chance(scenario, request)) >= now:
            continue
        if entry.is_owed and entry.expires(scenario) >= now:
            continue
        by = time_of_day(min(now, entry.expires(scenario)), scenario.timezone)
        if request.cancelled_at is not None and request.cancelled_at <= max(request.latest, now):
            why = cancelled(scenario, id, request.cancelled_at)
        elif entry.arrived_at is not None:
            why = Unserved(id, "no_show", f"{entry.vehicle} waited until {by}, and reported no pickup.")
            yield Alert("ride_unconfirmed", f"{id} is taken for a no-show. {why.detail}", entry.vehicle, id)
        elif entry.pickup_at is not None or entry.promised:
            who = f"{entry.vehicle} did not pick it" if entry.vehicle else "Nobody picked it"
            why = Unserved(id, "missed", f"{who} up by {by}. Offer a later pickup.")
            yield Alert("promise_broken", f"{id} was promised. {why.detail}", entry.vehicle, id)
        else:
            unplanned = f"Its window closed at {by}, before a plan could take it in. Widen it."
            if request.booked_at is not None and request.booked_at > latest:
                unplanned = f"It was booked after its window had closed at {by}. Offer a later pickup."
            why = entry.why_not or ruled_out(scenario, request) or Unserved(id, "too_late", unplanned)
            if entry.is_required and not entry.why_not:
                yield _required_unserved(why)
            elif entry.was_planned and not entry.why_not:
                yield Alert("request_dropped", f"{id} has lost its vehicle. {why.detail}", request=id)
            memory.demand_history = memory.demand_history.after_loss(scenario, request, why, now)
        yield _unserved(_take_off(memory, id), now, why)


# By a report


def progress(
    memory: "Memory", scenario: Scenario, report: Progress, *, presumed: bool = False
) -> Iterator[Outcome]:
    """Reports may come twice, in the wrong order, or not at all."""
    fleet = memory.fleet
    _notice_beginning(memory, report)
    entry = memory.book.get(report.id)
    if report.event in events.OF_A_BREAK:
        _rest(memory, scenario, report)
    elif report.event in ("charge_started", "charge_ended"):
        if report.time >= fleet[report.vehicle].progressed:
            charger = memory.chargers[report.id].charger
            yield from _move_on(memory, scenario, report, charger.at, presumed)
            if plugged := fleet[report.vehicle].plugged:
                ready = report.time + charger.plug_in_min * MINUTE
                fleet[report.vehicle] = replace(fleet[report.vehicle], plugged=plugged._replace(ready=ready))
                if (leg := fleet[report.vehicle].next_stop()) and leg[1].is_break and leg[1].id == report.id:
                    fleet[report.vehicle] = starting_a_break(
                        fleet[report.vehicle], report.time, scenario.timezone
                    )
    elif entry and report.time < entry.reopened_at:
        return
    elif report.event in ("picked_up", "dropped_off"):
        yield from _carry(memory, scenario, report, entry, presumed)
    elif entry and report.event == "declined":
        _decline(memory, entry, report.vehicle)
    elif entry and entry.request.is_delivery and report.event == "arrived":
        return  # it has no pickup to wait at
    elif entry and entry.may_be_cancelled:
        yield from (_arrive if report.event == "arrived" else _give_up)(memory, scenario, entry, report)


def put_back(memory: "Memory", id: str) -> None:
    """A pickup did not happen after all."""
    entry = _take_off(memory, id)
    memory.book[id] = replace(
        _afresh(entry, entry.request),
        vehicle=entry.vehicle,
        pickup_at=entry.pickup_at,
        promised=True,
        was_planned=True,
    )
    if entry.vehicle:
        memory.fleet[entry.vehicle] = replace(memory.fleet[entry.vehicle], stops=(), approach=None)


def stop_waiting(memory: "Memory", vehicle: str) -> None:
    if ride := memory.fleet[vehicle].waiting_for:
        memory.book[ride.id] = _take_off(memory, ride.id)


def _arrive(memory: "Memory", scenario: Scenario, entry: Entry, report: Progress) -> Iterator[Outcome]:
    id, request = report.vehicle, entry.request
    state = memory.fleet[id]
    is_barred = request.vehicle not in (None, id) or id in entry.declined_by or not state.available
    if entry.arrived_at is not None or is_barred or report.time < state.progressed:
        return
    if entry.aboard and report.time < (entry.pickup_at or 0):  # it is late news of the pickup presumed
        return
    entry = _take_off(memory, request.id)
    yield from _move_on(memory, scenario, report, request.pickup, False, request)
    memory.fleet[id] = replace(memory.fleet[id], waiting_for=request)
    # To board sooner than planned would only make the ride longer.
    planned = entry.pickup_at if request.dropoff_earliest is not None and entry.vehicle == id else None
    pickup_at = max(report.time, request.pickup_time, planned or 0.0)
    entry = _assigned(_afresh(entry, request), events.Assignment(request.id, id, pickup_at, entry.dropoff_at))
    memory.book[request.id] = replace(entry, promised=True, arrived_at=report.time)


def _give_up(memory: "Memory", scenario: Scenario, entry: Entry, report: Progress) -> Iterator[Outcome]:
    id, request = report.vehicle, entry.request
    entry = _take_off(memory, request.id)
    if request.is_delivery:
        memory.fleet[id] = memory.fleet[id].with_load(request)
    if report.time >= memory.fleet[id].progressed and not memory.fleet[id].straight_ride:
        yield from _move_on(memory, scenario, report, request.pickup, False, request)
        memory.fleet[id] = replace(memory.fleet[id], stops=())  # or it would be reckoned on to the dropoff
    memory.alerts = memory.alerts.without_those_on(request.id)
    yield _unserved(entry, report.time, Unserved(request.id, "no_show", f"{id} came, and found nobody."))


def _decline(memory: "Memory", entry: Entry, vehicle: str) -> None:
    request = entry.request
    if vehicle in entry.declined_by or (entry.aboard and not entry.presumed and not entry.rescue):
        return
    if entry.vehicle == vehicle and not entry.rescue:
        was_aboard, entry = entry.aboard, _without_vehicle(_take_off(memory, request.id))
        entry = replace(entry, aboard=False, presumed=False, promised=entry.promised or was_aboard)
    if request.vehicle == vehicle:
        entry = replace(entry, request=replace(request, vehicle=None))
    memory.book[request.id] = replace(entry, declined_by=(*entry.declined_by, vehicle))


def _carry(
    memory: "Memory", scenario: Scenario, report: Progress, entry: Entry | None, presumed: bool
) -> Iterator[Outcome]:
    id, picks_up = report.vehicle, report.event == "picked_up"
    request, was_aboard = entry.request if entry else report.reopens, bool(entry and entry.aboard)
    if not request:
        return
    if picks_up and entry and was_aboard and not entry.presumed:
        is_stale = report.time < (entry.pickup_at or 0)
        if entry.vehicle == id or is_stale:
            return
    if entry:
        _take_off(memory, request.id)
    memory.alerts = memory.alerts.without_those_on(request.id)
    if not was_aboard:
        starts_up = not memory.fleet[id].has_served and memory.fleet[id].vehicle.usage_fee > 0
        memory.demand_history = memory.demand_history.after_fare(report.time, request.revenue, starts_up)
    rescue = entry.rescue if entry and entry.vehicle != id else None
    at = (rescue.at if rescue else request.pickup) if picks_up else request.dropoff or request.pickup
    done = report.time + request.work_at(
        "pickup" if picks_up else "dropoff", memory.fleet[id].set_up_at == at
    )
    if is_news := _is_news(memory, report):
        yield from _move_on(memory, scenario, report, at, presumed, request)
        memory.fleet[id] = replace(
            memory.fleet[id], busy_until=done if picks_up or done > report.time else 0.0, set_up_at=at
        )
    state, goes_straight = memory.fleet[id], scenario.dispatch.goes_straight(request)
    # Later reports do not show that a shared ride is over.
    boards = picks_up and (is_news or (request.is_ride and not goes_straight and not state.straight_ride))
    memory.fleet[id] = (
        state.carrying(request, goes_straight=goes_straight) if boards else replace(state, has_served=True)
    )
    is_known = entry and was_aboard and (rescue or not picks_up)
    pickup_at = entry.pickup_at if entry and is_known else report.time if picks_up else None
    if boards and request.dropoff:
        memory.book[request.id] = Entry(
            request,
            id,
            pickup_at,
            aboard=True,
            presumed=presumed,
            last_seen=state.seen_at,
            dropoff_at=entry.dropoff_at if entry else None,
            riding_since=done,
        )
    else:
        yield Outcome(request, report.time, id, presumed=presumed, pickup_at=pickup_at, was_promised=True)


def _is_news(memory: "Memory", report: Progress) -> bool:
    """Rather than of a ride that later reports show to be over."""
    state = memory.fleet[report.vehicle]
    has_taken_another = (ride := state.straight_ride) is not None and not memory.book[ride.id].presumed
    leeway = _MISORDERED if report.event == "picked_up" and not has_taken_another else 0.0
    return report.time >= state.progressed - leeway


def _notice_beginning(memory: "Memory", report: Progress) -> None:
    state = memory.fleet[report.vehicle]
    is_work = report.event in ("arrived", "picked_up", "no_show", "dropped_off")
    if state.began is None and (is_work or (report.event.endswith("started") and not state.vehicle.shifts)):
        ordered = ordered_to_begin(state)
        if not state.vehicle.shifts or report.time >= (state.shift_began or 0.0):
            _begin_route(memory, report.vehicle, min(report.time, ordered or report.time))


def _rest(memory: "Memory", scenario: Scenario, report: Progress) -> None:
    state = memory.fleet[report.vehicle]
    if report.event == "break_ended":
        memory.fleet[report.vehicle] = ending_a_break(state, report.time)
    elif report.time >= state.progressed:
        if (
            (leg := state.next_stop())
            and leg[1].kind == "break"
            and state.reported < leg[1].arrive <= report.time
        ):
            state = state.moved_to(Fix(report.time, leg[1].at, leg[1].arrive_kwh))
        memory.fleet[report.vehicle] = starting_a_break(state, report.time, scenario.timezone)


def _move_on(
    memory: "Memory",
    scenario: Scenario,
    report: Progress,
    at: Place,
    presumed: bool,
    request: Request | None = None,
) -> Iterator[Outcome]:
    """`request` is None at a charger."""
    id, state = report.vehicle, memory.fleet[report.vehicle]
    is_busy = state.waiting_for or any(ride.is_rider for ride in state.aboard_all)
    if is_busy and report.event == "charge_ended":  # it unplugged before the pickup, whatever the stamps say
        return
    waited = state.waiting_for
    is_beside = (
        waited and request and waited.pickup == at and all(map(scenario.dispatch.shares, (waited, request)))
    )
    if not is_beside or report.event == "arrived":
        stop_waiting(memory, id)
    for ride in _left_behind(memory, scenario, report, request):
        if memory.book[ride.id].presumed and report.time < (memory.book[ride.id].pickup_at or 0):
            put_back(memory, ride.id)
            continue
        entry = _take_off(memory, ride.id)  # its dropoff was never reported
        if not (entry.presumed and entry.seen_at_dropoff):
            memory.alerts = memory.alerts.queueing(unconfirmed(entry, "it has gone on to its next stop"))
        yield Outcome(ride, report.time, id, presumed=True, pickup_at=entry.pickup_at, was_promised=True)
    state = memory.fleet[id].after_progress(report, at, presumed=presumed)
    memory.fleet[id] = ending_a_break(state, report.time) if request else state


def _left_behind(
    memory: "Memory", scenario: Scenario, report: Progress, request: Request | None
) -> list[Request]:
    """Those that cannot be aboard at this stop, and those at whose dropoffs it has been seen."""
    state, shares = memory.fleet[report.vehicle], scenario.dispatch.shares
    leg = state.next_stop()
    allows_riders = request is not None and (shares(request) or report.event == "dropped_off")

    def is_over(ride: Request) -> bool:
        if ride is state.straight_ride or (ride.is_rider and not allows_riders):
            return True
        is_elsewhere = request is None or ride.dropoff not in (request.pickup, request.dropoff)
        was_next = leg is not None and (leg[1].kind, leg[1].id) == ("dropoff", ride.id)
        return memory.book[ride.id].seen_at_dropoff and was_next and is_elsewhere

    return list(filter(is_over, state.aboard_all))


def unconfirmed(entry: Entry, evidence: str) -> Alert:
    id = entry.request.id
    message = f"{entry.vehicle} reported no dropoff of {id}, but {evidence}. Ask the driver, or reopen it."
    return Alert("ride_unconfirmed", message, entry.vehicle, id)


def _take_off(memory: "Memory", id: str) -> Entry:
    """Remove a request from the book, and from the vehicle that has it aboard or waits for it."""
    entry = memory.book.pop(id)
    if entry.aboard and entry.vehicle is not None:
        state = memory.fleet[entry.vehicle].without_ride(id)
        memory.fleet[entry.vehicle] = state if state.aboard else replace(state, busy_until=0.0)
    elif entry.arrived_at is not None and entry.vehicle is not None:
        memory.fleet[entry.vehicle] = replace(memory.fleet[entry.vehicle], waiting_for=None)
    return replace(entry, arrived_at=None)


def _afresh(entry: Entry, request: Request) -> Entry:
    is_insisted = entry.is_insisted and request.vehicle is not None
    return Entry(
        request, is_insisted=is_insisted, declined_by=entry.declined_by, reopened_at=entry.reopened_at
    )


def _assigned(entry: Entry, to: events.Assignment) -> Entry:
    return replace(
        entry,
        vehicle=to.vehicle,
        pickup_at=to.pickup_at,
        dropoff_at=to.dropoff_at,
        promised=entry.promised or entry.is_broken,
        is_broken=False,
        was_planned=True,
        why_not=None,
    )


def _without_vehicle(entry: Entry) -> Entry:
    return replace(entry, vehicle=None, pickup_at=None, dropoff_at=None)


def _unserved(entry: Entry, time: Time, why: Unserved) -> Outcome:
    return Outcome(entry.request, time, why_not=why, was_promised=entry.promised or entry.aboard)


def _required_unserved(why: Unserved) -> Alert:
    message = f"{why.request} is required, but is not served. {why.detail}"
    return Alert("required_unserved", message, request=why.request)


def _more_telling(earlier: Unserved | None, later: Unserved) -> Unserved:
    """Whatever waits long enough is too late in the end: keep the reason that made it wait."""
    chosen = later.reason in ("fleet_busy", "unprofitable")
    return later if earlier is None or (chosen and earlier.reason != "missed") else earlier
