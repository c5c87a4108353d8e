"""What the world tells the dispatcher, and what the dispatcher says back."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from dispatcher.model.place import Place
from dispatcher.model.plan import Stop, Unserved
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
]
OF_A_BREAK = ("break_started", "break_ended")
AT_A_CHARGER = ("charge_started", "charge_ended", "plug_taken")


@dataclass(frozen=True)
class Booked:
    request: Request


@dataclass(frozen=True)
class Cancelled:
    id: str
    time: Time


@dataclass(frozen=True)
class Telemetry:
    vehicle: str
    time: Time
    at: Place
    kwh: Kwh | None
    received: Time | None = None
    """By the dispatcher's clock, where that may differ from the vehicle's."""


@dataclass(frozen=True)
class Progress:
    vehicle: str
    time: Time
    event: Milestone
    id: str
    """Empty for a break."""
    reopens: Request | None = None
    """The request, if it had been given up: what really happened counts for more."""
    received: Time | None = None


@dataclass(frozen=True)
class Availability:
    vehicle: str
    available: bool


@dataclass(frozen=True)
class NewVehicle:
    """Joins, or changes. A `start` or `initial_kwh` that differs from before is taken as a report."""

    vehicle: Vehicle
    time: Time


@dataclass(frozen=True)
class NewCharger:
    charger: Charger
    available: bool = True


@dataclass(frozen=True)
class NewRoads:
    roads: tuple[RoadChange, ...]


@dataclass(frozen=True)
class NewPrices:
    """Replaces the tariff's steps from the first of these to the last; `NewTraffic` likewise."""

    tariff: str
    series: tuple[PriceStep, ...]
    is_whole: bool = False
    """It replaces all of them, and any rows that repeat."""


@dataclass(frozen=True)
class NewTraffic:
    series: tuple[TrafficStep, ...]
    is_whole: bool = False


@dataclass(frozen=True)
class DayEnds:
    """No pickups come after this time."""

    time: Time


@dataclass(frozen=True)
class Outcome:
    """How a request ended."""

    request: Request
    time: Time
    vehicle: str | None = None
    why_not: Unserved | None = None
    """None if it was served."""
    presumed: bool = False
    """Going by the plan, with no word from the vehicle."""
    pickup_at: Time | None = None
    was_promised: bool = False


@dataclass(frozen=True)
class Assignment:
    request: str
    vehicle: str | None
    """None for one that has to make way."""
    pickup_at: Time | None = None
    dropoff_at: Time | None = None


@dataclass(frozen=True)
class Confirmed:
    """A request is booked, or changed, and promised. The rest is the valid plan that the yes rests on."""

    request: Request
    assignments: tuple[Assignment, ...]
    """All the work, up to `until`, of the vehicles that the plan changes."""
    charges: dict[str, tuple[Stop, ...]]
    """By each of those vehicles."""
    under_way: tuple[str, ...]
    """The rides that they had aboard, or were waiting for."""
    until: Time | None


@dataclass(frozen=True)
class TurnedDown:
    """A caller heard no."""

    request: Request
    time: Time
    why: Unserved
    is_kept: bool = False
    """As a finished request, since it came from the scenario."""


@dataclass(frozen=True)
class Amended:
    request: Request


@dataclass(frozen=True)
class Assigned:
    id: str
    vehicle: str | None


@dataclass(frozen=True)
class Reopened:
    id: str
    time: Time
    outcome: Outcome | None = None
    """That is taken back. Without one, it is a pickup."""


@dataclass(frozen=True)
class Acknowledged:
    id: str


Event: TypeAlias = (
    Booked
    | Cancelled
    | Telemetry
    | Progress
    | Availability
    | NewVehicle
    | NewCharger
    | NewRoads
    | NewPrices
    | NewTraffic
    | DayEnds
    | Confirmed
    | TurnedDown
    | Amended
    | Assigned
    | Reopened
    | Acknowledged
)


AlertKind: TypeAlias = Literal[
    "promise_broken",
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
]


@dataclass(frozen=True)
class Alert:
    kind: AlertKind
    message: str
    vehicle: str | None = None
    request: str | None = None
    id: str = ""
    """Given when it is raised, as is the time."""
    time: Time = 0.0
    trouble: tuple[str, str] | None = None
    """What it lasts as long as: a subject, and what is wrong with it."""
