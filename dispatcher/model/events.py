"""What the world tells the dispatcher, and what the dispatcher says back."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from dispatcher.model.place import Place
from dispatcher.model.plan import Unserved
from dispatcher.model.scenario import Charger, PriceStep, Request, TrafficStep, Vehicle
from dispatcher.model.travel import RoadChange
from dispatcher.model.units import Kwh, Time

Milestone: TypeAlias = Literal["picked_up", "dropped_off", "charge_started", "charge_ended", "plug_taken"]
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
    kwh: Kwh
    received: Time | None = None
    """By the dispatcher's clock, where that may differ from the vehicle's."""


@dataclass(frozen=True)
class Progress:
    vehicle: str
    time: Time
    event: Milestone
    id: str
    reopens: Request | None = None
    """The request, if it had been given up: what really happened counts for more."""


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


@dataclass(frozen=True)
class NewTraffic:
    series: tuple[TrafficStep, ...]


@dataclass(frozen=True)
class DayEnds:
    """No pickups come after this time."""

    time: Time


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
)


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
]


@dataclass(frozen=True)
class Alert:
    kind: AlertKind
    message: str
    vehicle: str | None = None
    request: str | None = None
