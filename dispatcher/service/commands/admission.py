"""A command against what is known: it becomes events, or nothing if it is a repeat, or is refused."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

from dispatcher.files import records
from dispatcher.files.issues import shown
from dispatcher.files.records import record_document
from dispatcher.files.times import brief_time, find_zone
from dispatcher.horizon.memory import Memory
from dispatcher.model import events
from dispatcher.model.events import Event, Outcome
from dispatcher.model.place import Place
from dispatcher.model.scenario import Charger, Request, Scenario, Vehicle
from dispatcher.model.series import corrected
from dispatcher.model.units import MINUTE, Time
from dispatcher.service.commands import parsing
from dispatcher.service.commands.parsing import RefusalError

MOST_OPEN_REQUESTS = 50_000
MOST_OF_A_KIND = 10_000
"""Vehicles, chargers and tariffs."""
MOST_STEPS = 50_000
_CLOCK_SKEW = 5 * MINUTE
_GAUGE_ERROR = 1.05

T = TypeVar("T")


@dataclass(frozen=True)
class Admission:
    scenario: Scenario
    memory: Memory
    now: Time
    finished: Callable[[str], Outcome | None]

    def events_of(self, command: parsing.Order) -> list[Event]:
        match command:
            case parsing.Book():
                return self.book(cast(Request, command.request))
            case parsing.Cancel():
                return self._cancel(command.id)
            case parsing.Report():
                return self._telemetry(command)
            case parsing.Advance():
                return self._progress(command)
            case parsing.ChangeVehicle():
                return self._vehicle(command.vehicle, command.available)
            case parsing.ChangeCharger():
                return self._charger(command.charger, command.available)
            case parsing.Prices():
                _room_in(self.memory.tariffs, command.tariff, "tariffs")
                news = events.NewPrices(command.tariff, cast(Any, command.series))
                return [news] if _changes(self.memory.tariffs.get(command.tariff, ()), news.series) else []
            case parsing.Traffic():
                return self._traffic(command)
        return []

    def book(self, request: Request) -> list[Event]:
        known = self.memory.book.get(request.id) or self.finished(request.id)
        if known:
            if _essence(known.request) != _essence(request):
                raise RefusalError(
                    "conflict", f"Request {shown(request.id)} exists, with other content. Use a new id."
                )
            return []
        if len(self.memory.book) >= MOST_OPEN_REQUESTS:
            raise RefusalError(
                "limit", f"{MOST_OPEN_REQUESTS:,} requests are open, which is the limit. Book it later."
            )
        for name, place in (("pickup", request.pickup), ("dropoff", request.dropoff)):
            if place and not self.scenario.network.understands(place):
                self._on_map(name, place)  # one that is merely off the map is taken, and reported as such
        if request.vehicle is not None:
            _known(self.memory.fleet, request.vehicle, "vehicle")
        return [events.Booked(replace(request, booked_at=self.now))]

    def _cancel(self, id: str) -> list[Event]:
        entry = self.memory.book.get(id)
        if entry and (entry.presumed or not entry.aboard):
            return [events.Cancelled(id, self.now)]
        if entry or not self._finished_request(id).why_not:
            raise RefusalError(
                "conflict", f"Request {shown(id)} has been picked up, and cannot be cancelled."
            )
        return []

    def _telemetry(self, command: parsing.Report) -> list[Event]:
        state = _known(self.memory.fleet, command.vehicle, "vehicle")
        battery, at = state.vehicle.battery_kwh, self._on_map("at", cast(Place, command.at))
        if command.kwh > _GAUGE_ERROR * battery:
            raise RefusalError(
                "invalid", f"kwh: {command.kwh:g} is above the battery's {battery:g}. Give kWh, not per cent."
            )
        if command.time > self.now + _CLOCK_SKEW:  # it would outrank every true report until then
            now = brief_time(round(self.now), self.scenario.timezone)
            raise RefusalError(
                "invalid", f"time: is in the future; it is {now}. Check the clock and the offset."
            )
        report = events.Telemetry(command.vehicle, command.time, at, min(command.kwh, battery), self.now)
        return [report] if state.is_news(report) else []

    def _progress(self, command: parsing.Advance) -> list[Event]:
        state = _known(self.memory.fleet, command.vehicle, "vehicle")
        report = events.Progress(command.vehicle, min(command.time, self.now), command.event, command.id)
        if command.event in events.AT_A_CHARGER:
            _known(self.memory.chargers, command.id, "charger")
            return [report]
        if entry := self.memory.book.get(command.id):
            is_anothers = entry.aboard and not entry.presumed and entry.vehicle != command.vehicle
            if is_anothers and self.memory.fleet[entry.vehicle or ""].available:  # or else this is its rescue
                raise RefusalError("conflict", f"Request {shown(command.id)} is aboard {entry.vehicle}.")
            request = entry.request
        elif (outcome := self._finished_request(command.id)).why_not or (
            outcome.presumed and (outcome.vehicle != command.vehicle or report.time > state.progressed)
        ):
            request, report = outcome.request, replace(report, reopens=outcome.request)
        else:
            return []
        self._on_map("its pickup", request.pickup)
        self._on_map("its dropoff", request.dropoff or request.pickup)
        return [report]

    def _vehicle(self, change: parsing.Change, available: bool | None) -> list[Event]:
        state = _room_in(self.memory.fleet, change.id, "vehicles")
        # What it began with long ago must not stand in the way of a smaller battery.
        keeps_initial = state and "initial_kwh" not in (change.model_extra or {})
        known = replace(state.vehicle, initial_kwh=0.0) if state else None
        vehicle = Vehicle(**self._merged(records.VehicleRecord, known, change, "vehicle"))
        vehicle = (
            replace(vehicle, initial_kwh=state.vehicle.initial_kwh) if state and keeps_initial else vehicle
        )
        self._on_map("start", vehicle.start)
        self._on_map("end", vehicle.end or vehicle.start)
        news: list[Event] = (
            [] if state and state.vehicle == vehicle else [events.NewVehicle(vehicle, self.now)]
        )
        available = available if change.available is None else change.available
        if available is not None and available != (state.available if state else True):
            news.append(events.Availability(vehicle.id, available))
        return news

    def _charger(self, change: parsing.Change, available: bool | None) -> list[Event]:
        known = _room_in(self.memory.chargers, change.id, "chargers")
        charger = Charger(**self._merged(records.ChargerRecord, known and known.charger, change, "charger"))
        self._on_map("at", charger.at)
        if charger.tariff is not None:
            _known(self.memory.tariffs, charger.tariff, "tariff")
        if charger.site is not None and (not known or charger.site != known.charger.site):
            _known({site.id: site for site in self.scenario.sites}, charger.site, "site")
        stated = (
            each for each in (change.available, available, known and known.available) if each is not None
        )
        news = events.NewCharger(charger, bool(next(stated, True)))
        return [] if news == known else [news]

    def _traffic(self, command: parsing.Traffic) -> list[Event]:
        if not command.series and not command.edges:
            raise RefusalError("invalid", "traffic: has neither a series nor edges. Give one of them.")
        for edge in command.edges:
            if not self.scenario.network.has_road(edge.source, edge.target):
                raise RefusalError(
                    "not_found", f"The map has no road from node {edge.source} to node {edge.target}."
                )
        slower, roads = (
            events.NewTraffic(cast(Any, command.series)),
            events.NewRoads(cast(Any, command.edges)),
        )
        news: list[Event] = [slower] if _changes(self.memory.traffic, slower.series) else []
        return news if set(roads.roads) <= set(self.memory.roads) else [*news, roads]

    def _merged(self, record: type[Any], known: object, change: parsing.Change, kind: str) -> dict[str, Any]:
        if not known and not change.model_extra:
            raise RefusalError(
                "not_found", f"There is no {kind} {shown(change.id)}. To add it, send its whole record."
            )
        zone = self.scenario.timezone
        document = (record_document(known, zone) if known else {"id": change.id}) | (change.model_extra or {})
        return dict(parsing.valid(record, document, find_zone(zone), kind))

    def _finished_request(self, id: str) -> Outcome:
        if outcome := self.finished(id):
            return outcome
        raise RefusalError("not_found", f"There is no request {shown(id)}.")

    def _on_map(self, name: str, place: Place) -> Place:
        if fault := self.scenario.network.off_map(place):
            raise RefusalError("invalid", f"{name}: {fault}.")
        return place


def _essence(request: Request) -> Request:
    """What a repeat must share with the first booking."""
    return replace(request, booked_at=None, cancelled_at=None, pickup_latest=request.latest)


def _known(things: Mapping[str, T], id: str, kind: str) -> T:
    if id not in things:
        raise RefusalError("not_found", f"There is no {kind} {shown(id)}.")
    return things[id]


def _room_in(things: Mapping[str, T], id: str, kind: str) -> T | None:
    if id not in things and len(things) >= MOST_OF_A_KIND:
        raise RefusalError("limit", f"There are {MOST_OF_A_KIND:,} {kind}, which is the limit.")
    return things.get(id)


def _changes(known: tuple[Any, ...], series: tuple[Any, ...]) -> bool:
    if len(merged := corrected(known, series)) > MOST_STEPS:
        raise RefusalError("limit", f"A series holds {MOST_STEPS:,} steps at most. Send it nearer the time.")
    return merged != known
