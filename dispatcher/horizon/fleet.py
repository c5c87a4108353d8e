"""What the dispatcher knows of a vehicle, and how each report changes that."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from dispatcher.model.events import Progress, Telemetry
from dispatcher.model.place import Place
from dispatcher.model.plan import Stop
from dispatcher.model.power import gain_between
from dispatcher.model.records import replace
from dispatcher.model.scenario import Request, Vehicle
from dispatcher.model.units import KWH_TOLERANCE, MINUTE, Kwh, Time
from dispatcher.planning.outlook import Plugged

_URGENT_LACK = 0.05
"""Of the battery, under the charge that it should have at its next stop."""
_STOP_OF = {
    "picked_up": "pickup",
    "dropped_off": "dropoff",
    "charge_started": "charge",
    "charge_ended": "charge",
}


@dataclass(frozen=True)
class Fix:
    time: Time
    at: Place
    kwh: Kwh


@dataclass(frozen=True)
class VehicleState:
    vehicle: Vehicle
    fix: Fix
    """Reported, or reckoned from a report. It lies ahead of now while the vehicle is between junctions."""
    reported: Time
    """Of its newest report. Older ones are ignored."""
    progressed: Time = 0.0
    """Likewise of its newest report of progress."""
    heard: Time = 0.0
    """When any report last came in."""
    seen_at: Place | None = None
    """Where its last report put it."""
    left_at: Time | None = None
    """When it set off, if it was under way already when its route was made."""
    is_reckoned: bool = False
    silent: bool = False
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
    unplugged: Plugged | None = None
    """Its last charge, until it drives off: plugging in again there would be the same stop."""
    had_reach: bool = False
    """Its last plan kept a charger in reach."""
    overdrawn: bool = False
    """Since its last charge, it has come to a stop with less than planned."""
    cornered: bool = False
    """It had a charger in reach, but used more than planned and now gets to none above its reserve."""

    @classmethod
    def at_start(cls, vehicle: Vehicle, start: Time) -> Self:
        fix = Fix(start, vehicle.start, vehicle.initial_kwh)
        return cls(vehicle, fix, reported=start, heard=start, seen_at=vehicle.start, is_reckoned=True)

    def next_stop(self) -> tuple[Stop, Stop] | None:
        """The stop that it last made, and the one that it is heading for or waiting at."""
        for last, stop in pairwise(self.stops):
            if stop.kind != "via" or (stop.at != self.fix.at and stop.arrive > self.fix.time):
                return last, stop
        return None

    def leaves(self, last: Stop) -> Time:
        """When its orders have it leave the stop that it last made."""
        if self.aboard:
            return self.busy_until
        return self.left_at if last.kind == "start" and self.left_at is not None else last.depart

    def moved_to(self, fix: Fix, report: Telemetry | None = None) -> Self:
        """Without a `report`, the fix is reckoned."""
        gained = fix.kwh - self.fix.kwh
        return replace(
            self,
            fix=fix,
            is_reckoned=not report,
            reported=report.time if report else self.reported,
            heard=report.received or report.time if report else self.heard,
            seen_at=fix.at if report else self.seen_at,
            silent=self.silent and not report,
            has_left=self.has_left or fix.at != self.vehicle.start,
            plugged=self.plugged and self.plugged._replace(taken=max(0.0, self.plugged.taken + gained)),
            unplugged=self.unplugged if gained > -KWH_TOLERANCE else None,
        )

    def expects_more_than(self, kwh: Kwh) -> bool:
        """By enough to call for a new plan."""
        leg = self.next_stop()
        expected = min(self.fix.kwh, leg[1].arrive_kwh) if leg else self.fix.kwh
        return kwh < expected - _URGENT_LACK * self.vehicle.battery_kwh

    def is_news(self, report: Telemetry) -> bool:
        """A repeat is not, once the vehicle has been reckoned on from it."""
        return report.time > self.reported or self.fix.time <= report.time == self.reported

    def after_telemetry(self, report: Telemetry) -> Self:
        if not self.is_news(report):
            return self
        return self.moved_to(
            Fix(min(report.time, report.received or report.time), report.at, report.kwh), report
        )

    def after_progress(self, report: Progress, at: Place, *, presumed: bool) -> Self:
        """Move on to the stop that `report` is about, which is `at` that place."""
        made = (_STOP_OF[report.event], report.id)
        done = next((index for index, stop in enumerate(self.stops) if (stop.kind, stop.id) == made), None)
        # A charge that ends early was cut short by this very route, which may come back to that charger.
        if done is not None and report.event == "charge_ended" and self.stops[done].begin > report.time:
            done = None
        state = self
        if report.time > self.reported:  # no telemetry has told of this moment
            stop = None if done is None else self.stops[done]
            kwh = stop.arrive_kwh + gain_between(stop, 0, report.time) if stop else self.fix.kwh
            state = self.moved_to(Fix(report.time, at, kwh))
        if not presumed:
            reported, progressed, heard = (
                max(report.time, each) for each in (self.reported, self.progressed, self.heard)
            )
            state = replace(state, reported=reported, progressed=progressed, heard=heard, silent=False)
        starts = report.event == "charge_started"
        is_under_plan = done is not None and state.fix.kwh < self.stops[done].arrive_kwh - KWH_TOLERANCE
        return replace(
            state,
            stops=self.stops[max(0, (done or 0) - starts) :],
            has_left=True,
            overdrawn=(self.overdrawn or is_under_plan) and not starts,
            cornered=self.cornered and not starts,
            plugged=Plugged(report.id, 0.0) if starts else None,
            unplugged=state.plugged._replace(is_over=True)
            if state.plugged and report.event == "charge_ended"
            else None,
        )

    def carrying(self, request: Request, since: Time) -> Self:
        return replace(
            self,
            aboard=request if request.dropoff else None,
            busy_until=since + request.service_min * MINUTE,
            load=self.load + (0.0 if request.dropoff else request.load),
            has_served=True,
        )

    def after_change(self, vehicle: Vehicle, time: Time) -> Self:
        was = self.vehicle
        at = self.fix.at if vehicle.start == was.start else vehicle.start
        kwh = self.fix.kwh if vehicle.initial_kwh == was.initial_kwh else vehicle.initial_kwh
        state = replace(self, vehicle=vehicle)
        if (at, kwh) != (self.fix.at, self.fix.kwh):
            state = state.moved_to(Fix(time, at, kwh), Telemetry(vehicle.id, time, at, kwh))
        if (
            vehicle.shift_start != was.shift_start
        ):  # a new shift is a new route: parcels are off, the fee is due
            state = replace(state, load=0.0, has_served=False)
        return state
