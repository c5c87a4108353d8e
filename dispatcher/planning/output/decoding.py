"""From a vehicle's tour to its route."""

from collections.abc import Iterator

from dispatcher.model.plan import Route, Stop, about, halt, stay, wait_until
from dispatcher.model.power import energy_between
from dispatcher.model.records import replace
from dispatcher.model.series import Traffic
from dispatcher.model.units import MINUTE, Kwh, Time
from dispatcher.planning.charging import Tour, TourStop
from dispatcher.planning.compiled.table import NONE, rows
from dispatcher.planning.output.departures import Departures
from dispatcher.planning.power import Charging, Schedule
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.problem.tables import KWH_EPSILON


def route_of(encoded: Encoded, traffic: Traffic, number: int, tour: Tour, schedule: Schedule) -> Route | None:
    if not len(tour.stops):
        return None
    vehicle, profiles, surplus = encoded.scenario.vehicles[number], tour.profiles(encoded, number), 0.0
    route = [
        halt("start", vehicle.start, float(encoded.problem.vehicles["free"][number]), vehicle.initial_kwh)
    ]
    departures = Departures(encoded, traffic)
    for index, stop in enumerate(rows(TourStop, tour.stops)):
        if stop.charger != NONE:
            charging = schedule.get((number, index)) or Charging(stop.begin, profiles.get(index, ()))
            wait_until(route, departures.to_charger(stop, route[-1].depart, charging.begin))
        elif stop.request != NONE:
            wait_until(route, departures.to_pickup(stop, route[-1].depart))
        else:
            wait_until(route, departures.to_end(stop, route[-1].depart, vehicle))
        arrive, kwh = traffic.arrival(route[-1].depart, stop.seconds), stop.kwh + surplus
        if stop.request != NONE:
            route += _ride(encoded, stop, arrive, kwh)
        elif stop.charger == NONE:
            route.append(halt("end", encoded.places[stop.place], arrive, kwh, stop.km))
        else:
            arrival = halt("via", encoded.places[stop.place], arrive, kwh, stop.km)
            route.append(_charge(encoded, stop, arrival, charging))
            surplus += route[-1].charge_kwh - (stop.level - stop.kwh)
    return Route(vehicle.id, tuple(route))


def _ride(encoded: Encoded, stop: TourStop, arrive: Time, kwh: Kwh) -> Iterator[Stop]:
    request = encoded.requests[stop.request]
    begin = max(arrive, stop.begin, request.pickup_time)
    times = arrive, begin, begin + request.service_min * MINUTE
    pickup = stay("pickup", request.pickup, times, kwh, stop.km, request.id)
    yield about(request, pickup)
    if request.dropoff:
        km = encoded.problem.requests["ride_km"].item(stop.request)
        dropoff = halt("dropoff", request.dropoff, stop.done, kwh + stop.level - stop.kwh, km, request.id)
        yield about(request, dropoff)


def _charge(encoded: Encoded, stop: TourStop, arrival: Stop, charging: Charging) -> Stop:
    charger, (begin, profile) = encoded.chargers[stop.charger], charging
    gain = charger.efficiency * energy_between(profile)
    if gain <= KWH_EPSILON:  # all of it was handed back, or moved to another stop
        return arrival
    planned = stop.level - stop.kwh  # free of the rounding in the profile's times
    return replace(
        arrival,
        kind="charge",
        id=charger.id,
        begin=max(arrival.arrive, begin),
        depart=max(arrival.arrive, profile[-1].until),
        charge_kwh=planned if abs(gain - planned) <= 10 * KWH_EPSILON else gain,
        profile=profile,
    )
