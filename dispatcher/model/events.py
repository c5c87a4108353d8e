"""What the world tells the dispatcher, and what the dispatcher warns of."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from dispatcher.model.place import Place
from dispatcher.model.scenario import PriceStep, Request, TrafficStep
from dispatcher.model.units import Kwh, Time

Milestone: TypeAlias = Literal["picked_up", "dropped_off", "charge_started", "charge_ended"]


@dataclass(frozen=True, slots=True)
class Booked:
    request: Request


@dataclass(frozen=True, slots=True)
class Cancelled:
    id: str
    time: Time


@dataclass(frozen=True, slots=True)
class Telemetry:
    vehicle: str
    time: Time
    at: Place
    kwh: Kwh


@dataclass(frozen=True, slots=True)
class Progress:
    vehicle: str
    time: Time
    event: Milestone
    id: str


@dataclass(frozen=True, slots=True)
class Availability:
    vehicle: str
    available: bool


@dataclass(frozen=True, slots=True)
class NewPrices:
    """Replaces the tariff's steps from the first of these to the last; `NewTraffic` likewise."""

    tariff: str
    series: tuple[PriceStep, ...]


@dataclass(frozen=True, slots=True)
class NewTraffic:
    series: tuple[TrafficStep, ...]


@dataclass(frozen=True, slots=True)
class DayEnds:
    """No pickups come after this time."""

    time: Time


Event: TypeAlias = Booked | Cancelled | Telemetry | Progress | Availability | NewPrices | NewTraffic | DayEnds


@dataclass(frozen=True, slots=True)
class Alert:
    kind: Literal["promise_broken", "required_unserved", "shortfall", "out_of_reach", "plan_rejected"]
    message: str
    vehicle: str | None = None
    request: str | None = None
