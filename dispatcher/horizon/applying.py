"""How each event changes the horizon's memory."""

from dataclasses import replace

from dispatcher.horizon import lifecycle
from dispatcher.horizon.book import Entry
from dispatcher.horizon.evidence.measurements import Measurement
from dispatcher.horizon.evidence.measuring import ride_by_its_reports
from dispatcher.horizon.evidence.reloads import notice_a_reload
from dispatcher.horizon.evidence.tracking import after_telemetry
from dispatcher.horizon.fleet import VehicleState
from dispatcher.horizon.logbook.noting import note_position, note_stop
from dispatcher.horizon.memory import Memory
from dispatcher.horizon.points.metering import apply_point_event, match_drivers
from dispatcher.model import events
from dispatcher.model.events import Outcome
from dispatcher.model.point_events import PointEvent
from dispatcher.model.scenario import Scenario
from dispatcher.model.series import revised
from dispatcher.model.time_off import on_the_calendar
from dispatcher.model.units import MINUTE, Km, Seconds
from dispatcher.network.beeline import beeline

_TAKEN_FOR: Seconds = 20 * MINUTE
"""Strangers who are found at a charger's plugs are taken to stay this long."""
_MOST_MEASUREMENTS = 5000
_STRAYED: Km = 0.5


def apply_event(memory: Memory, scenario: Scenario, event: events.Event) -> list[Outcome]:
    """Change the memory in place, and return the outcomes of the requests that the event finishes."""
    if isinstance(event, PointEvent):
        apply_point_event(memory, event)
        return []
    fleet = memory.fleet
    memory.has_news |= _is_news_for_the_routes(event, memory)
    lifecycle.follow_orders(memory, scenario, event)
    match event:
        case events.Telemetry(vehicle=id):
            was = fleet[id]
            fleet[id], measurement = after_telemetry(was, event, scenario.network)
            memory.has_news |= _has_strayed(was, fleet[id], scenario)
            _add_measurement(memory, measurement)
            note_position(memory, was, "telemetry")
            notice_a_reload(memory, was, scenario.network)
        case events.Progress():
            return _progress(memory, scenario, event)
        case events.Booked(request):
            memory.book.setdefault(request.id, Entry(request))
        case events.Cancelled():
            return list(lifecycle.cancel(memory, scenario, event))
        case events.Confirmed():
            lifecycle.confirm(memory, event)
        case events.Published():
            lifecycle.publish(memory, scenario, event)
        case events.TurnedDown(request, time, why):
            memory.demand_history = memory.demand_history.after_loss(scenario, request, why, time)
            if event.is_kept:
                return [Outcome(request, time, why_not=why)]
        case events.Amended(request):
            lifecycle.amend(memory, request)
        case events.Assigned(id, pinned):
            lifecycle.assign(memory, id, pinned)
        case events.Reopened():
            lifecycle.reopen(memory, scenario, event)
        case events.Acknowledged(id):
            memory.alerts = memory.alerts.without(id)
        case events.Availability(id, available) if available != fleet[id].available:
            lifecycle.stop_waiting(memory, id)
            fleet[id] = replace(fleet[id], available=available, stops=(), plugged=None, reloading_since=None)
            memory.schedule[id] = replace(memory.work_of(id), in_view=None)
        case events.NewVehicle():
            _new_vehicle(memory, event)
        case events.NewCharger(charger):
            memory.chargers[charger.id] = event
        case events.NewClosedDates(dates):
            memory.closed = dates
            for id, state in fleet.items():
                fleet[id] = replace(state, vehicle=on_the_calendar(state.vehicle, dates))
        case events.NewRoads(roads):
            latest = {(road.source, road.target): road for road in (*memory.roads, *roads)}
            memory.roads = tuple(road for road in latest.values() if road.closed or road.factor != 1)
        case events.NewPrices(tariff, series):
            known_steps = () if event.is_whole else memory.tariffs.get(tariff, ())
            memory.tariffs[tariff] = revised(known_steps, series, scenario.timezone)
        case events.NewTraffic(series):
            traffic = revised(() if event.is_whole else memory.traffic, series, scenario.timezone)
            memory.has_news |= traffic != memory.traffic
            memory.traffic = traffic
        case events.DayEnds(time):
            memory.called_off = time
    return []


def _is_news_for_the_routes(event: events.Event, memory: Memory) -> bool:
    """Return whether other vehicles might now serve the work in view better.

    A booking is news only once it comes into view. Prices move charges, which are never held still.
    Traffic and telemetry are news only if they differ from what was expected.
    """
    if isinstance(event, events.Progress):
        return event.event in ("no_show", "declined", "plug_taken")
    if isinstance(event, events.Cancelled):
        entry = memory.book.get(event.id)
        return bool(entry and entry.vehicle and entry.may_be_cancelled)
    if isinstance(event, events.Confirmed):
        return any(each.in_view is not None for each in event.edit.revisions)
    if isinstance(event, events.Ordered | events.OrderEnded | events.OrderForgotten):
        return False
    quiet = events.Telemetry, events.Booked, events.TurnedDown, events.Acknowledged, events.NewPrices
    return not isinstance(event, (*quiet, events.NewTraffic, events.Published, events.DayEnds))


def _has_strayed(was: VehicleState, state: VehicleState, scenario: Scenario) -> bool:
    """Return whether a vehicle that had nowhere to go has turned up somewhere else."""
    if was.fix.at == state.fix.at or was.next_stop():
        return False
    return beeline(scenario.network, was.fix.at, state.fix.at).km > _STRAYED


def _new_vehicle(memory: Memory, event: events.NewVehicle) -> None:
    vehicle = on_the_calendar(event.vehicle, memory.closed)
    known = memory.fleet.get(vehicle.id)
    if not known:
        memory.fleet[vehicle.id] = VehicleState.at_start(vehicle, event.time)
        return
    if known.vehicle.kwh_per_km != vehicle.kwh_per_km:
        memory.calibration = memory.calibration.forgetting(vehicle.id)
    memory.fleet[vehicle.id] = known.after_change(vehicle, event.time)
    note_position(memory, known, "office")


def _progress(memory: Memory, scenario: Scenario, report: events.Progress) -> list[Outcome]:
    state = memory.fleet[report.vehicle]
    entry = memory.book.get(report.id)
    time = state.device.corrected(report.time, report.received)
    if report.event == "picked_up" and entry and report.received and not state.page_seen:
        # A pickup that is stamped before the rider was due bears out a clock that only seemed slow so far.
        # The driver's page stamps by the dispatcher's own clock, so it is never doubted.
        by_a_slow_clock = report.time + state.device.least_lag
        time = max(time, min(by_a_slow_clock, report.received, entry.request.pickup_time))
    if report.event == "plug_taken":  # This tells of the charger, and not of where the vehicle is.
        memory.taken[report.id] = max(time + _TAKEN_FOR, memory.taken.get(report.id, 0.0))
        return []
    memory.fleet[report.vehicle] = state.heard_at(report.received or time)
    if report.event == "dropped_off" and entry and state.straight_ride == entry.request:
        _add_measurement(memory, ride_by_its_reports(state, entry, time))
    outcomes = list(lifecycle.progress(memory, scenario, replace(report, time=time)))
    note_stop(memory, state, report, "report")
    if report.event == "charge_started" and report.received:
        match_drivers(memory, report.id, report.received)
    return outcomes


def _add_measurement(memory: Memory, measurement: Measurement | None) -> None:
    if measurement:
        memory.measurements = (*memory.measurements[-_MOST_MEASUREMENTS:], measurement)
