"""All that the horizon has been told, and how each event changes it. The daemon stores this whole."""

from dataclasses import dataclass, field, replace
from typing import Self

from dispatcher.horizon import lifecycle
from dispatcher.horizon.alerts import Alerts
from dispatcher.horizon.book import Book, Entry
from dispatcher.horizon.evidence.calibration import Calibration
from dispatcher.horizon.evidence.measuring import Measurement, ride_by_its_reports
from dispatcher.horizon.fleet import VehicleState
from dispatcher.horizon.look_ahead.demand import DemandHistory
from dispatcher.horizon.site_peaks import SitePeaks
from dispatcher.model import events
from dispatcher.model.events import Outcome
from dispatcher.model.plan import Stop
from dispatcher.model.scenario import PriceStep, Scenario, TrafficStep
from dispatcher.model.series import revised
from dispatcher.model.travel import RoadChange
from dispatcher.model.units import MINUTE, Time
from dispatcher.planning.outlook import FutureValue

_TAKEN_FOR = 20 * MINUTE
_MOST_MEASUREMENTS = 5000


@dataclass
class Memory:
    """Its collections hold only frozen records, so that a copy is cheap."""

    fleet: dict[str, VehicleState]
    chargers: dict[str, events.NewCharger]
    tariffs: dict[str, tuple[PriceStep, ...]]
    """Like `traffic`, each has any rows that repeat as they were written."""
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
    alerts: Alerts = field(default_factory=Alerts)
    calibration: Calibration = field(default_factory=Calibration)
    measurements: tuple[Measurement, ...] = ()
    """That the next plan of the whole fleet will learn from."""
    future_value: FutureValue = field(default_factory=FutureValue)
    """As the last such plan had it."""
    reserved: dict[str, tuple[Stop, ...]] = field(default_factory=dict)
    """By vehicle: the charges on which its promises were confirmed."""

    @classmethod
    def at_start(cls, scenario: Scenario) -> Self:
        """Without the scenario's requests: each becomes known only through a `Booked` event."""
        return cls(
            fleet={each.id: VehicleState.at_start(each, scenario.start) for each in scenario.vehicles},
            chargers={each.id: events.NewCharger(each) for each in scenario.chargers},
            tariffs={**scenario.tariffs, **scenario.repeating_tariffs},
            traffic=scenario.repeating_traffic or scenario.traffic,
        )

    def copy(self) -> Self:
        return replace(
            self,
            fleet={**self.fleet},
            chargers={**self.chargers},
            tariffs={**self.tariffs},
            book={**self.book},
            taken={**self.taken},
            reserved={**self.reserved},
        )

    def apply(self, scenario: Scenario, event: events.Event) -> list[Outcome]:
        """Returns the requests that it finishes."""
        fleet = self.fleet
        match event:
            case events.Telemetry(vehicle=id):
                fleet[id], measurement = fleet[id].after_telemetry(event, scenario.network)
                self._measured(measurement)
            case events.Progress():
                return self._progress(scenario, event)
            case events.Booked(request):
                self.book.setdefault(request.id, Entry(request))
            case events.Cancelled(id, time):
                return list(lifecycle.cancel(self, scenario, id, time))
            case events.Confirmed():
                lifecycle.confirm(self, event)
                self.reserved |= event.charges
            case events.TurnedDown(request, time, why):
                self.demand_history = self.demand_history.after_loss(scenario, request, why, time)
                return [Outcome(request, time, why_not=why)] if event.is_kept else []
            case events.Amended(request):
                lifecycle.amend(self, request)
            case events.Assigned(id, pinned):
                lifecycle.assign(self, id, pinned)
            case events.Reopened():
                lifecycle.reopen(self, scenario, event)
            case events.Acknowledged(id):
                self.alerts = self.alerts.without(id)
            case events.Availability(id, available) if available != fleet[id].available:
                lifecycle.stop_waiting(self, id)
                fleet[id] = replace(fleet[id], available=available, stops=(), plugged=None)
            case events.NewVehicle(vehicle, time):
                known = fleet.get(vehicle.id)
                if known and known.vehicle.kwh_per_km != vehicle.kwh_per_km:
                    self.calibration = self.calibration.forgetting(vehicle.id)
                fleet[vehicle.id] = (
                    known.after_change(vehicle, time) if known else VehicleState.at_start(vehicle, time)
                )
            case events.NewCharger(charger):
                self.chargers[charger.id] = event
            case events.NewRoads(roads):
                latest = {(road.source, road.target): road for road in (*self.roads, *roads)}
                self.roads = tuple(road for road in latest.values() if road.closed or road.factor != 1)
            case events.NewPrices(tariff, series):
                known_steps = () if event.is_whole else self.tariffs.get(tariff, ())
                self.tariffs[tariff] = revised(known_steps, series, scenario.timezone)
            case events.NewTraffic(series):
                self.traffic = revised(() if event.is_whole else self.traffic, series, scenario.timezone)
            case events.DayEnds(time):
                self.called_off = time
        return []

    def _progress(self, scenario: Scenario, report: events.Progress) -> list[Outcome]:
        state, entry = self.fleet[report.vehicle], self.book.get(report.id)
        time = state.device.corrected(report.time, report.received)
        if report.event == "picked_up" and entry and report.received and not state.device.offset:
            # Before the rider was due, by a clock that is not known yet.
            time = max(time, min(report.received, entry.request.pickup_time))
        if report.event == "plug_taken":  # it tells of the charger, and not of where the vehicle is
            self.taken[report.id] = max(time + _TAKEN_FOR, self.taken.get(report.id, 0.0))
            return []
        self.fleet[report.vehicle] = state.heard_at(report.received or time)
        if report.event == "dropped_off" and entry and state.straight_ride == entry.request:
            self._measured(ride_by_its_reports(state, entry, time))
        return list(lifecycle.progress(self, scenario, replace(report, time=time)))

    def _measured(self, measurement: Measurement | None) -> None:
        if measurement:
            self.measurements = (*self.measurements[-_MOST_MEASUREMENTS:], measurement)
