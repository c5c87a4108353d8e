"""Requests, vehicles and chargers as clients see them."""

from collections import defaultdict

from dispatcher.files.fields import place_document
from dispatcher.files.plan.document import profile_document
from dispatcher.files.times import format_time
from dispatcher.horizon.book import Entry
from dispatcher.horizon.fleet import VehicleState
from dispatcher.horizon.memory import Memory
from dispatcher.model.events import NewCharger, Outcome
from dispatcher.model.plan import Stop
from dispatcher.wire.messages import ChargerStatus, RequestStatus, Session, Status, VehicleStatus


def status_of(entry: Entry) -> Status:
    if entry.aboard:
        return "aboard"
    if entry.vehicle is not None:
        return "promised" if entry.promised else "planned"
    return "unserved" if entry.why_not else "pending"


def of_entry(entry: Entry, timezone: str) -> RequestStatus:
    return RequestStatus(
        id=entry.request.id,
        status=status_of(entry),
        final=False,
        vehicle=entry.vehicle,
        eta=None if entry.pickup_at is None else format_time(entry.pickup_at, timezone),
        reason=entry.why_not.reason if entry.why_not else None,
        detail=entry.why_not.detail if entry.why_not else None,
        presumed=entry.presumed,
    )


def of_outcome(outcome: Outcome) -> RequestStatus:
    why = outcome.why_not
    return RequestStatus(
        id=outcome.request.id,
        status="done" if not why else "cancelled" if why.reason == "cancelled" else "unserved",
        final=True,
        vehicle=outcome.vehicle,
        eta=None,
        reason=why.reason if why else None,
        detail=why.detail if why else None,
        presumed=outcome.presumed,
    )


def of_vehicle(state: VehicleState, timezone: str) -> VehicleStatus:
    return VehicleStatus(
        id=state.vehicle.id,
        available=state.available,
        silent=state.silent,
        time=format_time(state.fix.time, timezone),
        at=place_document(state.fix.at),
        kwh=state.fix.kwh,
        battery_kwh=state.vehicle.battery_kwh,
        estimated=state.is_reckoned,
        aboard=state.aboard.id if state.aboard else None,
        plugged=state.plugged.charger if state.plugged else None,
    )


def charges_at(memory: Memory) -> dict[str | None, list[tuple[str, Stop]]]:
    """By charger: the vehicles that are to charge there."""
    charges = defaultdict(list)
    for id, state in memory.fleet.items():
        for stop in state.stops[1:]:
            if stop.kind == "charge":
                charges[stop.id].append((id, stop))
    return charges


def of_charger(known: NewCharger, charges: list[tuple[str, Stop]], timezone: str) -> ChargerStatus:
    sessions = [
        Session(
            vehicle=vehicle,
            begin=format_time(stop.begin, timezone),
            depart=format_time(stop.depart, timezone),
            charge_kwh=stop.charge_kwh,
            profile=profile_document(stop.profile, timezone),
        )
        for vehicle, stop in sorted(charges, key=lambda charge: charge[1].begin)
    ]
    return ChargerStatus(id=known.charger.id, available=known.available, sessions=sessions)
