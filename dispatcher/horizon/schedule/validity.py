"""Whether a duty is valid in itself, whatever the days before it do."""

from collections.abc import Mapping

from dispatcher.horizon.look_ahead.view import for_the_planner
from dispatcher.horizon.memory import Memory
from dispatcher.horizon.rejection.blame import vehicles_at_fault
from dispatcher.horizon.schedule.calendar import has_nights
from dispatcher.horizon.schedule.revising import Reviser
from dispatcher.horizon.standing import Standing
from dispatcher.horizon.virtual_depot import with_shifts_in_view
from dispatcher.model.events import Duty
from dispatcher.model.plan import Plan, Route, requests_in
from dispatcher.model.records import replace
from dispatcher.model.scenario import Scenario, Vehicle
from dispatcher.model.units import Time
from dispatcher.planning.outlook import FutureValue, Outlook


def is_owed_by(vehicle: str, request: str, memory: Memory) -> bool:
    entry = memory.book.get(request)
    return entry is not None and entry.vehicle == vehicle and entry.is_to_fetch


def may_hold(duty: Duty, vehicle: str, memory: Memory) -> bool:
    """Return whether the vehicle still works, uses no more than was planned, and owes all these requests."""
    state = memory.fleet[vehicle]
    requests = requests_in(duty.stops)
    if not requests or not state.available or state.kwh_per_km > duty.kwh_per_km + 1e-9:
        return False
    return all(is_owed_by(vehicle, request, memory) for request in requests)


def failing_the_checker(duties: Mapping[str, Duty], memory: Memory, reviser: Reviser, now: Time) -> set[str]:
    since = min(duty.stops[0].depart for duty in duties.values())
    until = max(duty.stops[-1].begin for duty in duties.values())
    world = reviser.worlds.between(memory, since, until)
    entries = [memory.book[id] for duty in duties.values() for id in sorted(requests_in(duty.stops))]
    scenario = replace(
        world,
        vehicles=tuple(_on_duty(memory, id, duty, until, world) for id, duty in duties.items()),
        requests=tuple(for_the_planner(entry, now) for entry in entries),
    )
    outlook = Outlook(
        previous={},
        promised=(),
        on_the_road=(),
        plugged={},
        future_value=FutureValue(),
        may_be_late={entry.request.id: entry.late_s for entry in entries},
    )
    made = Standing(
        scenario, outlook, Plan(routes=tuple(Route(id, duty.stops) for id, duty in duties.items()))
    )
    violations = made.verdict().violations
    if not violations:
        return set()
    return vehicles_at_fault(made, violations, memory.book) or set(duties)


def _on_duty(memory: Memory, id: str, duty: Duty, until: Time, world: Scenario) -> Vehicle:
    """Return the vehicle for one duty alone. Its `end_kwh` is for the stay after the duty to give."""
    start = duty.stops[0]
    vehicle = memory.fleet[id].vehicle
    vehicle = replace(
        vehicle,
        start=start.at,
        initial_kwh=min(vehicle.battery_kwh, start.arrive_kwh),
        end_kwh=0.0,
        kwh_per_km=duty.kwh_per_km,
        shift_start=max(start.depart, vehicle.shift_start or start.depart),
    )
    if not has_nights(vehicle):  # Its duty stops at the last request.
        vehicle = replace(vehicle, end=None)
    return with_shifts_in_view(vehicle, until, world) if vehicle.shifts else vehicle
