"""The ways from one stop to the next: straight, by one charger, or by a chain of them."""

import math

from dispatcher.model.units import HOUR, Kwh, Time
from dispatcher.planning.kernels.arrival import arrive, drive
from dispatcher.planning.kernels.jit import inner
from dispatcher.planning.kernels.labels import NEXT_CHARGE, SEARCHES, START, Workspace
from dispatcher.planning.kernels.problem import CRUMB, Problem
from dispatcher.planning.kernels.session import Calendar, best_session, mean_price
from dispatcher.planning.kernels.shortlist import floor_to_charger, leg_to, shortlist
from dispatcher.planning.kernels.table import NONE
from dispatcher.planning.kernels.travel import SLACK, after_driving, leg
from dispatcher.planning.kernels.worth import level_worth

_MOST_HOPS = 64
_AIMS = 5


@inner
def extend(
    problem: Problem, calendar: Calendar, work: Workspace, vehicle: int, source: int, step: int
) -> None:
    """Offer `step` each promising way to get there from `source`."""
    car, label, target = problem.vehicles[vehicle], work.labels[source], work.steps[step]
    seconds, km = leg_to(problem, label.place, target.place)
    soonest = after_driving(problem.traffic, label.time, seconds)
    if soonest > target.latest + SLACK:
        return
    unhurried = max(soonest, target.earliest)
    survives = arrive(problem, work, vehicle, source, step, unhurried)
    if label.kwh - km * car.kwh_per_km >= max(target.enough, target.ahead + car.useful) - CRUMB:
        return
    shortlist(problem, calendar, work, vehicle, source, step)
    for charger in work.shortlist:
        if charger != NONE:
            survives |= _by_charger(problem, calendar, work, vehicle, source, step, charger, unhurried, False)
    if survives:
        return

    # No one charger on the shortlist will do: search breadth first, going on from each charger once.
    work.counters[SEARCHES] += 1
    waiting, hops = work.counters[NEXT_CHARGE], 0
    while source != NONE and hops < _MOST_HOPS:
        last = work.labels[source]
        for charger in range(len(problem.chargers)):
            again = charger == last.charger and last.may_repeat
            if again or (charger != last.charger and work.visited[charger] != work.counters[SEARCHES]):
                _by_charger(problem, calendar, work, vehicle, source, step, charger, unhurried, True)
        while waiting < work.counters[NEXT_CHARGE] and not work.labels[waiting].goes_on:
            waiting += 1
        source = waiting if waiting < work.counters[NEXT_CHARGE] else NONE
        waiting, hops = waiting + 1, hops + 1


@inner
def _by_charger(
    problem: Problem,
    calendar: Calendar,
    work: Workspace,
    vehicle: int,
    source: int,
    step: int,
    charger: int,
    unhurried: Time,
    chained: bool,
) -> bool:
    """Try each sensible amount at `charger`. Returns whether one gets to `step` with the charge to carry on."""
    car, post, rates = problem.vehicles[vehicle], problem.chargers[charger], problem.rates
    label, target = work.labels[source], work.steps[step]
    there, there_km = leg(problem.metric, label.place, post.place)
    on, on_km = leg_to(problem, post.place, target.place)
    kwh, onward = label.kwh - there_km * car.kwh_per_km, on_km * car.kwh_per_km
    reached = after_driving(problem.traffic, label.time, there)
    if kwh < floor_to_charger(car, label) or reached >= after_driving(problem.traffic, target.latest, -on):
        return False
    continues = source == START and charger == car.plugged
    allowed = post.max_kwh - (car.taken if continues else 0.0)
    time_price = HOUR / min(post.kw, car.top_kw)
    price = mean_price(problem.prices, post, reached, reached) + rates.charge_second * time_price
    delays = target.request == NONE
    topped_up = target.ahead + level_worth(
        rates, car, price + (rates.idle_second * time_price if delays else 0.0)
    )

    survives, last_level = False, -math.inf
    for aim in range(_AIMS if chained else _AIMS - 1):
        if aim == 0:  # all that is useful, in time that would be spent waiting
            level, by = onward + max(target.enough, topped_up), target.earliest
        elif aim == 1:  # the same, putting the pickup off as far as later ones allow
            level, by = onward + max(target.enough, topped_up), target.in_time
        elif aim == 2:
            level, by = onward + target.enough, target.latest
        elif aim == 3:
            level, by = onward + target.survives, target.latest
        else:
            level, by = _level_for_faster_charger(problem, vehicle, charger, kwh), target.latest
        leave, level = after_driving(problem.traffic, by, -on), min(level, car.battery)
        slot = work.counters[NEXT_CHARGE]
        if leave <= reached or level <= kwh + CRUMB or slot == len(work.labels):
            continue
        session = best_session(
            problem, calendar, vehicle, charger, reached, kwh, min(level, kwh + allowed), leave
        )
        if session.level <= kwh + CRUMB or abs(session.level - last_level) <= CRUMB:
            continue
        last_level = session.level

        # Buy here, rather than at a dearer charger before, as much as still reaches the same level.
        returned = min(label.returnable, kwh - car.reserve, allowed - (session.level - kwh))
        for _ in range(2 if label.price > price + 1e-9 else 0):
            if returned > CRUMB:
                longer = best_session(
                    problem, calendar, vehicle, charger, reached, kwh - returned, last_level, leave
                )
                if longer.level >= last_level - CRUMB:
                    session = longer
                    break
                returned -= last_level - longer.level
        else:
            returned = 0.0

        work.counters[NEXT_CHARGE] += 1
        work.labels[slot] = label
        new = work.labels[slot]
        drive(problem, car, new, there, there_km)
        new.parent, new.request, new.charger, new.place = source, NONE, charger, post.place
        new.begin, new.time, new.kw, new.kwh = session.begin, session.end, session.kw, session.level
        new.returned, new.returnable = returned, session.level - kwh + returned
        throttle = session.kw / min(post.kw, car.top_kw) if session.kw < min(post.kw, car.top_kw) else 1.0
        new.price = mean_price(problem.prices, post, session.begin, session.end)
        new.price += rates.charge_second * (session.end - session.begin) * throttle / new.returnable
        new.cost += new.returnable * new.price - returned * label.price
        new.cost += 0.0 if charger == car.favourite else rates.loyalty
        arrives = arrive(problem, work, vehicle, slot, step, unhurried)
        new.goes_on = chained and not arrives and session.end < leave - SLACK and aim != 3
        new.may_repeat = session.interrupted
        if new.goes_on:
            work.visited[charger] = work.counters[SEARCHES]
        survives |= arrives
    return survives


@inner
def _level_for_faster_charger(problem: Problem, vehicle: int, charger: int, kwh: Kwh) -> Kwh:
    """Just enough to get from `charger` to the nearest faster one that `kwh` does not reach."""
    car, here = problem.vehicles[vehicle], problem.chargers[charger]
    least = math.inf
    for post in problem.chargers:
        if min(post.kw, car.top_kw) > here.kw:
            level = car.reserve + car.kwh_per_km * leg(problem.metric, here.place, post.place)[1]
            least = level if kwh < level < least else least
    return least if least <= car.battery else 0.0
