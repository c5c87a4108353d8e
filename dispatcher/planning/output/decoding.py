"""From a vehicle's tour to its route."""

import math
from collections.abc import Iterator

from dispatcher.model.plan import Route, Stop, halt, stay, wait_until
from dispatcher.model.power import energy_between
from dispatcher.model.records import replace
from dispatcher.model.scenario import Scenario, Vehicle
from dispatcher.model.series import Traffic
from dispatcher.model.units import MINUTE, Kwh, Time
from dispatcher.planning.charging.timetable import Call
from dispatcher.planning.charging.tour import Tour
from dispatcher.planning.compiled.table import NONE, rows
from dispatcher.planning.power.schedule import Charging, Schedule
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.problem.tables import CRUMB


def route_of(encoded: Encoded, traffic: Traffic, number: int, tour: Tour, schedule: Schedule) -> Route | None:
    """A plan of the whole day leaves at once. A live one waits, since its next job may yet change."""
    if not len(tour.calls):
        return None
    vehicle, profiles, surplus = encoded.scenario.vehicles[number], tour.profiles(encoded, number), 0.0
    stops = [
        halt("start", vehicle.start, float(encoded.problem.vehicles["free"][number]), vehicle.initial_kwh)
    ]
    early = encoded.scenario.dispatch.promise_min * MINUTE
    for index, call in enumerate(rows(Call, tour.calls)):
        if call.charger != NONE:
            charging = schedule.get((number, index)) or Charging(call.begin, profiles.get(index, ()))
            if encoded.outlook:
                wait_until(stops, traffic.arrival(charging.begin, -call.seconds))
        elif encoded.outlook and call.seconds:
            due = _end_of_day(encoded.scenario, vehicle) if call.request == NONE else call.begin
            wait_until(stops, traffic.arrival(due - early, -call.seconds))
        arrive, kwh = traffic.arrival(stops[-1].depart, call.seconds), call.kwh + surplus
        if call.request != NONE:
            stops += _ride(encoded, call, arrive, kwh)
        elif call.charger == NONE:
            stops.append(halt("end", encoded.places[call.place], arrive, kwh, call.km))
        else:
            arrival = halt("via", encoded.places[call.place], arrive, kwh, call.km)
            stops.append(_charge(encoded, call, arrival, charging))
            surplus += stops[-1].charge_kwh - (call.level - call.kwh)
    return Route(vehicle.id, tuple(stops))


def _end_of_day(scenario: Scenario, vehicle: Vehicle) -> Time:
    return min((time for time in (vehicle.shift_end, scenario.end) if time is not None), default=-math.inf)


def _ride(encoded: Encoded, call: Call, arrive: Time, kwh: Kwh) -> Iterator[Stop]:
    job, begin = encoded.requests[call.request], max(arrive, call.begin)
    yield stay("pickup", job.pickup, (arrive, begin, begin + job.service_min * MINUTE), kwh, call.km, job.id)
    if job.dropoff:
        km = encoded.problem.requests["ride_km"].item(call.request)
        yield halt("dropoff", job.dropoff, call.done, kwh + call.level - call.kwh, km, job.id)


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
