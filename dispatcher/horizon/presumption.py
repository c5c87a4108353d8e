"""Filling in for reports that have not come, and noticing those that contradict the plan."""

from collections.abc import Iterator
from dataclasses import replace

from dispatcher.horizon.memory import Memory
from dispatcher.model.assessment.eligibility import last_chance
from dispatcher.model.events import Alert, Milestone, Outcome, Progress
from dispatcher.model.place import Place
from dispatcher.model.plan import Stop
from dispatcher.model.scenario import Scenario
from dispatcher.model.series import Traffic
from dispatcher.model.units import MINUTE, Seconds, Time, span, time_of_day

_NEARLY_THERE: Seconds = 30.0
_BEHIND: Seconds = 2 * MINUTE
_ALARMING_LACK = 0.03
"""Of the battery."""


class Presumer:
    """A vehicle that keeps reporting is believed. One that has fallen silent is taken to follow its route."""

    def __init__(self, memory: Memory, world: Scenario, silent_after: Seconds) -> None:
        self._memory, self._world, self._silent_after = memory, world, silent_after
        self._now, self._traffic = world.start, Traffic(world.traffic)

    def catch_up(self, id: str) -> Iterator[Outcome | Alert]:
        if not self._memory.fleet[id].is_reckoned:
            self._notice_unplugging(id)
            yield from self._notice_pickup(id)
            yield from self._review_ride(id)
            yield from self._compare_with_plan(id)
        state = self._memory.fleet[id]
        on_shift = (state.vehicle.shift_start or 0) <= self._now <= (state.vehicle.shift_end or self._now)
        if not state.available or not (on_shift or state.stops):
            return
        if not state.silent and self._now - state.heard > self._silent_after:
            self._memory.fleet[id] = replace(self._memory.fleet[id], silent=True)
            since = time_of_day(state.heard, self._world.timezone)
            yield Alert("silent", f"{id} has not reported since {since}. It is taken to follow its plan.", id)
        while report := self._next_progress(id):
            yield from self._memory.progress(report, presumed=True)

    def _arrival(self, id: str, stop: Stop) -> tuple[Time, Seconds]:
        """The soonest that it can be there, and the drive that is left."""
        state = self._memory.fleet[id]
        seconds = self._drive(state.fix.at, stop.at)
        return self._traffic.arrival(max(state.fix.time, state.busy_until), seconds), seconds

    def _notice_unplugging(self, id: str) -> None:
        state = self._memory.fleet[id]
        charger_at = state.plugged and self._memory.chargers[state.plugged.charger].charger.at
        if charger_at and self._drive(state.fix.at, charger_at) > _NEARLY_THERE:
            self._memory.fleet[id] = replace(state, plugged=None)

    def _compare_with_plan(self, id: str) -> Iterator[Alert]:
        state = self._memory.fleet[id]
        if not (leg := state.next_stop()) or (stop := leg[1]).kind == "via":
            return
        name = f"its {stop.kind}" + (f" {stop.id}" if stop.id else "")
        arrive, seconds = self._arrival(id, stop)
        if seconds > _NEARLY_THERE and arrive > stop.begin + _BEHIND:
            yield Alert(
                "off_route", f"{id} is {span(arrive - stop.begin)} behind for {name}. It is planned anew.", id
            )
            return
        kwh = state.fix.kwh - self._world.network.leg(state.fix.at, stop.at).km * state.vehicle.kwh_per_km
        if (lacking := stop.arrive_kwh - kwh) > _ALARMING_LACK * state.vehicle.battery_kwh:
            yield Alert("low_charge", f"{id} will have {lacking:.1f} kWh less than planned at {name}.", id)

    def _drive(self, origin: Place, destination: Place) -> Seconds:
        return self._world.network.leg(origin, destination).seconds

    def _is_along(self, at: Place, pickup: Place, dropoff: Place) -> bool:
        return self._drive(at, dropoff) < self._drive(pickup, dropoff) - _NEARLY_THERE

    def _notice_pickup(self, id: str) -> Iterator[Outcome]:
        """It was at the pickup, the time has come, and now it is heading for the dropoff."""
        state = self._memory.fleet[id]
        last, stop = state.next_stop() or (None, None)
        entry = self._memory.book.get(stop.id or "") if stop and stop.kind == "pickup" else None
        if not (last and stop and entry and (ride := entry.request).dropoff) or entry.aboard or state.aboard:
            return
        was, now = self._drive(last.at, ride.pickup), self._drive(state.fix.at, ride.pickup)
        has_left = was <= _BEHIND and now > was + _NEARLY_THERE and state.reported > ride.pickup_time
        if has_left and self._is_along(state.fix.at, ride.pickup, ride.dropoff):
            report = Progress(
                id, max(state.progressed, min(stop.begin, state.fix.time)), "picked_up", ride.id
            )
            yield from self._memory.progress(report, presumed=True)
            self._memory.book[ride.id] = replace(self._memory.book[ride.id], last_seen=last.at)

    def _review_ride(self, id: str) -> Iterator[Outcome]:
        """Whether telemetry shows that the ride aboard is over, or never began."""
        memory, state = self._memory, self._memory.fleet[id]
        if (
            not (ride := state.aboard)
            or not ride.dropoff
            or state.reported <= (memory.book[ride.id].pickup_at or 0)
        ):
            return
        entry, at = memory.book[ride.id], state.fix.at
        left = self._drive(at, ride.dropoff)
        was_there = bool(state.stops) and self._drive(state.stops[0].at, ride.dropoff) <= _NEARLY_THERE
        has_moved = not entry.last_seen or self._drive(entry.last_seen, at) > _NEARLY_THERE
        if (was_there and left > _BEHIND and not entry.presumed) or (
            entry.presumed and has_moved and left <= _NEARLY_THERE
        ):
            yield from memory.progress(
                Progress(id, max(state.progressed, state.fix.time), "dropped_off", ride.id), presumed=True
            )
        elif entry.presumed and not (has_moved and self._is_along(at, ride.pickup, ride.dropoff)):
            is_boarding = (
                self._drive(ride.pickup, at) <= _BEHIND
                and state.reported <= state.busy_until + self._silent_after
            )
            if not is_boarding:
                memory.put_back(ride.id)
                memory.fleet[id] = replace(memory.fleet[id], stops=())

    def _next_progress(self, id: str) -> Progress | None:
        """What must have happened by now at its next stop."""
        state = self._memory.fleet[id]
        if not (leg := state.next_stop()) or (stop := leg[1]).id is None or stop.begin > self._now:
            return None
        arrive, seconds = self._arrival(id, stop)
        if seconds > _NEARLY_THERE and arrive > stop.begin + _NEARLY_THERE:
            return None
        event: Milestone | None = None
        entry, time = self._memory.book.get(stop.id), stop.begin
        if stop.kind == "charge":
            is_plugged = state.plugged is not None and state.plugged.charger == stop.id
            event, time = ("charge_ended", stop.depart) if is_plugged else ("charge_started", time)
        elif stop.kind == "dropoff":
            event = "dropped_off" if entry and entry.aboard and entry.vehicle == id else None
        elif entry and not entry.aboard and (entry.request.cancelled_at or time + 1) > time:
            # It is there as the window closes: a driver who is slow to say so must not be sent away.
            if not state.silent and last_chance(self._world, entry.request) < self._now:
                return Progress(id, max(time, state.progressed), "picked_up", stop.id)
            event = "picked_up"
        if not event or not state.silent or time > self._now:
            return None
        return Progress(id, max(time, state.progressed), event, stop.id)
