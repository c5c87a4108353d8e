"""The virtual multi-start depot: what the horizon knows, as a scenario in which vehicles start where free."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from dispatcher.horizon.fleet import Fix, VehicleState
from dispatcher.horizon.memory import Memory
from dispatcher.model.plan import Route, Stop, halt
from dispatcher.model.power import gain_between
from dispatcher.model.records import replace
from dispatcher.model.scenario import Scenario, Vehicle
from dispatcher.model.series import Traffic
from dispatcher.model.travel import Network
from dispatcher.model.units import KWH_TOLERANCE, TIME_TOLERANCE, Time
from dispatcher.planning.outlook import FutureValue, Outlook
from dispatcher.planning.planner import Planned

_YARD_KM = 0.15
"""After its shift, a vehicle so near to its end place is there: no position is exact."""
_LOW_CHARGE = 0.1
"""Of the battery, above the reserve: with more, being out of reach is no emergency."""


def reckoned(state: VehicleState, network: Network, traffic: Traffic, now: Time) -> VehicleState:
    """Moved on from its last report toward its next stop, to the first place at which it can turn."""
    fix, leg = state.fix, state.next_stop()
    if fix.time >= now or not leg:
        return state
    last, stop = leg
    if state.plugged and (stop.kind, stop.id) == ("charge", state.plugged.charger):
        kwh = min(state.vehicle.battery_kwh, fix.kwh + gain_between(stop, fix.time, now))
        return state.moved_to(Fix(now, fix.at, kwh))
    leaves = max(fix.time, state.leaves(last))
    if leaves >= now:
        return state
    _, turn = network.around(fix.at, stop.at, traffic.clock(now) - traffic.clock(leaves))
    kwh = fix.kwh - turn.km * state.vehicle.kwh_per_km
    return state.moved_to(Fix(traffic.arrival(leaves, turn.seconds), turn.at, kwh))


def fixed_stops(state: VehicleState, network: Network, traffic: Traffic, now: Time) -> tuple[Stop, ...]:
    """Those that no plan can change: the start, and the dropoff of a ride aboard. It is free at the last."""
    fix, ride = state.fix, state.aboard
    time = max(fix.time, state.busy_until)
    if not (ride and ride.dropoff):
        return (halt("start", fix.at, max(time, now), fix.kwh),)
    leg = network.leg(fix.at, ride.dropoff)
    arrive, kwh = max(now, traffic.arrival(time, leg.seconds)), fix.kwh - leg.km * state.vehicle.kwh_per_km
    return halt("start", fix.at, time, fix.kwh), halt("dropoff", ride.dropoff, arrive, kwh, leg.km, ride.id)


def starting_from(state: VehicleState, free: Stop) -> Vehicle:
    """The vehicle as the planner sees it."""
    vehicle = state.vehicle
    # Only a vehicle under its reserve may dip into it, so a cornered one is counted as just under.
    most = vehicle.reserve_kwh - 2 * KWH_TOLERANCE if state.cornered else vehicle.battery_kwh
    return replace(
        vehicle,
        start=free.at,
        initial_kwh=max(0.0, min(free.arrive_kwh, most)),
        shift_start=max(free.depart, vehicle.shift_start or free.depart),
        usage_fee=0.0 if state.has_served else vehicle.usage_fee,
        capacity=None if vehicle.capacity is None else max(0.0, vehicle.capacity - state.load),
    )


def is_away(state: VehicleState, network: Network, now: Time) -> bool:
    end = state.vehicle.end
    near_enough = _YARD_KM if now >= (state.vehicle.shift_end or math.inf) else 0.0
    return state.has_left and (
        not end or bool(state.aboard) or network.leg(state.fix.at, end).km > near_enough
    )


def following(
    state: VehicleState, fixed: tuple[Stop, ...], route: Route | None, in_reach: bool
) -> VehicleState:
    """With `route`, which begins where `fixed` ends, as its orders."""
    stops = fixed if len(fixed) > 1 else ()
    if route:
        start, *rest = route.stops
        stops = (*fixed[:-1], replace(fixed[-1], depart=start.depart) if stops else start, *rest)
    low = fixed[-1].arrive_kwh < state.vehicle.reserve_kwh + _LOW_CHARGE * state.vehicle.battery_kwh
    is_stuck = not route and not in_reach and (state.had_reach or state.overdrawn)
    cornered = low and not state.plugged and (state.cornered or is_stuck)
    # A late report is reckoned on from when the vehicle set off, not from when it was last planned.
    leg, carries_on = state.next_stop(), bool(stops) and stops[0].depart <= fixed[0].depart + TIME_TOLERANCE
    left_at = (
        state.leaves(leg[0])
        if leg and leg[1].at != state.fix.at and carries_on and not state.plugged
        else None
    )
    left_at = None if left_at is None else min(left_at, fixed[0].depart)
    return replace(state, stops=stops, left_at=left_at, had_reach=in_reach, cornered=cornered)


class Situation(NamedTuple):
    scenario: Scenario
    """Each vehicle starts from where it is next free."""
    outlook: Outlook
    fleet: Mapping[str, VehicleState]
    """As reckoned for now."""
    fixed: Mapping[str, tuple[Stop, ...]]

    def following(self, planned: Planned) -> dict[str, VehicleState]:
        """The vehicles, with their new orders."""
        ahead = {route.vehicle: route for route in planned.plan.routes}
        return {
            id: following(state, self.fixed[id], ahead.get(id), id not in planned.out_of_reach)
            for id, state in self.fleet.items()
        }


def situation_of(memory: Memory, world: Scenario, vehicles: Iterable[str]) -> Situation:
    """For these vehicles and the requests of `world`, with no prospects."""
    network, traffic, now = world.network, Traffic(world.traffic), world.start
    fleet = {id: reckoned(memory.fleet[id], network, traffic, now) for id in vehicles}
    fixed = {id: fixed_stops(state, network, traffic, now) for id, state in fleet.items()}
    starts = tuple(starting_from(state, fixed[id][-1]) for id, state in fleet.items())
    outlook = Outlook(
        previous={id: Route(id, state.stops) for id, state in fleet.items() if state.stops},
        promised={id for id, entry in memory.book.items() if entry.promised},
        on_the_road={id for id, state in fleet.items() if is_away(state, network, now)},
        plugged={id: plug for id, state in fleet.items() if (plug := state.plugged or state.unplugged)},
        taken=memory.taken,
        future_value=FutureValue(),
    )
    return Situation(replace(world, vehicles=starts), outlook, fleet, fixed)
