"""What the world tells the dispatcher, and what the dispatcher says back."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from dispatcher.model.place import Place
from dispatcher.model.plan import Stop, Unserved
from dispatcher.model.point_events import PointEvent
from dispatcher.model.scenario import Charger, PriceStep, Request, TrafficStep, Vehicle
from dispatcher.model.travel import RoadChange
from dispatcher.model.units import Kwh, Time

Milestone: TypeAlias = Literal[
    "arrived",
    "picked_up",
    "no_show",
    "declined",
    "dropped_off",
    "charge_started",
    "charge_ended",
    "plug_taken",
    "break_started",
    "break_ended",
    "reloaded",
]
OF_A_BREAK = ("break_started", "break_ended")
WITHOUT_AN_ID = (*OF_A_BREAK, "reloaded")
AT_A_CHARGER = ("charge_started", "charge_ended", "plug_taken")


@dataclass(frozen=True)
class Booked:
    request: Request


@dataclass(frozen=True)
class Cancelled:
    id: str
    time: Time
    may_return: bool = False
    """A standing order's ride is taken off for its date's sake, and comes back if that date does."""


@dataclass(frozen=True)
class Ordered:
    """A standing order is booked or changed. Each of its rides has events of its own."""

    request: Request
    is_promised: bool = False
    was: Request | None = None
    """This is what it replaces, for the history."""


@dataclass(frozen=True)
class OrderEnded:
    id: str
    time: Time


@dataclass(frozen=True)
class OrderForgotten:
    """A standing order has been over for as long as riders' details are kept."""

    id: str


@dataclass(frozen=True)
class Telemetry:
    vehicle: str
    time: Time
    at: Place
    kwh: Kwh | None
    received: Time | None = None
    """The report came in at this time by the dispatcher's clock, which may differ from the vehicle's."""
    is_tracked: bool = False
    """It comes from a tracker, which keeps true time and may fall silent while the vehicle stands."""


@dataclass(frozen=True)
class Progress:
    vehicle: str
    time: Time
    event: Milestone
    id: str
    """This names the request or the charger. It is empty for a break or a reload."""
    reopens: "Outcome | None" = None
    """If the request had been finished, this outcome is taken back: what really happened counts for more."""
    received: Time | None = None
    note: str | None = None
    """The driver wrote this for the office."""


@dataclass(frozen=True)
class Availability:
    vehicle: str
    available: bool


@dataclass(frozen=True)
class NewVehicle:
    """A vehicle joins the fleet or changes. A new `start` or `initial_kwh` is taken as a report."""

    vehicle: Vehicle
    time: Time


@dataclass(frozen=True)
class NewCharger:
    charger: Charger
    available: bool = True


@dataclass(frozen=True)
class NewClosedDates:
    """These dates replace all those on which no repeating shift starts."""

    dates: tuple[date, ...]


@dataclass(frozen=True)
class NewRoads:
    roads: tuple[RoadChange, ...]


@dataclass(frozen=True)
class NewPrices:
    """These steps replace the tariff's own, from the first of them to the last."""

    tariff: str
    series: tuple[PriceStep, ...]
    is_whole: bool = False
    """If this is set, the series replaces all of the tariff's steps, and any rows that repeat."""


@dataclass(frozen=True)
class NewTraffic:
    """These steps replace those of the traffic, in the same way as `NewPrices` does for a tariff."""

    series: tuple[TrafficStep, ...]
    is_whole: bool = False


@dataclass(frozen=True)
class DayEnds:
    """No pickups come after this time."""

    time: Time


@dataclass(frozen=True)
class Outcome:
    """This records how a request ended."""

    request: Request
    time: Time
    vehicle: str | None = None
    why_not: Unserved | None = None
    """This is None if the request was served."""
    presumed: bool = False
    """The outcome is presumed from the plan, because the vehicle sent no word."""
    pickup_at: Time | None = None
    """For a delivery this is when it was loaded, whether or not it was then delivered."""
    was_promised: bool = False
    is_pickup_presumed: bool = False
    found_nobody: str | None = None
    """The driver of this vehicle reported the no-show."""
    told: tuple[Time, Time] | None = None
    withdrawn_from: str | None = None
    """This vehicle had the delivery aboard when it was cancelled."""

    @property
    def listed_at(self) -> Time:
        """The time by whose date it is listed: that of a vehicle's call, or else that which was booked."""
        request = self.request
        if self.why_not and not self.found_nobody:
            return self.time if request.first_time is None else request.first_time
        if request.is_ride and self.pickup_at is not None:
            return self.pickup_at
        return self.time


