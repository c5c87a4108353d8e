"""The requests that are not finished, and what has been said and promised about each."""

from collections.abc import Iterator
from dataclasses import dataclass

from dispatcher.model.assessment.eligibility import cancelled, last_chance, ruled_out
from dispatcher.model.events import Alert, Outcome
from dispatcher.model.place import Place
from dispatcher.model.plan import Plan, Unserved
from dispatcher.model.records import replace
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.units import HOUR, MINUTE, Time, time_of_day


@dataclass(frozen=True)
class Entry:
    request: Request
    vehicle: str | None = None
    pickup_at: Time | None = None
    """As planned, or as it happened."""
    promised: bool = False
    aboard: bool = False
    presumed: bool = False
    """Aboard going by the plan, with no word from the vehicle."""
    last_seen: Place | None = None
    """Where the vehicle had last been reported when that was presumed."""
    why_not: Unserved | None = None


Book = dict[str, Entry]

_REQUIRED_HORIZON = 24 * HOUR
"""So that other work does not use up the charge that a required request will need."""


def in_view(book: Book, scenario: Scenario) -> tuple[Request, ...]:
    """For the planner, which must not know of a cancellation before it happens."""
    horizon = max(scenario.dispatch.horizon_min * MINUTE, 2 * scenario.dispatch.step_s)
    ahead = {False: horizon, True: max(horizon, _REQUIRED_HORIZON)}
    waiting = (entry.request for entry in book.values() if not entry.aboard)
    due = (each for each in waiting if each.pickup_time <= scenario.start + ahead[each.required])
    return tuple(each if each.cancelled_at is None else replace(each, cancelled_at=None) for each in due)


def promise(book: Book, scenario: Scenario, now: Time) -> None:
    soon = now + scenario.dispatch.promise_min * MINUTE
    for id, entry in book.items():
        if not entry.promised and entry.pickup_at is not None and entry.pickup_at <= soon:
            book[id] = replace(entry, promised=True)


def close_expired(book: Book, scenario: Scenario, now: Time) -> Iterator[Outcome | Alert]:
    for id, entry in list(book.items()):
        request = entry.request
        if entry.aboard or (latest := last_chance(scenario, request)) >= now:
            continue
        del book[id]
        by = time_of_day(latest, scenario.timezone)
        if request.cancelled_at is not None and request.cancelled_at <= request.latest:
            why = cancelled(scenario, id, request.cancelled_at)
        elif entry.pickup_at is not None:
            why = Unserved(id, "missed", f"{entry.vehicle} did not pick it up by {by}. Offer a later pickup.")
            if entry.promised:
                yield Alert("promise_broken", f"{id} was promised. {why.detail}", entry.vehicle, id)
        else:
            unplanned = f"Its window closed at {by}, before a plan could take it in. Widen it."
            if request.booked_at is not None and request.booked_at > latest:
                unplanned = f"It was booked after its window had closed at {by}. Offer a later pickup."
            why = entry.why_not or ruled_out(scenario, request) or Unserved(id, "too_late", unplanned)
            if request.required and not entry.why_not:
                yield _required_unserved(why)
        yield Outcome(request, now, why_not=why)


def record(book: Book, plan: Plan) -> Iterator[Alert]:
    for route in plan.routes:
        for stop in route.stops:
            if stop.kind == "pickup" and stop.id is not None:
                was = book[stop.id]
                book[stop.id] = Entry(was.request, route.vehicle, stop.begin, was.promised)
    for why in plan.unserved:
        id, was = why.request, book[why.request]
        if was.promised:
            message = f"{id} was promised, but has become impossible. {why.detail}"
            yield Alert("promise_broken", message, was.vehicle, id)
            why = Unserved(id, "missed", f"It was promised, but became impossible. {why.detail}")
        elif was.request.required and not was.why_not:
            yield _required_unserved(why)
        book[id] = Entry(was.request, why_not=_more_telling(was.why_not, why))


def _required_unserved(why: Unserved) -> Alert:
    message = f"{why.request} is required, but is not served. {why.detail}"
    return Alert("required_unserved", message, request=why.request)


def _more_telling(earlier: Unserved | None, later: Unserved) -> Unserved:
    """Whatever waits long enough is too late in the end: keep the reason that made it wait."""
    chosen = later.reason in ("fleet_busy", "unprofitable")
    return later if earlier is None or (chosen and earlier.reason != "missed") else earlier
