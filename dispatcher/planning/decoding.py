"""From a vehicle's tour to its route."""

import math
from collections.abc import Iterator

from dispatcher.model.itinerary import halt, wait_until
from dispatcher.model.plan import Route, Stop
from dispatcher.model.power import energy_between
from dispatcher.model.records import replace
from dispatcher.model.scenario import Vehicle
from dispatcher.model.series import Traffic
from dispatcher.model.units import MINUTE, Time
from dispatcher.planning.charging import Tour
from dispatcher.planning.encoding import Encoded
from dispatcher.planning.kernels.problem import CRUMB
from dispatcher.planning.kernels.table import NONE, rows
from dispatcher.planning.kernels.timetable import Call
from dispatcher.planning.power.schedule import Charging, Schedule


def route_of(encoded: Encoded, traffic: Traffic, number: int, tour: Tour, schedule: Schedule) -> Route | None:
    """A plan of the whole day leaves at once. A live one waits, since its next job may yet change."""
    if not len(tour.calls):
        return None
    vehicle, profiles, surplus = encoded.scenario.vehicles[number], tour.profiles(encoded, number), 0.0
    stops = [
        halt("start", vehicle.start, float(encoded.problem.vehicles["free"][number]), vehicle.initial_kwh)
    ]
    for index, call in enumerate(rows(Call, tour.calls)):
        charging = schedule.get((number, index)) or Charging(call.begin, profiles.get(index, ()))
        if encoded.outlook and (call.seconds or call.charger != NONE):
            due = charging.begin if call.charger != NONE else _due(encoded, vehicle, call)
            wait_until(stops, traffic.arrival(due, -call.seconds))
        arrive = traffic.arrival(stops[-1].depart, call.seconds)
        arrival = halt("via", encoded.places[call.place], arrive, call.kwh + surplus, call.km)
        if call.charger == NONE:
            stops += _stops_of(encoded, call, arrival)
        else:
            stops.append(_charge(encoded, call, arrival, charging))
            surplus += stops[-1].charge_kwh - (call.level - call.kwh)
    return Route(vehicle.id, tuple(stops))


def _due(encoded: Encoded, vehicle: Vehicle, call: Call) -> Time:
    """When a live plan means to be at a pickup or its end place: `promise_min` early."""
    scenario = encoded.scenario
    day_ends = min(
        (time for time in (vehicle.shift_end, scenario.end) if time is not None), default=-math.inf
    )
    return (day_ends if call.request == NONE else call.begin) - scenario.dispatch.promise_min * MINUTE


def _stops_of(encoded: Encoded, call: Call, arrival: Stop) -> Iterator[Stop]:
    if call.request == NONE:
        yield replace(arrival, kind="end")
        return
    job, begin = encoded.requests[call.request], max(arrival.arrive, call.begin)
    yield replace(arrival, kind="pickup", id=job.id, begin=begin, depart=begin + job.service_min * MINUTE)
    if job.dropoff:
        km = float(encoded.problem.requests["ride_km"][call.request])
        yield halt("dropoff", job.dropoff, call.done, arrival.arrive_kwh + call.level - call.kwh, km, job.id)


def _charge(encoded: Encoded, call: Call, arrival: Stop, charging: Charging) -> Stop:
    charger, (begin, profile) = encoded.chargers[call.charger], charging
    gain = charger.efficiency * energy_between(profile)
    if gain <= CRUMB:  # all of it was handed back, or moved to another stop
        return arrival
    planned = call.level - call.kwh  # free of the rounding in the profile's times
    return replace(
        arrival,
        kind="charge",
        id=charger.id,
        begin=max(arrival.arrive, begin),
        depart=max(arrival.arrive, profile[-1].until),
        charge_kwh=planned if abs(gain - planned) <= 10 * CRUMB else gain,
        profile=profile,
    )
