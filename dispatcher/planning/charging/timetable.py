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
    """A request with its ride, a visit, a charge, a break, or else the drive to the end place."""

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
    visit: int
    """The row that was planned: the request's own, unless there are visits."""
    finish: int
    """The place where it is done."""
    follows_a_rider: bool
    rests: bool
    """It is a break, or a charge that is one too."""
    rest_seconds: Seconds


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
        stop.rests = label.rests
        stop.rest_seconds = work.breaks[label.next_break - 1].seconds if label.rests else 0.0
        if label.charger != NONE:
            stop.flows, stop.level = label.flows, label.kwh - returned
            returned = label.returned
        index = label.parent
    if vehicle.end != NONE and not labels[BEST].stays_home:
        stops[count].request, stops[count].charger, stops[count].place = NONE, NONE, vehicle.end
        stops[count].leave, stops[count].rests, stops[count].rest_seconds = -math.inf, False, 0.0
        count += 1

    place, site, time, kwh = vehicle.start, vehicle.site, vehicle.free, vehicle.kwh
    for stop in stops[:count]:
        stop.visit, stop.follows_a_rider = stop.request, False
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
            stop.follows_a_rider = request.follows_a_rider
            service = request.service + (0.0 if site == request.site else request.setup)
            time = after_driving(problem.traffic, stop.begin + service, request.ride_seconds)
            place, kwh = request.finish, kwh - request.ride_km * vehicle.kwh_per_km
        elif stop.charger != NONE:
            demand = ChargeDemand(
                vehicle_index, stop.charger, stop.begin, stop.flows, kwh, stop.level, math.inf
            )
            if stop.level > kwh + KWH_EPSILON:  # or all of it was handed back
                time, kwh = session_from(problem, calendar, demand, stop.begin).end, stop.level
            elif not stop.rests:
                stop.begin = time
        else:
            stop.begin = max(time, stop.begin) if stop.rests else time
        time = max(time, stop.begin + stop.rest_seconds)
        site = NONE if stop.request == NONE else problem.requests[stop.request].site
        stop.done, stop.level, stop.finish = time, kwh, place
    return count
