"""From a vehicle's tour to its route."""

import math

from dispatcher.model.itinerary import halt, wait_until
from dispatcher.model.plan import Route, Stop
from dispatcher.model.power import power_profile
from dispatcher.model.scenario import Vehicle
from dispatcher.model.series import Traffic
from dispatcher.model.units import MINUTE
from dispatcher.planning.charging import Tour
from dispatcher.planning.encoding import Encoded
from dispatcher.planning.kernels.problem import CRUMB
from dispatcher.planning.kernels.table import NONE


def route_of(encoded: Encoded, traffic: Traffic, number: int, tour: Tour) -> Route | None:
    """A plan of the whole day leaves at once. A live one waits, since its next job may yet change."""
    if not len(tour.calls):
        return None
    scenario, problem = encoded.scenario, encoded.problem
    vehicle = scenario.vehicles[number]
    stops = [halt("start", vehicle.start, float(problem.vehicles["free"][number]), vehicle.initial_kwh)]
    for request, charger, place, seconds, km, begin, done, kwh, level, kw in tour.calls.tolist():
        if encoded.outlook:
            early = 0.0 if charger != NONE else scenario.dispatch.promise_min * MINUTE
            due = begin if request != NONE or charger != NONE else _day_ends(encoded, vehicle)
            if seconds or charger != NONE:
                wait_until(stops, traffic.arrival(due - early, -seconds))
        at, arrive = encoded.places[place], traffic.arrival(stops[-1].depart, seconds)
        begin = max(arrive, begin)
        if request != NONE:
            job = encoded.requests[request]
            depart = begin + job.service_min * MINUTE
            stops.append(
                Stop(
                    kind="pickup",
                    id=job.id,
                    at=at,
                    arrive=arrive,
                    begin=begin,
                    depart=depart,
                    arrive_kwh=kwh,
                    km=km,
                )
            )
            if job.dropoff:
                stops.append(
                    halt(
                        "dropoff",
                        job.dropoff,
                        done,
                        level,
                        float(problem.requests["ride_km"][request]),
                        job.id,
                    )
                )
        elif charger == NONE:
            stops.append(halt("end", at, arrive, kwh, km))
        elif level - kwh <= CRUMB:
            stops.append(halt("via", at, arrive, kwh, km))
        else:
            profile = power_profile(vehicle, kw, begin, kwh, level)
            stops.append(
                Stop(
                    kind="charge",
                    id=encoded.chargers[charger].id,
                    at=at,
                    arrive=arrive,
                    begin=begin,
                    depart=profile[-1].until,
                    arrive_kwh=kwh,
                    km=km,
                    charge_kwh=level - kwh,
                    profile=profile,
                )
            )
    return Route(vehicle.id, tuple(stops))


def _day_ends(encoded: Encoded, vehicle: Vehicle) -> float:
    """Minus infinity if it never does: there is then nothing to wait for."""
    return min(
        (time for time in (vehicle.shift_end, encoded.scenario.end) if time is not None), default=-math.inf
    )
