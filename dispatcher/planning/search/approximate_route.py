"""Editing a sketch, and working out its margins."""

import math

from dispatcher.model.units import Km, Kwh, Seconds
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Table
from dispatcher.planning.problem.tables import Problem, RequestRow, VehicleRow, floor_to_charger
from dispatcher.planning.problem.travel import leg
from dispatcher.planning.search.segment import (
    BACKWARD,
    FORWARD,
    NEVER,
    Margin,
    driven,
    later,
    meets,
    plugged,
    within,
)
from dispatcher.planning.search.state import Search, Sketch, Visit, asked, has


@inlined
def way_to(problem: Problem, sketch: Sketch, origin: int, place: int) -> tuple[Seconds, Km, Kwh]:
    """A route with no end place ends where it is, with the charge to get to a charger if it must keep one."""
    car = problem.vehicles[sketch.vehicle]
    if place != NONE:
        seconds, km = leg(problem.metric, origin, place)
        return seconds, km, km * car.kwh_per_km
    if sketch.keeps_reach:
        return 0.0, 0.0, max(0.0, car.reserve + problem.reach_km[origin] * car.kwh_per_km - sketch.final_kwh)
    return 0.0, 0.0, 0.0


@inlined
def after_serving(problem: Problem, car: VehicleRow, job: RequestRow, arrival: Margin) -> Margin:
    begun = later(within(arrival, job.earliest, job.latest), job.service)
    return driven(
        problem.traffic, FORWARD, begun, job.ride_seconds, job.ride_km * car.kwh_per_km, car.reserve
    )


@inlined
def leads_on(
    problem: Problem, car: VehicleRow, left: Margin, seconds: Seconds, kwh: Kwh, then: Visit
) -> bool:
    """Whether a vehicle that has `left` can drive this leg to `then`, and do the rest of the route."""
    return meets(car, driven(problem.traffic, FORWARD, left, seconds, kwh, car.reserve), asked(then))


@inlined
def stays_home(car: VehicleRow, sketch: Sketch) -> bool:
    return sketch.count == 2 and not car.away


@inlined
def make_room(sketch: Sketch, visits: Table[Visit], position: int) -> Visit:
    for index in range(sketch.count, position, -1):
        visits[index] = visits[index - 1]
    sketch.count += 1
    return visits[position]


@inlined
def add_request(problem: Problem, sketch: Sketch, visits: Table[Visit], position: int, request: int) -> None:
    visit, job = make_room(sketch, visits, position), problem.requests[request]
    visit.request, visit.charger, visit.place, visit.finish = request, NONE, job.pickup, job.finish
    sketch.served += 1


@inner
def cut(sketch: Sketch, visits: Table[Visit], position: int, count: int) -> None:
    for index in range(position, position + count):
        sketch.served -= visits[index].request != NONE
    sketch.count -= count
    for index in range(position, sketch.count):
        visits[index] = visits[index + count]


@inner
def refresh(search: Search, slot: int, first: int, last: int) -> int:
    """After a change to the legs into positions `first` to `last`. Returns where the route fails, or 0."""
    problem, sketch, visits = search.problem, search.sketches[slot], search.visits[slot]
    car, end = problem.vehicles[sketch.vehicle], sketch.count - 1
    search.tally[0].work += 4 * (end + last - first) + 8
    for position in range(first, last + 1):
        visit = visits[position]
        way = way_to(problem, sketch, visits[position - 1].finish, visit.place)
        visit.seconds, visit.km, visit.leg_kwh = way
    for position in range(first, end + 1):
        _forward(problem, car, sketch, visits[position - 1], visits[position])
    for position in range(last - 1, 0, -1):
        _backward(problem, car, visits[position], visits[position + 1])
    if visits[end].time < math.inf or (stays_home(car, sketch) and car.kwh >= sketch.final_kwh):
        return 0
    while visits[end - 1].time == math.inf:
        end -= 1
    return end


@inlined
def _forward(problem: Problem, car: VehicleRow, sketch: Sketch, before: Visit, visit: Visit) -> None:
    floor = car.reserve if visit.request != NONE else sketch.final_kwh
    floor = floor_to_charger(car, before.kwh) if visit.charger != NONE else floor
    margin = driven(problem.traffic, FORWARD, has(before), visit.seconds, visit.leg_kwh, floor)
    visit.load = before.load
    if visit.request != NONE:
        job = problem.requests[visit.request]
        margin = after_serving(problem, car, job, margin)
        if before.load + job.load > car.capacity + 1e-9 or NONE != job.vehicle != sketch.vehicle:
            margin = later(margin, math.inf)
        visit.load += 0.0 if job.has_dropoff else job.load
    elif visit.charger != NONE:
        post = problem.chargers[visit.charger]
        margin = plugged(margin, car, post, visit.opens, visit.closes, visit.own_pace)
    else:
        margin = within(margin, -NEVER, min(NEVER, car.closes))
    visit.time, visit.kwh, visit.extra, visit.pace = margin


@inlined
def _backward(problem: Problem, car: VehicleRow, visit: Visit, after: Visit) -> None:
    seconds, kwh, visit.heaviest = after.seconds, after.leg_kwh, after.heaviest
    if visit.request != NONE:
        job = problem.requests[visit.request]
        seconds, kwh = seconds + job.ride_seconds, kwh + job.ride_km * car.kwh_per_km
        margin = driven(problem.traffic, BACKWARD, asked(after), seconds, kwh, car.reserve)
        margin = within(later(margin, job.service), -job.latest, -job.earliest)
        visit.heaviest = max(job.load, after.heaviest) if job.has_dropoff else job.load + after.heaviest
    else:
        margin = driven(problem.traffic, BACKWARD, asked(after), seconds, kwh, car.reserve)
        post = problem.chargers[visit.charger]
        margin = plugged(margin, car, post, -visit.closes, -visit.opens, visit.own_pace)
    visit.asked_time, visit.asked_kwh, visit.asked_extra, visit.asked_pace = margin
