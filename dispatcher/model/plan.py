"""A plan: each vehicle's stops, and what was left out. docs/reference/plan.md describes each field."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from dispatcher.model.place import Node, Place
from dispatcher.model.records import replace
from dispatcher.model.scenario import Request, Site
from dispatcher.model.units import Km, Kw, Kwh, Money, Seconds, Time

StopKind: TypeAlias = Literal["start", "pickup", "dropoff", "charge", "via", "end", "break", "reload"]
ShortfallRule: TypeAlias = Literal["reserve_kwh", "end_kwh", "shift_end", "end", "max_km", "max_drive_min"]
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
    """Files call this `from`."""
    until: Time
    """Files call this `to`."""
    kw: Kw


@dataclass(frozen=True, kw_only=True)
class Stop:
    """At a `start`, `arrive` and `begin` equal `depart`; files hold only `depart` there."""

    kind: StopKind
    id: str | None = None
    """This names the request of a pickup or dropoff, or the charger of a charge."""
    at: Place
    arrive: Time
    begin: Time
    depart: Time
    arrive_kwh: Kwh
    km: Km = 0.0
    """The vehicle has driven this far since the stop before."""
    charge_kwh: Kwh = 0.0
    profile: tuple[PowerStep, ...] = ()
    late_s: Seconds = 0.0
    """The stop begins this long after its window closes. Only a re-plan or a day as driven can be late."""
    details: Mapping[str, str] = field(default_factory=dict, hash=False)
    """These are copied from the stop's request, for the driver."""
    is_break: bool = False
    """This charge is also the driver's break, from `begin` to `depart`. Files call it `break`."""

    @property
    def depart_kwh(self) -> Kwh:
        return self.arrive_kwh + self.charge_kwh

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
    rule: ShortfallRule
    amount: float
    """This is seconds for `shift_end` and `max_drive_min`, km for `end` and `max_km`, and otherwise kWh."""
    detail: str = ""


@dataclass(frozen=True, kw_only=True)
class Totals:
    served: int = 0
    vehicles_used: int = 0
    """A vehicle counts as used if it serves a request."""
    km: Km = 0.0
    drive_hours: float = 0.0
    charged_kwh: Kwh = 0.0
    charge_hours: float = 0.0
    revenue: Money = 0.0
    energy_cost: Money = 0.0
    peak_cost: Money = 0.0
    usage_fees: Money = 0.0
    detour_hours: float = 0.0
    """The rides take this much longer in all than their direct drives would."""


@dataclass(frozen=True, kw_only=True)
class Energy:
    drawn_kwh: Kwh
    """This is what the chargers draw, before losses."""
    cost: Money
    average_price_per_kwh: Money | None
    peak_kw: dict[str, Kw]
    """This has the highest power that each site draws."""
    full_power_cost: Money
    """This cost and the peaks below would result if each charge ran at full power from plugging in."""
    full_power_peak_kw: dict[str, Kw]


@dataclass(frozen=True, kw_only=True)
class VehicleLimits:
    id: str
    max_charge_kw: Kw | None = None
    has_curve: bool = False
    phases: int = 3


@dataclass(frozen=True, kw_only=True)
class ChargerLimits:
    id: str
    power_kw: Kw
    min_kw: Kw = 0.0
    plugs: int | None = None
    site: str | None = None
    phases: int | None = None


@dataclass(frozen=True, kw_only=True)
class Equipment:
    """These facts are needed, beside the routes, to tell chargers their limits."""

    start: Time
    vehicles: tuple[VehicleLimits, ...] = ()
    """The whole fleet is listed."""
    chargers: tuple[ChargerLimits, ...] = ()
    """A charger is listed if the plan uses it, or if it is at one of the `sites`."""
    sites: tuple[Site, ...] = ()
    """A site is listed if it has a cap or a demand charge."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    method: str = ""
    timezone: str = "UTC"
    """The plan's times are written in this zone."""
    objective: Money | None = None
    """This and `totals` are None only in a plan from elsewhere that does not state them."""
    lower_bound: Money | None = None
    mip_gap: Money | None = None
    """No plan in the MIP's own model could be better by more than this."""
    solve_seconds: Seconds = 0.0
    totals: Totals | None = None
    energy: Energy | None = None
    routes: tuple[Route, ...] = ()
    unserved: tuple[Unserved, ...] = ()
    shortfalls: tuple[Shortfall, ...] = ()
    warnings: tuple[str, ...] = ()
    equipment: Equipment | None = None


_BLANK = Stop(kind="via", at=Node(""), arrive=0.0, begin=0.0, depart=0.0, arrive_kwh=0.0)
"""Stops are made by changing this one, which takes half as long as calling the constructor."""


def stay(kind: StopKind, at: Place, times: tuple[Time, Time, Time], kwh: Kwh, km: Km, id: str | None) -> Stop:
    arrive, begin, depart = times
    return replace(
        _BLANK, kind=kind, id=id, at=at, arrive=arrive, begin=begin, depart=depart, arrive_kwh=kwh, km=km
    )


def requests_in(stops: Iterable[Stop]) -> set[str]:
    """Return the ids of the requests that these stops pick up or set down."""
    return {stop.id for stop in stops if stop.id is not None and stop.kind in ("pickup", "dropoff")}


def lateness_in(plan: Plan) -> dict[str, Seconds]:
    """Return how late the plan is for each request that it is late for."""
    late: dict[str, Seconds] = {}
    for route in plan.routes:
        for stop in route.stops:
            if stop.late_s and stop.id:
                late[stop.id] = max(stop.late_s, late.get(stop.id, 0.0))
    return late


def halt(kind: StopKind, at: Place, time: Time, kwh: Kwh, km: Km = 0.0, id: str | None = None) -> Stop:
    """Make a stop that takes no time."""
    return stay(kind, at, (time, time, time), kwh, km, id)


def about(request: Request, stop: Stop) -> Stop:
    """Return the stop with what the driver should know: the request's details, and how late it is."""
    lateness = request.lateness if stop.kind == "pickup" else request.dropoff_lateness
    late_s = lateness(stop.begin)
    if not late_s and not request.details:
        return stop
    return replace(stop, late_s=late_s, details=request.details)


def wait_until(stops: list[Stop], time: Time) -> None:
    """Make the vehicle wait at its last stop.

    After a charge, a pickup, a break or a reload, the wait is a stop of its own, so that it holds no plug
    and does not count as part of them.
    """
    last = stops[-1]
    if time <= last.depart:
        return
    if last.kind == "start":
        stops[-1] = halt("start", last.at, time, last.arrive_kwh)
    elif last.kind in ("charge", "pickup", "break", "reload"):
        stops.append(
            replace(halt("via", last.at, last.depart, last.arrive_kwh + last.charge_kwh), depart=time)
        )
    else:
        stops[-1] = replace(last, depart=time)
