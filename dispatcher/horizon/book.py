"""The requests that are not finished, and what has been said and promised about each."""

import math
from collections.abc import Set
from dataclasses import dataclass

from dispatcher.model.assessment.eligibility import last_chance
from dispatcher.model.place import Place
from dispatcher.model.plan import Plan, Unserved
from dispatcher.model.records import replace
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.units import DAY, TIME_TOLERANCE, Seconds, Time
from dispatcher.model.windows import gap_around

_LONGEST_AFTER_TOLD: Seconds = DAY


@dataclass(frozen=True)
class Rescue:
    """The fetching of a rider whose vehicle cannot go on."""

    at: Place
    since: Time
    vehicle: str | None = None
    pickup_at: Time | None = None


@dataclass(frozen=True)
class Entry:
    request: Request
    vehicle: str | None = None
    """This and the two times are where the schedule has the request, so that nobody has to search for it."""
    pickup_at: Time | None = None
    """This is the pickup's time, as planned or as it happened.

    A delivery not yet loaded has its dropoff's.
    """
    promised: bool = False
    told: tuple[Time, Time] | None = None
    """The rider was told that the pickup begins between these times, which then bind as its window."""
    published_on: str | None = None
    """The request's day is published, and this vehicle had it when the office last heard."""
    aboard: bool = False
    presumed: bool = False
    """The request is taken to be aboard going by the plan, with no word from the vehicle."""
    last_seen: Place | None = None
    """This is where the vehicle had last been reported when the pickup was presumed."""
    why_not: Unserved | None = None
    dropoff_at: Time | None = None
    was_planned: bool = False
    is_broken: bool = False
    """The promise cannot be kept as things stand, and an alert has said so. Each plan still tries."""
    is_insisted: bool = False
    """The office has assigned the request, so it is planned as if it were required."""
    declined_by: tuple[str, ...] = ()
    arrived_at: Time | None = None
    """The driver has been waiting at the pickup since this time."""
    reopened_at: Time = 0.0
    """The office took a report back at this time, so reports from before it are void."""
    seen_at_dropoff: bool = False
    rescue: Rescue | None = None
    riding_since: Time | None = None
    """This is when the service at the pickup ended, from which the limits on the ride count."""
    due_off: Time | None = None
    """A request aboard was planned to be set down at this time, before any plan had to wait for that."""
    may_be_off: bool = False
    """The vehicle may have called at the dropoff while it was not heard."""
    there_at: Time | None = None
    """The vehicle's last position on its way to the dropoff has it there at this time."""

    @property
    def may_be_cancelled(self) -> bool:
        return self.presumed or not self.aboard or self.request.is_delivery

    @property
    def likely_off(self) -> Time | None:
        """When a request aboard is set down, going by its vehicle's positions or else by the plans."""
        return self.there_at or self.due_off or self.dropoff_at

    def set_down_by(self, time: Time) -> Time:
        """Return when a request was most likely set down, if that is known to have happened by `time`."""
        return min(time, max(self.likely_off or time, self.riding_since or self.pickup_at or 0.0))

    @property
    def is_new(self) -> bool:
        """Whether no plan has either placed the request or left it out."""
        return not self.vehicle and not self.why_not

    @property
    def is_to_fetch(self) -> bool:
        """Whether a plan may still choose the request's vehicle."""
        return not self.aboard and self.arrived_at is None

    @property
    def is_confirmed(self) -> bool:
        """Whether the request is promised, other than to a rider who has been told no time."""
        return self.told is not None or (self.promised and not self.request.is_rider)

    @property
    def is_published(self) -> bool:
        return self.published_on is not None and self.published_on == self.vehicle

    @property
    def as_told(self) -> Request:
        """The request, with the span that its rider was told in the place of its window."""
        return narrowed(self.request, *self.told) if self.told else self.request

    @property
    def is_required(self) -> bool:
        return self.request.required or self.is_insisted

    @property
    def is_owed(self) -> bool:
        """Whether somebody counts on the request, so that it is served late rather than never."""
        return self.promised or self.is_broken or (self.is_required and self.was_planned)

    def may_make_way_for(self, priorities: Set[int]) -> bool:
        """Return whether it is no promise, and could have lost its place to requests of these priorities.

        It is then left out, since lateness is not to pay for other work.
        """
        is_promise = self.promised or self.is_broken or self.aboard
        return not is_promise and bool(priorities - {0, self.request.priority})

    @property
    def late_s(self) -> Seconds:
        """How late the request is at its pickup or at its dropoff, whichever is more."""
        if self.pickup_at is None:
            return self.dropoff_late_s
        return max(pickup_lateness(self.request, self.told, self.pickup_at), self.dropoff_late_s)

    @property
    def dropoff_late_s(self) -> Seconds:
        return 0.0 if self.dropoff_at is None else self.request.dropoff_lateness(self.dropoff_at)

    @property
    def first_stop(self) -> str:
        return "pickup" if self.rescue else self.request.first_stop

    @property
    def next_pickup(self) -> tuple[str, Time] | None:
        """The vehicle that is planned to fetch the request, and the time at which it will."""
        plan = self.rescue if self.aboard else self
        if plan and plan.vehicle and plan.pickup_at is not None:
            return plan.vehicle, plan.pickup_at
        return None

    def begins_at(self, kind: str, arrive: Time, scenario: Scenario) -> Time:
        """Return when its pickup or dropoff begins, if the vehicle is there from `arrive` on.

        One that just misses the window in which it was planned is late, and does not wait for the next.
        """
        request = self.as_told
        planned = self.pickup_at if kind == "pickup" else self.dropoff_at
        if planned is not None and (gap := gap_around(request.windows_at(kind), arrive)):
            closed, opens = gap
            if planned < opens - TIME_TOLERANCE and arrive <= closed + scenario.dispatch.late_allowed(
                request
            ):
                return arrive
        return request.begins_at(kind, arrive)

    def late_allowed(self, scenario: Scenario) -> Seconds:
        if not self.is_owed:
            return 0.0
        since = max(self.reopened_at, self.arrived_at or 0.0)
        return max(0.0, since - self.request.latest) + scenario.dispatch.late_allowed(self.request)

    def late_allowed_as_told(self, scenario: Scenario) -> Seconds:
        """A pickup after the time told is late, but is given up no sooner than its own window says."""
        allowed = self.late_allowed(scenario)
        if not self.told or not self.is_owed:
            return allowed
        return allowed + min(self.request.latest - self.told[1], _LONGEST_AFTER_TOLD)

    def expires(self, scenario: Scenario) -> Time:
        cancelled_at = self.request.cancelled_at
        limit = last_chance(scenario, self.request) + self.late_allowed(scenario)
        return limit if cancelled_at is None else min(limit, cancelled_at)


Book = dict[str, Entry]


def priorities_served(plan: Plan, book: Book) -> set[int]:
    stops = (stop for route in plan.routes for stop in route.stops if stop.kind in ("pickup", "dropoff"))
    return {book[stop.id].request.priority for stop in stops if stop.id}


def pickup_lateness(request: Request, told: tuple[Time, Time] | None, pickup: Time) -> Seconds:
    """Return how long after its window, or after the span that was told, a pickup begins."""
    if told and pickup > told[1] + TIME_TOLERANCE:
        return max(pickup - told[1], request.lateness(pickup))
    return request.lateness(pickup)


def window_of(request: Request) -> tuple[Time, Time]:
    """Return the window of a request's first stop."""
    if request.is_delivery:
        return -math.inf if request.dropoff_earliest is None else request.dropoff_earliest, request.latest
    return request.pickup_time, request.latest


def narrowed(request: Request, opens: Time, closes: Time) -> Request:
    """Return the request with this window at its first stop."""
    if request.is_delivery:
        return replace(request, dropoff_earliest=opens if opens > -math.inf else None, dropoff_latest=closes)
    return replace(request, pickup_time=opens, pickup_latest=closes)
