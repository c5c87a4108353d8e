"""From the winning label to the times and charge at each stop."""

import math

from dispatcher.model.units import Km, Kwh, Seconds, Time
from dispatcher.planning.charging.labels import BEST, Workspace
from dispatcher.planning.charging.session import Calendar, ChargeDemand, session_from
from dispatcher.planning.compiled.jit import inner
from dispatcher.planning.compiled.table import NONE, Table
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem
from dispatcher.planning.problem.travel import after_driving, leg


class TourStop:
    """A request with its ride, a charge, or (with neither) the drive to the end place."""

    request: int
    charger: int
    place: int
    seconds: Seconds
    """In free flow, to get here."""
    km: Km
    leave: Time
    """For this stop. Like `arrive` and `begin`, it is the earliest that the tour allows."""
    arrive: Time
    begin: Time
    done: Time
    kwh: Kwh
    """On arrival."""
    level: Kwh
    """When done."""
    flows: Time
    """When plugging in is over."""


@inner
def timetable(
    problem: Problem, calendar: Calendar, work: Workspace, vehicle_index: int, stops: Table[TourStop]
) -> int:
    """Write the best label's route into `stops`, and return their number."""
    vehicle, labels = problem.vehicles[vehicle_index], work.labels
    count, index = 0, labels[BEST].parent
    while labels[index].parent != NONE:
        count, index = count + 1, labels[index].parent

    index, returned = labels[BEST].parent, labels[BEST].returned
    for position in range(count - 1, -1, -1):
        stop, label = stops[position], labels[index]
        stop.request, stop.charger, stop.place = label.request, label.charger, label.place
        stop.begin, stop.leave = label.begin, labels[label.parent].waits_until
        if label.charger != NONE:
            stop.flows, stop.level = label.flows, label.kwh - returned
            returned = label.returned
        index = label.parent
    if vehicle.end != NONE and not labels[BEST].stays_home:
        stops[count].request, stops[count].charger, stops[count].place = NONE, NONE, vehicle.end
        stops[count].leave = -math.inf
        count += 1

    place, time, kwh = vehicle.start, vehicle.free, vehicle.kwh
    for stop in stops[:count]:
        if stop.request != NONE:
            stop.place = problem.requests[stop.request].pickup
        stop.seconds, stop.km = leg(problem.metric, place, stop.place)
        stop.leave = max(time, stop.leave)
        place, time = stop.place, after_driving(problem.traffic, stop.leave, stop.seconds)
        stop.arrive = time
        stop.kwh = kwh = kwh - stop.km * vehicle.kwh_per_km
        if stop.request != NONE:
            request = problem.requests[stop.request]
            stop.begin = max(time, request.earliest, stop.begin)
            time = after_driving(problem.traffic, stop.begin + request.service, request.ride_seconds)
            place, kwh = request.finish, kwh - request.ride_km * vehicle.kwh_per_km
        elif stop.charger != NONE:
            demand = ChargeDemand(
                vehicle_index, stop.charger, stop.begin, stop.flows, kwh, stop.level, math.inf
            )
            if stop.level > kwh + KWH_EPSILON:  # or all of it was handed back
                time, kwh = session_from(problem, calendar, demand, stop.begin).end, stop.level
            else:
                stop.begin = time
        else:
            stop.begin = time
        stop.done, stop.level = time, kwh
    return count
