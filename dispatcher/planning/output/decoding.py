"""From a vehicle's tour to its route."""

from collections.abc import Iterator

from dispatcher.model.plan import Route, Stop, StopKind, about, halt, stay, wait_until
from dispatcher.model.power import energy_between
from dispatcher.model.records import replace
from dispatcher.model.units import MINUTE, Kwh, Time
from dispatcher.planning.charging import Tour, TourStop
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.output.departures import Departures
from dispatcher.planning.power import Charging, Schedule
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.problem.tables import KWH_EPSILON
from dispatcher.planning.problem.visits import DROPOFF, UNLOADING, Visits


def route_of(encoded: Encoded, number: int, tour: Tour, schedule: Schedule) -> Route | None:
    if not len(tour.stops):
        return None
    vehicle, profiles, surplus = encoded.scenario.vehicles[number], tour.profiles(encoded, number), 0.0
    route = [
        halt("start", vehicle.start, float(encoded.problem.vehicles["free"][number]), vehicle.initial_kwh)
    ]
    departures, closes = Departures(encoded, number), encoded.problem.vehicles["closes"].item(number)
    if encoded.visits:  # a later start may be what keeps the rules of work
        wait_until(route, tour.stops["leave"].item(0))
    for index, stop in enumerate(tour.rows):
        if stop.charger != NONE:
            charging = schedule.get((number, index)) or Charging(stop.begin, profiles.get(index, ()))
            wait_until(route, departures.to_charger(stop, route[-1].depart, charging.begin))
        elif stop.request != NONE:
            wait_until(route, departures.to_pickup(stop, route[-1].depart))
        elif not stop.rests:
            wait_until(route, departures.to_end(stop, route[-1].depart, min(closes, tour.closes)))
        arrive, kwh = encoded.traffic.arrival(route[-1].depart, stop.seconds), stop.kwh + surplus
        if stop.request != NONE and encoded.visits:
            route.append(_visit(encoded, encoded.visits, stop, arrive, kwh))
        elif stop.request != NONE:
            route += _ride(encoded, stop, arrive, kwh)
        elif stop.rests and stop.charger == NONE:
            route.append(_as_a_break(stop, halt("via", encoded.places[stop.place], arrive, kwh, stop.km)))
        elif stop.charger == NONE:
            route.append(halt("end", encoded.places[stop.place], arrive, kwh, stop.km))
        else:
            arrival = halt("via", encoded.places[stop.place], arrive, kwh, stop.km)
            charge = _charge(encoded, stop, arrival, charging)
            route.append(_as_a_break(stop, charge) if stop.rests else charge)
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


def _visit(encoded: Encoded, visits: Visits, stop: TourStop, arrive: Time, kwh: Kwh) -> Stop:
    request = encoded.requests[stop.request]
    begin = max(arrive, stop.begin)
    if visits.rules.roles["role"][stop.visit] in (DROPOFF, UNLOADING):
        kind: StopKind = "dropoff"
    else:
        kind, begin = "pickup", max(begin, request.pickup_time)  # a margin may aim for sooner
    times = arrive, begin, max(begin, stop.done)
    return about(request, stay(kind, encoded.places[stop.place], times, kwh, stop.km, request.id))


def _as_a_break(stop: TourStop, made: Stop) -> Stop:
    """A charge stays one, and lasts at least as long."""
    begin = max(made.arrive, stop.begin)
    depart = max(made.depart, begin + stop.rest_seconds)
    if made.kind == "charge":
        return replace(made, depart=depart, is_break=True)
    return replace(made, kind="break", begin=begin, depart=depart)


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
