"""From tours to their sketches."""

import math

from dispatcher.planning.charging.timetable import Call
from dispatcher.planning.compiled.jit import inlined, kernel
from dispatcher.planning.compiled.table import NONE, Floats, Ints, Table
from dispatcher.planning.problem.tables import CRUMB
from dispatcher.planning.search.approximate_route import add_request, cut, make_room, refresh
from dispatcher.planning.search.charge_moves import terms
from dispatcher.planning.search.costing import settle
from dispatcher.planning.search.segment import NEVER
from dispatcher.planning.search.state import BEST, Search, copy_sketch


@kernel
def draw(search: Search, calls: Table[Call], first: Ints, short: Floats, retired: int) -> None:
    """A vehicle's calls run from its `first` to the next one's. One that no sketch can follow is fixed.

    The requests of the `retired` vehicle are then taken from it, and no idle vehicle may start.
    """
    problem, tally, vehicles = search.problem, search.tally[0], len(search.touched)
    tally.behind = tally.gained = 0.0
    for job in search.jobs:
        job.vehicle = NONE
    for vehicle in range(vehicles):
        car, sketch, visits = problem.vehicles[vehicle], search.sketches[vehicle], search.visits[vehicle]
        sketch.vehicle, sketch.count, sketch.served, sketch.is_unsaved = vehicle, 2, 0, False
        start, end = visits[0], visits[1]
        start.request = start.charger = end.request = end.charger = NONE
        start.finish, start.time, start.kwh, start.extra, start.pace = car.start, car.free, car.kwh, 0.0, 1.0
        end.place, end.heaviest, end.asked_extra, end.asked_pace = car.end, 0.0, 0.0, 1.0
        end.asked_time = -min(NEVER, car.closes)
        for call in calls[first[vehicle] : first[vehicle + 1]]:
            _append(search, vehicle, call)
        sketch.is_fixed = True
        for attempt in range(2):
            if sketch.is_fixed:
                sketch.keeps_reach = car.free < car.reach_until and not attempt
                sketch.final_kwh = car.final_kwh - short[vehicle] - (CRUMB / 10 if short[vehicle] else 0.0)
                if sketch.keeps_reach and car.end != NONE:
                    in_reach = car.reserve + car.kwh_per_km * problem.reach_km[car.end]
                    sketch.final_kwh = max(sketch.final_kwh, in_reach)
                visits[sketch.count - 1].asked_kwh = car.battery + car.reserve - sketch.final_kwh
                sketch.is_fixed = refresh(search, vehicle, 1, sketch.count - 1) > 0
        if not sketch.is_fixed:
            settle(search, vehicle)
        copy_sketch(search.sketches, search.visits, vehicle, BEST * vehicles + vehicle)
        if vehicle == retired and not sketch.is_fixed:
            _retire(search, vehicle)
        sketch.is_fixed |= retired != NONE and not sketch.served


@inlined
def _append(search: Search, vehicle: int, call: Call) -> None:
    problem, sketch, visits = search.problem, search.sketches[vehicle], search.visits[vehicle]
    if call.request != NONE:
        add_request(problem, sketch, visits, sketch.count - 1, call.request)
        search.jobs[call.request].vehicle = vehicle
    elif call.charger != NONE and call.level - call.kwh > CRUMB:
        visit, amount = make_room(sketch, visits, sketch.count - 1), call.level - call.kwh
        visit.request, visit.charger, visit.place, visit.finish = NONE, call.charger, call.place, call.place
        post = problem.chargers[call.charger]
        now = terms(search, vehicle, call.charger, call.arrive, call.kwh, amount, call.arrive)
        then = terms(search, vehicle, call.charger, call.begin, call.kwh, amount, call.begin)
        visit.opens = now.opens if now.closes >= call.done else call.begin
        visit.closes, visit.price = max(then.closes, call.done), then.price
        visit.own_pace = min(then.pace, max(1.0, call.done - call.begin - post.plug_in) / amount)


@inlined
def _retire(search: Search, vehicle: int) -> None:
    sketch, visits, tally = search.sketches[vehicle], search.visits[vehicle], search.tally[0]
    for position in range(sketch.count - 2, 0, -1):
        request = visits[position].request
        if request != NONE:
            search.jobs[request].vehicle = NONE
            tally.behind += search.problem.requests[request].priority
            cut(sketch, visits, position, 1)
    if search.problem.vehicles[vehicle].kwh >= sketch.final_kwh:
        cut(sketch, visits, 1, sketch.count - 2)
    tally.behind -= sketch.cost
    if refresh(search, vehicle, 1, sketch.count - 1):
        sketch.cost = math.inf
    else:
        settle(search, vehicle)
    tally.behind, sketch.is_unsaved = tally.behind + sketch.cost, True
