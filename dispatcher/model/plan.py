"""A plan: each vehicle's stops, and what was left out. docs/reference/plan.md describes each field."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from dispatcher.model.place import Node, Place
from dispatcher.model.records import replace
from dispatcher.model.scenario import Request, Site
from dispatcher.model.units import Km, Kw, Kwh, Money, Seconds, Time

StopKind: TypeAlias = Literal["start", "pickup", "dropoff", "charge", "via", "end", "break"]
Reason: TypeAlias = Literal[
    "off_map",
    "too_late",
    "out_of_range",
    "too_heavy",
    "outside_shifts",
    "unprofitable",
    "fleet_busy",
    "cancelled",
    "missed",
    "no_show",
    "no_skill",
]


@dataclass(frozen=True)
class PowerStep:
    since: Time
    """`from` in files."""
    until: Time
    """`to` in files."""
    kw: Kw


@dataclass(frozen=True, kw_only=True)
class Stop:
    """At a `start`, `arrive` and `begin` equal `depart`; files hold only `depart` there."""

    kind: StopKind
    id: str | None = None
    """The request of a pickup or dropoff; the charger of a charge."""
    at: Place
    arrive: Time
    begin: Time
    depart: Time
    arrive_kwh: Kwh
    km: Km = 0.0
    """Driven since the last stop."""
    charge_kwh: Kwh = 0.0
    profile: tuple[PowerStep, ...] = ()
    late_s: Seconds = 0.0
    """After the window's end. Only a re-plan, or a day as driven, has any."""
    details: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Those of its request."""
    is_break: bool = False
    """`break` in files: a charge that is the driver's break too, from `begin` to `depart`."""

    @property
    def rests(self) -> bool:
        return self.is_break or self.kind == "break"


@dataclass(frozen=True)
class Route:
    vehicle: str
    stops: tuple[Stop, ...]


@dataclass(frozen=True)
class Unserved:
    request: str
    reason: Reason
    detail: str = ""


@dataclass(frozen=True)
class Shortfall:
    """A rule that a vehicle cannot keep, and by how much."""

    vehicle: str
    rule: Literal["reserve_kwh", "end_kwh", "shift_end", "end"]
    amount: float
    """kWh for `reserve_kwh` and `end_kwh`, seconds for `shift_end`, km for `end`."""
    detail: str = ""


@dataclass(frozen=True, kw_only=True)
class Totals:
    served: int = 0
    vehicles_used: int = 0
    """Those that serve a request."""
    km: Km = 0.0
    drive_hours: float = 0.0
    charged_kwh: Kwh = 0.0
    charge_hours: float = 0.0
    revenue: Money = 0.0
    energy_cost: Money = 0.0
    peak_cost: Money = 0.0
    usage_fees: Money = 0.0
    detour_hours: float = 0.0
    """The rides' time beyond their direct drives."""


@dataclass(frozen=True, kw_only=True)
class Energy:
    drawn_kwh: Kwh
    """Before losses."""
    cost: Money
    average_price_per_kwh: Money | None
    peak_kw: dict[str, Kw]
    """By site."""
    full_power_cost: Money
    """Had each charge run at full power from plug-in; likewise the peaks."""
    full_power_peak_kw: dict[str, Kw]


@dataclass(frozen=True, kw_only=True)
class VehicleLimits:
    id: str
    max_charge_kw: Kw | None = None
    has_curve: bool = False


@dataclass(frozen=True, kw_only=True)
class ChargerLimits:
    id: str
    power_kw: Kw
    min_kw: Kw = 0.0
    plugs: int | None = None
    site: str | None = None


@dataclass(frozen=True, kw_only=True)
class Equipment:
    """What it takes, beside the routes, to tell chargers their limits."""

    start: Time
    vehicles: tuple[VehicleLimits, ...] = ()
    """The whole fleet."""
    chargers: tuple[ChargerLimits, ...] = ()
    """Those that are used, and all at the `sites`."""
    sites: tuple[Site, ...] = ()
    """Those with a cap or a demand charge."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    method: str = ""
    timezone: str = "UTC"
    """The zone in which its times are written."""
    objective: Money | None = None
    """None only in a plan from elsewhere that states none; likewise `totals`."""
    lower_bound: Money | None = None
    mip_gap: Money | None = None
    """The most by which any plan in the MIP's own model could be better."""
    solve_seconds: Seconds = 0.0
    totals: Totals | None = None
    energy: Energy | None = None
    routes: tuple[Route, ...] = ()
    unserved: tuple[Unserved, ...] = ()
    shortfalls: tuple[Shortfall, ...] = ()
    warnings: tuple[str, ...] = ()
    equipment: Equipment | None = None


_BLANK = Stop(kind="via", at=Node(""), arrive=0.0, begin=0.0, depart=0.0, arrive_kwh=0.0)
"""To change one takes half as long as to make one."""


def stay(kind: StopKind, at: Place, times: tuple[Time, Time, Time], kwh: Kwh, km: Km, id: str | None) -> Stop:
    arrive, begin, depart = times
    return replace(
        _BLANK, kind=kind, id=id, at=at, arrive=arrive, begin=begin, depart=depart, arrive_kwh=kwh, km=km
    )


def halt(kind: StopKind, at: Place, time: Time, kwh: Kwh, km: Km = 0.0, id: str | None = None) -> Stop:
    """A stop that takes no time."""
    return stay(kind, at, (time, time, time), kwh, km, id)


def about(request: Request, stop: Stop) -> Stop:
    """With what the driver should know of the request."""
    late_s = (request.lateness if stop.kind == "pickup" else request.dropoff_lateness)(stop.begin)
    return replace(stop, late_s=late_s, details=request.details) if late_s or request.details else stop


def wait_until(stops: list[Stop], time: Time) -> None:
    """Stay where the last stop is. After a charge that is a stop of its own, so as to free the plug."""
    last = stops[-1]
    if time <= last.depart:
        return
    if last.kind == "start":
        stops[-1] = halt("start", last.at, time, last.arrive_kwh)
    elif last.kind in ("charge", "pickup", "break"):
        stops.append(
            replace(halt("via", last.at, last.depart, last.arrive_kwh + last.charge_kwh), depart=time)
        )
    else:
        stops[-1] = replace(last, depart=time)
