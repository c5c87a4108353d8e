"""The virtual multi-start depot: what the horizon knows, as a scenario in which vehicles start where free."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from dispatcher.horizon.book import Entry, Rescue
from dispatcher.horizon.fleet import Fix, VehicleState
from dispatcher.horizon.look_ahead.fees import with_likely_takings
from dispatcher.horizon.memory import Memory
from dispatcher.horizon.rescue import LONGEST_WAIT, as_a_request, orders_to_wait, rescues_needed
from dispatcher.model.plan import Route, Stop, about, halt, stay
from dispatcher.model.power import gain_between
from dispatcher.model.records import replace
from dispatcher.model.scenario import Scenario, Vehicle
from dispatcher.model.series import Traffic
from dispatcher.model.travel import Network
from dispatcher.model.units import KWH_TOLERANCE, MINUTE, TIME_TOLERANCE, Time
from dispatcher.planning.outlook import Margin, Outlook
from dispatcher.planning.planner import Planned

_YARD_KM = 0.15
"""After its shift, a vehicle so near to its end place is there: no position is exact."""
_LOW_CHARGE = 0.1
"""Of the battery, above the reserve: with more, being out of reach is no emergency."""


def reckoned(state: VehicleState, network: Network, traffic: Traffic, now: Time) -> VehicleState:
    """Moved on from its last report toward its next stop, to the first place at which it can turn."""
    fix, leg = state.fix, state.next_stop()
    if fix.time >= now or not leg or state.waiting_for:
        return state
    last, stop = leg
    if state.plugged and (stop.kind, stop.id) == ("charge", state.plugged.charger):
        kwh = min(state.vehicle.battery_kwh, fix.kwh + gain_between(stop, fix.time, now))
        return state.moved_to(Fix(now, fix.at, kwh))
    leaves = max(fix.time, state.leaves(last))
    if leaves >= now:
        return state
    _, turn = network.around(fix.at, stop.at, traffic.clock(now) - traffic.clock(leaves))
    kwh = fix.kwh - turn.km * state.kwh_per_km
    return state.moved_to(Fix(traffic.arrival(leaves, turn.seconds), turn.at, kwh))


def fixed_stops(state: VehicleState, network: Network, traffic: Traffic, now: Time) -> tuple[Stop, ...]:
    """Those that no plan can change: the start, and a ride aboard or waited for. It is free at the last."""
    fix, ride = state.fix, state.aboard or state.waiting_for
    time = max(fix.time, state.busy_until)
    stops = [halt("start", fix.at, time if state.aboard else max(time, now), fix.kwh)]
    if ride and not state.aboard:
        begin = max(stops[0].depart, ride.pickup_time)
        times = stops[0].depart, begin, begin + ride.service_min * MINUTE
        stops.append(about(ride, stay("pickup", ride.pickup, times, fix.kwh, 0.0, ride.id)))
    if ride and ride.dropoff:
        seconds, km = network.leg(stops[-1].at, ride.dropoff)
        arrive, kwh = max(now, traffic.arrival(stops[-1].depart, seconds)), fix.kwh - km * state.kwh_per_km
        stops.append(about(ride, halt("dropoff", ride.dropoff, arrive, kwh, km, ride.id)))
    return tuple(stops)


def starting_from(state: VehicleState, free: Stop, energy_margin: float) -> Vehicle:
    """The vehicle as the planner sees it."""
    vehicle, parcel = state.vehicle, state.waiting_for if free.kind == "pickup" else None
    load = state.load + (parcel.load if parcel else 0.0)
    # Only a vehicle under its reserve may dip into it, so a cornered one is counted as just under.
    most = vehicle.reserve_kwh - 2 * KWH_TOLERANCE if state.cornered else vehicle.battery_kwh
    return replace(
        vehicle,
        start=free.at,
        kwh_per_km=state.kwh_per_km * (1 + energy_margin),
        initial_kwh=max(0.0, min(free.arrive_kwh, most)),
        shift_start=max(free.depart, vehicle.shift_start or free.depart),
        usage_fee=0.0 if state.has_served or state.waiting_for else vehicle.usage_fee,
        capacity=None if vehicle.capacity is None else max(0.0, vehicle.capacity - load),
    )


def is_away(state: VehicleState, network: Network, now: Time) -> bool:
    end = state.vehicle.end
    near_enough = _YARD_KM if now >= (state.vehicle.shift_end or math.inf) else 0.0
    return state.has_left and (
        not end or bool(state.aboard or state.waiting_for) or network.leg(state.fix.at, end).km > near_enough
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
    rescues: Mapping[str, Rescue]
    """By request. Their vehicles are not in the scenario."""

    def following(self, planned: Planned) -> dict[str, VehicleState]:
        """The vehicles, with their new orders."""
        ahead = {route.vehicle: route for route in planned.plan.routes}
        left_out = {why.request for why in planned.plan.unserved}
        fleet = {}
        for id, state in self.fleet.items():
            fixed = self.fixed[id]
            if state.aboard and state.aboard.id in self.rescues and state.aboard.id not in left_out:
                fixed = orders_to_wait(state, self.scenario.start)
            fleet[id] = following(state, fixed, ahead.get(id), id not in planned.out_of_reach)
        return fleet


def situation_of(
    memory: Memory, world: Scenario, vehicles: Iterable[str], *, lenient: bool = False
) -> Situation:
    """For these vehicles and the requests of `world`. A `lenient` one gives up margins to keep promises."""
    network, traffic, now, book = world.network, Traffic(world.traffic), world.start, memory.book
    fleet = {id: reckoned(memory.fleet[id], network, traffic, now) for id in vehicles}
    fixed = {id: fixed_stops(state, network, traffic, now) for id, state in fleet.items()}
    rescues = rescues_needed(memory, fleet, fixed, now)
    working = {id: state for id, state in fleet.items() if not (state.aboard and state.aboard.id in rescues)}
    energy_margin = 0.0 if lenient else memory.calibration.energy_margin
    starts = [starting_from(state, fixed[id][-1], energy_margin) for id, state in working.items()]
    entries = [book[request.id] for request in world.requests] + [book[id] for id in rescues]
    outlook = Outlook(
        previous=_intended_routes(working, entries),
        promised={each.request.id for each in entries if each.promised or each.is_broken or each.aboard},
        on_the_road={id for id, state in working.items() if is_away(state, network, now)},
        plugged={id: plug for id, state in working.items() if (plug := state.plugged or state.unplugged)},
        taken=memory.taken,
        future_value=memory.future_value,
        margin=Margin(memory.calibration.time_margin, memory.demand_history.usual_drive),
        may_be_late={each.request.id: each.late_allowed(world) for each in entries if each.is_owed}
        | {id: now - rescue.since + LONGEST_WAIT for id, rescue in rescues.items()},
        is_lenient=lenient,
        declined={each.request.id: each.declined_by for each in entries if each.declined_by},
    )
    requests = (*world.requests, *(as_a_request(book[id], rescue) for id, rescue in rescues.items()))
    scenario = replace(world, vehicles=with_likely_takings(starts, memory, world), requests=requests)
    return Situation(scenario, outlook, fleet, fixed, rescues)


def _intended_routes(fleet: Mapping[str, VehicleState], entries: Iterable[Entry]) -> dict[str, Route]:
    """Each vehicle's orders, but with the pickups that the book has given it since, or keeps for it."""
    owed: dict[str, dict[str | None, Time]] = {id: {} for id in fleet}
    by_id: dict[str | None, Entry] = {}
    for entry in entries:
        by_id[entry.request.id] = entry
        if (pickup := entry.next_pickup) and pickup[0] in owed:
            owed[pickup[0]][entry.request.id] = pickup[1]
    routes = {}
    for id, state in fleet.items():
        stops = state.stops
        if owed[id] != {stop.id: stop.begin for stop in stops if stop.kind == "pickup" and stop.id in by_id}:
            pickups = (
                about(request, halt("pickup", request.pickup, time, 0.0, id=request.id))
                for request, time in ((by_id[each].request, time) for each, time in owed[id].items())
            )
            charges = (stop for stop in stops if stop.kind == "charge")
            stops = tuple(sorted((*charges, *pickups), key=lambda stop: stop.begin))
        if stops:
            routes[id] = Route(id, stops)
    return routes
