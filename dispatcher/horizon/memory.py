"""All that the horizon has been told, and how each event changes it. The daemon stores this whole."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

from dispatcher.horizon.book import Book, Entry
from dispatcher.horizon.fleet import VehicleState
from dispatcher.horizon.look_ahead import DemandHistory
from dispatcher.horizon.site_peaks import SitePeaks
from dispatcher.model import events
from dispatcher.model.assessment.eligibility import cancelled
from dispatcher.model.events import Outcome
from dispatcher.model.place import Place
from dispatcher.model.scenario import PriceStep, Scenario, TrafficStep
from dispatcher.model.series import corrected
from dispatcher.model.travel import RoadChange
from dispatcher.model.units import MINUTE, Time

_MISORDERED = 2 * MINUTE
"""A pickup may be stamped so long before the report of what came before it."""
_TAKEN_FOR = 20 * MINUTE


@dataclass
class Memory:
    """Its collections hold only frozen records, so that a copy is cheap."""

    fleet: dict[str, VehicleState]
    chargers: dict[str, events.NewCharger]
    tariffs: dict[str, tuple[PriceStep, ...]]
    traffic: tuple[TrafficStep, ...]
    roads: tuple[RoadChange, ...] = ()
    called_off: Time | None = None
    book: Book = field(default_factory=dict)
    demand_history: DemandHistory = field(default_factory=DemandHistory)
    troubles: frozenset[tuple[str, str]] = frozenset()
    """Vehicles, and what has been said to be wrong with them."""
    taken: dict[str, Time] = field(default_factory=dict)
    """By charger: until when strangers are taken to hold its plugs."""
    site_peaks: SitePeaks = field(default_factory=SitePeaks)
    plans: int = 0
    """How many have been adopted."""

    @classmethod
    def at_start(cls, scenario: Scenario) -> Self:
        """Without the scenario's requests: each becomes known only through a `Booked` event."""
        return cls(
            fleet={each.id: VehicleState.at_start(each, scenario.start) for each in scenario.vehicles},
            chargers={each.id: events.NewCharger(each) for each in scenario.chargers},
            tariffs=dict(scenario.tariffs),
            traffic=scenario.traffic,
        )

    def copy(self) -> Self:
        return replace(
            self,
            fleet={**self.fleet},
            chargers={**self.chargers},
            tariffs={**self.tariffs},
            book={**self.book},
            taken={**self.taken},
        )

    def apply(self, scenario: Scenario, event: events.Event) -> list[Outcome]:
        """Returns the requests that it finishes."""
        fleet = self.fleet
        match event:
            case events.Telemetry(vehicle=id):
                fleet[id] = fleet[id].after_telemetry(event)
            case events.Progress(event="plug_taken"):
                self.taken[event.id] = max(event.time + _TAKEN_FOR, self.taken.get(event.id, 0.0))
            case events.Progress():
                return list(self.progress(event))
            case events.Booked(request):
                self.book.setdefault(request.id, Entry(request))
            case events.Cancelled(id, time):
                entry = self.book.get(id)
                if entry and (entry.presumed or not entry.aboard):
                    return [Outcome(self.take_off(id).request, time, why_not=cancelled(scenario, id, time))]
            case events.Availability(id, available) if available != fleet[id].available:
                fleet[id] = replace(fleet[id], available=available, stops=(), plugged=None)
            case events.NewVehicle(vehicle, time):
                known = fleet.get(vehicle.id)
                fleet[vehicle.id] = (
                    known.after_change(vehicle, time) if known else VehicleState.at_start(vehicle, time)
                )
            case events.NewCharger(charger):
                self.chargers[charger.id] = event
            case events.NewRoads(roads):
                latest = {(road.source, road.target): road for road in (*self.roads, *roads)}
                self.roads = tuple(road for road in latest.values() if road.closed or road.factor != 1)
            case events.NewPrices(tariff, series):
                self.tariffs[tariff] = corrected(self.tariffs.get(tariff, ()), series)
            case events.NewTraffic(series):
                self.traffic = corrected(self.traffic, series)
            case events.DayEnds(time):
                self.called_off = time
        return []

    def take_off(self, id: str) -> Entry:
        """Remove a request from the book, and from the vehicle that has it aboard."""
        entry = self.book.pop(id)
        if entry.aboard and entry.vehicle is not None:
            self.fleet[entry.vehicle] = replace(self.fleet[entry.vehicle], aboard=None, busy_until=0.0)
        return entry

    def put_back(self, id: str) -> None:
        """A presumed pickup did not happen after all."""
        entry = self.take_off(id)
        self.book[id] = Entry(entry.request, entry.vehicle, entry.pickup_at, promised=True)

    def progress(self, report: events.Progress, *, presumed: bool = False) -> Iterator[Outcome]:
        """Reports may come twice, in the wrong order, or not at all."""
        id, picks_up = report.vehicle, report.event == "picked_up"
        if report.event in ("charge_started", "charge_ended"):
            if report.time >= self.fleet[id].progressed:
                charger = self.chargers[report.id].charger
                yield from self._move_on(report, charger.at, presumed)
                if plugged := self.fleet[id].plugged:
                    ready = report.time + charger.plug_in_min * MINUTE
                    self.fleet[id] = replace(self.fleet[id], plugged=plugged._replace(ready=ready))
            return
        entry = self.book.get(report.id)
        request = entry.request if entry else report.reopens
        if not request or (
            picks_up and entry and entry.aboard and not entry.presumed and entry.vehicle == id
        ):
            return
        if entry:
            self.take_off(request.id)
        if not (entry and entry.aboard):
            self.demand_history = self.demand_history.after_fare(report.time, request.revenue)
        if is_news := self._is_news(report):
            at = request.pickup if picks_up else request.dropoff or request.pickup
            yield from self._move_on(report, at, presumed)
        state = self.fleet[id]
        self.fleet[id] = (
            state.carrying(request, report.time) if picks_up and is_news else replace(state, has_served=True)
        )
        if picks_up and is_news and request.dropoff:
            self.book[request.id] = Entry(
                request, id, report.time, aboard=True, presumed=presumed, last_seen=state.seen_at
            )
        else:
            yield Outcome(request, report.time, id, presumed=presumed)

    def _is_news(self, report: events.Progress) -> bool:
        """Rather than of a ride that later reports show to be over."""
        state = self.fleet[report.vehicle]
        has_taken_another = state.aboard is not None and not self.book[state.aboard.id].presumed
        leeway = _MISORDERED if report.event == "picked_up" and not has_taken_another else 0.0
        return report.time >= state.progressed - leeway

    def _move_on(self, report: events.Progress, at: Place, presumed: bool) -> Iterator[Outcome]:
        ride = self.fleet[report.vehicle].aboard
        if ride and report.event == "charge_ended":  # it unplugged before the pickup, whatever the stamps say
            return
        if ride and self.book[ride.id].presumed and report.time < (self.book[ride.id].pickup_at or 0):
            self.put_back(ride.id)
        elif ride:  # its dropoff was never reported
            yield Outcome(self.take_off(ride.id).request, report.time, report.vehicle, presumed=True)
        self.fleet[report.vehicle] = self.fleet[report.vehicle].after_progress(report, at, presumed=presumed)