@dataclass(frozen=True)
class Assignment:
    request: str
    vehicle: str | None
    """This is None for a request that has to make way for the new one."""
    pickup_at: Time | None = None
    dropoff_at: Time | None = None


@dataclass(frozen=True)
class Duty:
    """One vehicle's stops on a day beyond the view, with the charges that lead up to them."""

    day: date
    stops: tuple[Stop, ...]
    kwh_per_km: float
    """The stops were planned with this consumption, which includes any margin."""


@dataclass(frozen=True)
class Revision:
    """A change to one vehicle's part of the schedule."""

    vehicle: str
    in_view: tuple[Stop, ...] | None = None
    """These stops take the place of its orders. None leaves those as they are."""
    replaces: tuple[date, ...] = ()
    """Its duties of these days are dropped."""
    duties: tuple[Duty, ...] = ()


@dataclass(frozen=True)
class Edit:
    """A checked change to the schedule. It holds only the vehicles and the days that change."""

    assignments: tuple[Assignment, ...] = ()
    """These cover all the work that the revisions replace."""
    revisions: tuple[Revision, ...] = ()
    under_way: tuple[str, ...] = ()
    """These are the rides that the vehicles had aboard, or were waiting for."""
    until: Time | None = None
    """Stops that take the place of orders hold the work that is due before this time."""

    def followed_by(self, later: "Edit") -> "Edit":
        assignments = self.assignments + later.assignments
        return Edit(assignments, self.revisions + later.revisions, self.under_way, self.until)


@dataclass(frozen=True)
class Confirmed:
    """A request is booked, or changed, and promised. The edit is the valid plan that the yes rests on."""

    request: Request
    edit: Edit
    told: tuple[Time, Time] | None = None
    """The rider was told that the pickup begins between these times."""
    was: Request | None = None
    """This is what it replaces, for the history."""


@dataclass(frozen=True)
class Published:
    """The office has given a day's routes out, or has taken them back."""

    day: date
    is_published: bool = True
    edit: Edit = Edit()
    """This fits in the day's bookings that no tick had planned."""
    requests: tuple[str, ...] = ()
    """These requests are on the day's routes, and become promised."""


@dataclass(frozen=True)
class TurnedDown:
    """A caller heard no."""

    request: Request
    time: Time
    why: Unserved
    is_kept: bool = False
    """The request is kept among the finished ones, because it came from the scenario."""


@dataclass(frozen=True)
class Amended:
    request: Request
    was: Request | None = None
    """This is what it replaces, for the history."""


@dataclass(frozen=True)
class Assigned:
    id: str
    vehicle: str | None


@dataclass(frozen=True)
class Reopened:
    id: str
    time: Time
    outcome: Outcome | None = None
    """This outcome is taken back. If there is none, the request's pickup is taken back."""


@dataclass(frozen=True)
class Acknowledged:
    id: str


Event: TypeAlias = (
    Booked
    | Cancelled
    | Ordered
    | OrderEnded
    | OrderForgotten
    | Telemetry
    | Progress
    | Availability
    | NewVehicle
    | NewCharger
    | NewClosedDates
    | NewRoads
    | NewPrices
    | NewTraffic
    | DayEnds
    | Confirmed
    | Published
    | TurnedDown
    | Amended
    | Assigned
    | Reopened
    | Acknowledged
    | PointEvent
)


AlertKind: TypeAlias = Literal[
    "promise_broken",
    "promise_restored",
    "ride_moved",
    "required_unserved",
    "shortfall",
    "out_of_reach",
    "silent",
    "off_route",
    "low_charge",
    "plug_taken",
    "ride_stuck",
    "plan_rejected",
    "solve_failed",
    "storage",
    "running_late",
    "request_dropped",
    "vehicle_lost",
    "ride_unconfirmed",
    "prices_ending",
    "not_plugged_in",
    "charger_offline",
    "charger_disobeys",
    "charger_mismatch",
    "ride_called_off",
    "delivery_failed",
    "less_late",
]


@dataclass(frozen=True)
class Alert:
    kind: AlertKind
    message: str
    vehicle: str | None = None
    request: str | None = None
    id: str = ""
    """The id and the time are filled in when the alert is raised."""
    time: Time = 0.0
    trouble: tuple[str, str] | None = None
    """This names a subject and what is wrong with it. The alert stays open for as long as that lasts."""
    former_vehicle: str | None = None
    """The request has moved to `vehicle` from this one."""
