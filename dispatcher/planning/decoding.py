"""From a vehicle's tour to its route."""

import math
from collections.abc import Iterator
from dataclasses import replace

from dispatcher.model.itinerary import halt, wait_until
from dispatcher.model.plan import Route, Stop
from dispatcher.model.power import power_profile
from dispatcher.model.scenario import Vehicle
from dispatcher.model.series import Traffic
from dispatcher.model.units import MINUTE, Time
from dispatcher.planning.charging import Tour
from dispatcher.planning.encoding import Encoded
from dispatcher.planning.kernels.problem import CRUMB
from dispatcher.planning.kernels.table import NONE, rows
from dispatcher.planning.kernels.timetable import Call


def route_of(encoded: Encoded, traffic: Traffic, number: int, tour: Tour) -> Route | None:
    """A plan of the whole day leaves at once. A live one waits, since its next job may yet change."""
    if not len(tour.calls):
        return None
    vehicle = encoded.scenario.vehicles[number]
    stops = [
        halt("start", vehicle.start, float(encoded.problem.vehicles["free"][number]), vehicle.initial_kwh)
    ]
    for call in rows(Call, tour.calls):
        if encoded.outlook and (call.seconds or call.charger != NONE):
            wait_until(stops, traffic.arrival(_due(encoded, vehicle, call), -call.seconds))
        arrive = traffic.arrival(stops[-1].depart, call.seconds)
        stops += _stops_of(
            encoded, vehicle, call, halt("via", encoded.places[call.place], arrive, call.kwh, call.km)
        )
    return Route(vehicle.id, tuple(stops))


def _due(encoded: Encoded, vehicle: Vehicle, call: Call) -> Time:
    """When a live plan means to arrive: at a charger as its plug is free, elsewhere `promise_min` early."""
    scenario = encoded.scenario
    if call.charger != NONE:
        return call.begin
    day_ends = min(
        (time for time in (vehicle.shift_end, scenario.end) if time is not None), default=-math.inf
    )
    return (day_ends if call.request == NONE else call.begin) - scenario.dispatch.promise_min * MINUTE


def _stops_of(encoded: Encoded, vehicle: Vehicle, call: Call, arrival: Stop) -> Iterator[Stop]:
    begin = max(arrival.arrive, call.begin)
    if call.request != NONE:
        job = encoded.requests[call.request]
        yield replace(arrival, kind="pickup", id=job.id, begin=begin, depart=begin + job.service_min * MINUTE)
        if job.dropoff:
            km = float(encoded.problem.requests["ride_km"][call.request])
            yield halt("dropoff", job.dropoff, call.done, call.level, km, job.id)
    elif call.charger == NONE:
        yield replace(arrival, kind="end")
    elif call.level - call.kwh <= CRUMB:  # all of it was handed back
        yield arrival
    else:
        profile = power_profile(vehicle, call.kw, begin, call.kwh, call.level)
        yield replace(
            arrival,
            kind="charge",
            id=encoded.chargers[call.charger].id,
            begin=begin,
            depart=profile[-1].until,
            charge_kwh=call.level - call.kwh,
            profile=profile,
        )
