"""Vans on a line that follow the daemon's orders, and report as well or as badly as a test says."""

from dataclasses import dataclass, field
from itertools import pairwise

from tests.on_a_line import at, km, minutes
from tests.service.days import Day


@dataclass
class Van:
    x: float
    kwh: float
    kwh_per_km: float
    km_a_minute: float = 1.0
    charger_share: float = 1.0
    """Of the power that is ordered."""
    clock_error: float = 0.0
    is_heard: bool = True
    presses_buttons: bool = True
    aboard: str | None = None
    plugged: str | None = None
    lowest_kwh: float = float("inf")
    did: dict = field(default_factory=dict)
    """By event and id: the minute and the place."""


class Road(Day):
    def __init__(self, folder, *tables, **fields):
        super().__init__(folder, *tables, **fields)
        self.now = 0
        self.vans = {
            each.id: Van(each.start.x, each.initial_kwh, each.kwh_per_km)
            for each in self.store.scenario.vehicles
        }

    def run(self, until, every=1):
        while self.now < until:
            self.send("clock", time=at(self.now + every))
            for id, van in self.vans.items():
                self._drive(id, van, self.now, self.now + every)
                self.tell(id, "telemetry", self.now + every, at=km(van.x), kwh=max(0.0, van.kwh))
            self.now += every
            self.tick(self.now)

    def tell(self, id, type, minute, /, **fields):
        if self.vans[id].is_heard:
            self.send(type, vehicle=id, time=at(minute + self.vans[id].clock_error), **fields)

    def book(self, request, **fields):
        answer = self.ask("request", request=request, **fields)
        self.tick(self.now)
        return answer

    def picked_up(self, id):
        """The minute, the place and the van, of the last time."""
        found = [
            (*van.did["picked_up", id], name)
            for name, van in self.vans.items()
            if ("picked_up", id) in van.did
        ]
        return max(found, default=None)

    def _drive(self, id, van, time, until):
        stops = self.store.memory.fleet[id].stops
        for last, stop in pairwise(stops):
            if self._is_behind(van, stop, time):
                continue
            time = max(time, minutes(last.depart)) if van.x == last.at.x and not van.aboard else time
            if van.plugged and stop.id != van.plugged:
                van.plugged = self._do(id, "charge_ended", van.plugged, time)
            time += self._move(van, stop.at.x, max(0.0, until - time))
            time = max(time, minutes(stop.begin)) if stop.kind in ("pickup", "charge") else time
            if abs(van.x - stop.at.x) > 1e-9 or time > until:
                return
            if stop.kind == "pickup":
                self._do(id, "picked_up", stop.id, time)
                van.aboard = stop.id
            elif stop.kind == "dropoff":
                van.aboard = self._do(id, "dropped_off", stop.id, time)
            elif stop.kind == "via" and stop.id:
                van.aboard = None
            elif stop.kind == "charge":
                self._charge(id, van, stop, time, until)
                if (time := minutes(stop.depart)) > until:
                    return

    def _is_behind(self, van, stop, time):
        if stop.kind in ("pickup", "dropoff"):
            return ("picked_up" if stop.kind == "pickup" else "dropped_off", stop.id) in van.did
        return stop.kind != "end" and not (stop.kind == "via" and stop.id) and minutes(stop.depart) <= time

    def _move(self, van, to, time_left):
        distance = min(abs(to - van.x), time_left * van.km_a_minute, max(0.0, van.kwh) / van.kwh_per_km)
        van.x = to if distance > abs(to - van.x) - 1e-6 else van.x + (distance if to > van.x else -distance)
        van.kwh -= distance * van.kwh_per_km
        van.lowest_kwh = min(van.lowest_kwh, van.kwh)
        return distance and distance / van.km_a_minute

    def _charge(self, id, van, stop, time, until):
        if van.plugged != stop.id:
            self._do(id, "charge_started", stop.id, time)
            van.plugged = stop.id
        stated = self.store.memory.chargers[stop.id].charger.power_kw
        for step in stop.profile:
            hours = max(0.0, min(until, minutes(step.until)) - max(time, minutes(step.since))) / 60
            van.kwh += hours * min(step.kw, van.charger_share * stated)

    def _do(self, id, event, subject, time):
        van = self.vans[id]
        van.did[event, subject] = time, van.x
        if van.presses_buttons:
            self.tell(id, "progress", time, event=event, id=subject)
