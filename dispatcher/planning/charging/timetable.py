"""From the winning label to the times and charge at each stop."""

import math

from dispatcher.model.units import Km, Kwh, Seconds, Time
from dispatcher.planning.charging.labels import BEST, START, Workspace
from dispatcher.planning.charging.session import Ask, Calendar, session_from
from dispatcher.planning.compiled.jit import inner
from dispatcher.planning.compiled.table import NONE, Table
from dispatcher.planning.problem.tables import CRUMB, Problem
from dispatcher.planning.problem.travel import after_driving, leg


class Call:
    """A request with its ride, a charge, or (with neither) the drive to the end place."""

    request: int
    charger: int
    place: int
    seconds: Seconds
    """In free flow, to get here."""
    km: Km
    arrive: Time
    begin: Time
    """At the earliest."""
    done: Time
    kwh: Kwh
    """On arrival."""
    level: Kwh
    """When done."""
    flows: Time
    """When plugging in is over."""


@inner
def timetable(problem: Problem, calendar: Calendar, work: Workspace, vehicle: int, calls: Table[Call]) -> int:
    """Write the best label's route into `calls`, and return their number."""
    car, labels = problem.vehicles[vehicle], work.labels
    count, index = 0, labels[BEST].parent
    while index != START:
        count, index = count + 1, labels[index].parent

    index, returned = labels[BEST].parent, labels[BEST].returned
    for position in range(count - 1, -1, -1):
        call, label = calls[position], labels[index]
        call.request, call.charger, call.place = label.request, label.charger, label.place
        if label.charger != NONE:
            call.begin, call.flows, call.level = label.begin, label.flows, label.kwh - returned
            returned = label.returned
        index = label.parent
    if car.end != NONE and not labels[BEST].stays_home:
        calls[count].request, calls[count].charger, calls[count].place = NONE, NONE, car.end
        count += 1

    place, time, kwh = car.start, car.free, car.kwh
    for call in calls[:count]:
        if call.request != NONE:
            call.place = problem.requests[call.request].pickup
        call.seconds, call.km = leg(problem.metric, place, call.place)
        place, time = call.place, after_driving(problem.traffic, time, call.seconds)
        call.arrive = time
        call.kwh = kwh = kwh - call.km * car.kwh_per_km
        if call.request != NONE:
            job = problem.requests[call.request]
            call.begin = max(time, job.earliest)
            time = after_driving(problem.traffic, call.begin + job.service, job.ride_seconds)
            place, kwh = job.finish, kwh - job.ride_km * car.kwh_per_km
        elif call.charger != NONE:
            ask = Ask(vehicle, call.charger, call.begin, call.flows, kwh, call.level, math.inf)
            if call.level > kwh + CRUMB:  # or all of it was handed back
                time, kwh = session_from(problem, calendar, ask, call.begin).end, call.level
            else:
                call.begin = time
        else:
            call.begin = time
        call.done, call.level = time, kwh
    return count
