"""A scenario: the fleet, its work and its world. docs/reference/scenario.md describes each field."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from dispatcher.model.place import Place
from dispatcher.model.travel import Network
from dispatcher.model.units import MINUTE, TIME_TOLERANCE, Kw, Kwh, Money, Seconds, Time

Method: TypeAlias = Literal["auto", "ilp", "tlp", "mip", "nearest"]
Backend: TypeAlias = Literal["flow", "scs", "highs"]
Days: TypeAlias = tuple[int, ...]
"""On which a record repeats, from 0 for Monday. If it has any, its times are seconds on the local clock."""


@dataclass(frozen=True)
class Shift:
    start: Time
    end: Time
    days: Days = ()


@dataclass(frozen=True)
class CurvePoint:
    soc: float
    kw: Kw


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    id: str
    start: Place
    end: Place | None = None
    battery_kwh: Kwh
    initial_kwh: Kwh
    reserve_kwh: Kwh = 0.0
    end_kwh: Kwh = 0.0
    kwh_per_km: float
    max_charge_kw: Kw | None = None
    charge_curve: tuple[CurvePoint, ...] = ()
    """By rising `soc`; linear between the points and level beyond them."""
    usage_fee: Money = 0.0
    capacity: float | None = None
    shift_start: Time | None = None
    shift_end: Time | None = None
    shifts: tuple[Shift, ...] = ()
    """In place of those two. In a re-plan, `shift_start` still says when the vehicle is next free."""


@dataclass(frozen=True, kw_only=True)
class Request:
    id: str
    pickup: Place
    dropoff: Place | None = None
    pickup_time: Time
    pickup_latest: Time | None = None
    service_min: float = 0.0
    revenue: Money = 0.0
    load: float = 0.0
    required: bool = False
    vehicle: str | None = None
    booked_at: Time | None = None
    cancelled_at: Time | None = None
    late_min: float | None = None
    """None for the dispatch's."""
    details: Mapping[str, str] = field(default_factory=dict, hash=False)

    @property
    def latest(self) -> Time:
        return self.pickup_time if self.pickup_latest is None else self.pickup_latest

    def lateness(self, pickup: Time) -> Seconds:
        return pickup - self.latest if pickup > self.latest + TIME_TOLERANCE else 0.0


@dataclass(frozen=True, kw_only=True)
class Charger:
    id: str
    at: Place
    power_kw: Kw
    plugs: int | None = None
    price_per_kwh: Money | None = None
    """Applies where the tariff has no price. None is free without a tariff, and closed with one."""
    tariff: str | None = None
    site: str | None = None
    max_kwh: Kwh | None = None
    efficiency: float = 1.0
    """The share of the energy drawn that reaches the battery."""
    plug_in_min: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Site:
    id: str
    max_kw: Kw | None = None
    peak_price_per_kw: Money = 0.0
    peak_kw: Kw = 0.0
    """Reached already, and so paid for."""


@dataclass(frozen=True)
class PriceStep:
    since: Time
    """`from` in files."""
    price_per_kwh: Money | None = None
    """None marks a gap."""
    days: Days = ()


@dataclass(frozen=True)
class TrafficStep:
    since: Time
    """`from` in files."""
    factor: float
    days: Days = ()


@dataclass(frozen=True, kw_only=True)
class Costs:
    drive_per_hour: Money = 0.0
    charge_per_hour: Money = 0.0
    per_km: Money = 0.0


@dataclass(frozen=True, kw_only=True)
class Dispatch:
    step_s: Seconds = 60.0
    horizon_min: float = 180.0
    promise_min: float = 5.0
    method: Method = "auto"
    backend: Backend = "flow"
    as_printed: bool = False
    time_limit_s: Seconds | None = None
    late_min: float = 15.0
    confirm: bool = False

    def late_allowed(self, request: Request) -> Seconds:
        return (self.late_min if request.late_min is None else request.late_min) * MINUTE

    @property
    def method_run(self) -> Method:
        """The paper has no `auto`."""
        return "ilp" if self.method == "auto" and self.as_printed else self.method

    @property
    def looks_ahead(self) -> bool:
        """To prices, peaks and work that is not booked yet."""
        return self.method != "nearest"


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """How far a replayed day strays from the forecast. Each noise is a relative standard deviation."""

    travel_noise: float = 0.0
    consumption_noise: float = 0.0
    traffic_noise: float = 0.0
    price_noise: float = 0.0
    breakdowns_per_day: float = 0.0
    """For each vehicle."""
    outages_per_day: float = 0.0
    """For each charger, as is the next."""
    strangers_per_day: float = 0.0
    repair_min: float = 60.0
    travel_bias: float = 1.0
    """The world's driving time as a multiple of the scenario's; consumption and charging power likewise."""
    consumption_bias: float = 1.0
    charger_bias: float = 1.0
    no_show_share: float = 0.0
    report_loss_share: float = 0.0
    bad_fix_share: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    network: Network
    start: Time
    end: Time | None = None
    timezone: str = "UTC"
    costs: Costs = Costs()
    vehicles: tuple[Vehicle, ...] = ()
    requests: tuple[Request, ...] = ()
    chargers: tuple[Charger, ...] = ()
    sites: tuple[Site, ...] = ()
    tariffs: Mapping[str, tuple[PriceStep, ...]] = field(default_factory=dict)
    """Each by rising time and with no step that repeats, as is `traffic`."""
    traffic: tuple[TrafficStep, ...] = ()
    repeating_tariffs: Mapping[str, tuple[PriceStep, ...]] = field(default_factory=dict)
    """All the rows, as written, of each series in which some repeat. `tariffs` has them unrolled."""
    repeating_traffic: tuple[TrafficStep, ...] = ()
    dispatch: Dispatch = Dispatch()
    simulation: Simulation = Simulation()
    warnings: tuple[str, ...] = ()
    """What the reader noticed and worked round, such as a gap in a tariff."""
