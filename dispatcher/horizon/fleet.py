"""What the dispatcher knows of each vehicle, and from that where and when it is next free."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

from dispatcher.model.events import Progress, Telemetry
from dispatcher.model.itinerary import halt
from dispatcher.model.place import Place
from dispatcher.model.plan import Route, Stop
from dispatcher.model.scenario import Request, Vehicle
from dispatcher.model.series import Traffic
from dispatcher.model.travel import Network
from dispatcher.model.units import KWH_TOLERANCE, MINUTE, Kwh, Time
from dispatcher.planning.outlook import Plugged

_STOP_OF = {"picked_up": "pickup", "dropped_off": "dropoff", "charge_ended": "charge"}


class Fix(NamedTuple):
    time: Time
    at: Place
    kwh: Kwh


@dataclass(frozen=True, slots=True)
class VehicleState:
    vehicle: Vehicle
    fix: Fix
    """Reported, or reckoned from a report. It lies ahead of now while the vehicle is between junctions."""
    reported: Time
    available: bool = True
    stops: tuple[Stop, ...] = ()
    """Its route, from the last stop that it has made."""
    aboard: Request | None = None
    busy_until: Time = 0.0
    """With the service at its last pickup."""
    load: float = 0.0
    has_served: bool = False
    has_left: bool = False
    plugged: Plugged | None = None
    had_reach: bool = False
    cornered: bool = False
    """It had a charger in reach, but used more than planned and now gets to none above its reserve."""

    @classmethod
    def at_start(cls, vehicle: Vehicle, start: Time) -> Self:
        return cls(vehicle, Fix(start, vehicle.start, vehicle.initial_kwh), reported=start)

    def after_telemetry(self, report: Telemetry) -> Self:
        if report.time < self.reported or (report.time == self.reported and self.fix.time > report.time):
            return self
        plugged = self.plugged and Plugged(
            self.plugged.charger, self.plugged.taken + report.kwh - self.fix.kwh
        )
        return replace(
            self,
            fix=Fix(report.time, report.at, report.kwh),
            reported=report.time,
            has_left=self.has_left or report.at != self.vehicle.start,
            plugged=plugged,
        )

    def after_progress(self, report: Progress, request: Request | None) -> Self:
        made = (_STOP_OF.get(report.event), report.id)
        done = next((index for index, stop in enumerate(self.stops) if (stop.kind, stop.id) == made), 0)
        # A charge that ends early was cut short by this very route, which may come back to that charger.
        if report.event == "charge_ended" and self.stops and self.stops[done].begin > report.time:
            done = 0
        state = replace(self, stops=self.stops[done:], has_left=True)
        if report.event == "charge_started":
            return replace(state, plugged=Plugged(report.id, 0.0))
        if report.event == "picked_up" and request:
            return replace(
                state,
                aboard=request if request.dropoff else None,
                busy_until=report.time + request.service_min * MINUTE,
                load=self.load + (0.0 if request.dropoff else request.load),
                has_served=True,
            )
        return replace(state, aboard=None) if report.event == "dropped_off" else replace(state, plugged=None)

    def reckoned(self, network: Network, traffic: Traffic, now: Time) -> Self:
        """Moved on along its route from the last report, to the first place at which it can turn."""
        fix = self.fix
        if fix.time >= now or self.aboard:
            return self
        for last, target in pairwise(self.stops):
            if target.kind != "via" or (target.at != fix.at and target.arrive > fix.time):
                leaves = max(fix.time, last.depart)
                if leaves < now:
                    _, turn = network.around(fix.at, target.at, traffic.clock(now) - traffic.clock(leaves))
                    kwh = fix.kwh - turn.km * self.vehicle.kwh_per_km
                    fix = Fix(traffic.arrival(leaves, turn.seconds), turn.at, kwh)
                    return replace(self, fix=fix, has_left=self.has_left or turn.km > 0)
                break
        return self

    def ride_to_finish(self, network: Network, traffic: Traffic, now: Time) -> tuple[Stop, ...]:
        """The stops that cannot change. The last is where, when and with what charge it is next free."""
        time = max(self.fix.time, self.busy_until)
        if not (self.aboard and self.aboard.dropoff):
            return (halt("start", self.fix.at, max(time, now), self.fix.kwh),)
        leg = network.leg(self.fix.at, self.aboard.dropoff)
        arrive, kwh = (
            max(now, traffic.arrival(time, leg.seconds)),
            self.fix.kwh - leg.km * self.vehicle.kwh_per_km,
        )
        return (
            halt("start", self.fix.at, time, self.fix.kwh),
            halt("dropoff", self.aboard.dropoff, arrive, kwh, leg.km, self.aboard.id),
        )

    def starting_from(self, free: Stop) -> Vehicle:
        """The vehicle as the virtual depot feeds it to the planner."""
        vehicle = self.vehicle
        # Only a vehicle under its reserve may dip into it, so a cornered one is counted as just under.
        most = vehicle.reserve_kwh - 2 * KWH_TOLERANCE if self.cornered else vehicle.battery_kwh
        return replace(
            vehicle,
            start=free.at,
            initial_kwh=max(0.0, min(free.arrive_kwh, most)),
            shift_start=max(free.depart, vehicle.shift_start or free.depart),
            usage_fee=0.0 if self.has_served else vehicle.usage_fee,
            capacity=None if vehicle.capacity is None else vehicle.capacity - self.load,
        )

    def is_away(self, network: Network) -> bool:
        end = self.vehicle.end
        return self.has_left and (
            end is None or self.aboard is not None or network.leg(self.fix.at, end).km > 0
        )

    def following(self, fixed: tuple[Stop, ...], route: Route | None, in_reach: bool) -> Self:
        stops = fixed if len(fixed) > 1 else ()
        if route:
            start, *rest = route.stops
            stops = (*fixed[:-1], replace(fixed[-1], depart=start.depart) if stops else start, *rest)
        low = fixed[-1].arrive_kwh < self.vehicle.reserve_kwh + 0.1 * self.vehicle.battery_kwh
        cornered = low and not self.plugged and (self.cornered or (self.had_reach and not in_reach))
        return replace(self, stops=stops, had_reach=self.had_reach or in_reach, cornered=cornered)
