"""Filling in for reports that have not come, and noticing those that contradict the plan."""

from collections.abc import Iterator
from dataclasses import replace

from dispatcher.horizon.book import Entry
from dispatcher.horizon.memory import Memory
from dispatcher.model.clock import span, time_of_day
from dispatcher.model.events import Alert, Milestone, Outcome, Progress
from dispatcher.model.plan import Stop
from dispatcher.model.scenario import Scenario
from dispatcher.model.series import Traffic
from dispatcher.model.units import MINUTE, Seconds, Time
from dispatcher.planning.encoding import last_chance

_NEARLY_THERE: Seconds = 30.0
_BEHIND: Seconds = 2 * MINUTE
_LOW_SHARE = 0.03
"""Of the battery."""


class Presumer:
    """A vehicle that keeps reporting is believed. One that has fallen silent is taken to follow its route."""

    def __init__(self, memory: Memory, world: Scenario, silent_after: Seconds) -> None:
        self._memory, self._world, self._silent_after = memory, world, silent_after
        self._now, self._traffic = world.start, Traffic(world.traffic)

    def catch_up(self, id: str) -> Iterator[Outcome | Alert]:
        state = self._memory.fleet[id]
        on_shift = (state.vehicle.shift_start or 0) <= self._now <= (state.vehicle.shift_end or self._now)
        if not state.is_reckoned:
            self._notice_unplugging(id)
            yield from self._compare_with_plan(id)
            yield from self._review_presumed_ride(id)
        elif not on_shift and not state.stops:
            return
        if not state.silent and self._now - state.reported > self._silent_after:
            self._memory.fleet[id] = replace(self._memory.fleet[id], silent=True)
            since = time_of_day(state.reported, self._world.timezone)
            yield Alert("silent", f"{id} has not reported since {since}. It is taken to follow its plan.", id)
        while report := self._next_progress(id):
            yield from self._memory.progress(report, presumed=True)

    def _arrival(self, id: str, stop: Stop) -> tuple[Time, Seconds]:
        """The soonest that it can be there, and the drive that is left."""
        state = self._memory.fleet[id]
        seconds = self._world.network.leg(state.fix.at, stop.at).seconds
        return self._traffic.arrival(max(state.fix.time, state.busy_until), seconds), seconds

    def _notice_unplugging(self, id: str) -> None:
        state = self._memory.fleet[id]
        post = state.plugged and self._memory.chargers[state.plugged.charger].charger.at
        if post and self._world.network.leg(state.fix.at, post).seconds > _NEARLY_THERE:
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
        if (lacking := stop.arrive_kwh - kwh) > _LOW_SHARE * state.vehicle.battery_kwh:
            yield Alert("low_charge", f"{id} will have {lacking:.1f} kWh less than planned at {name}.", id)

    def _review_presumed_ride(self, id: str) -> Iterator[Outcome]:
        """Telemetry is all that there is to go by."""
        memory, state, leg = self._memory, self._memory.fleet[id], self._world.network.leg
        ride = state.aboard
        if not (
            ride and ride.dropoff and memory.book[ride.id].presumed and state.reported > state.busy_until
        ):
            return
        left = leg(state.fix.at, ride.dropoff).seconds
        if left <= _NEARLY_THERE:
            yield from memory.progress(Progress(id, state.reported, "dropped_off", ride.id), presumed=True)
        elif state.reported > state.busy_until + self._silent_after:
            came_nearer = left < leg(ride.pickup, ride.dropoff).seconds - _NEARLY_THERE
            if not came_nearer:
                memory.book[ride.id] = Entry(ride, id, memory.take_off(ride.id).pickup_at, promised=True)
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
