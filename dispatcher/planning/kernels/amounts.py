"""How much to charge at one charger on the way to the next stop."""

import math
from typing import NamedTuple

from dispatcher.model.units import HOUR, Kwh, Money, Seconds, Time
from dispatcher.planning.kernels.arrival import arrive, drive
from dispatcher.planning.kernels.jit import inlined, inner
from dispatcher.planning.kernels.labels import START, Hop, Label, Step, Workspace
from dispatcher.planning.kernels.problem import CRUMB, Problem
from dispatcher.planning.kernels.session import Calendar, Session, best_session, mean_price
from dispatcher.planning.kernels.shortlist import floor_to_charger, leg_to
from dispatcher.planning.kernels.table import NONE
from dispatcher.planning.kernels.travel import SLACK, after_driving, leg
from dispatcher.planning.kernels.worth import level_worth

# The amounts that are worth a label each.
_WHILE_WAITING = 0  # all that is useful, in time that would be spent waiting for the pickup
_INTO_THE_WINDOW = 1  # the same, putting the pickup off as far as later ones allow
_TO_FINISH = 2  # enough for the rest of the route
_TO_SURVIVE = 3  # enough for the next stop and the way to a charger after it
# Only in a chain:
_TO_A_FASTER_ONE = 4  # enough to get to a charger with more power
_BEFORE_ANOTHER = 5  # what can be had before somebody else's booking, even if more can be had after it

_LEAST_TOP_UP = 0.15
"""Of the battery: nobody plugs in for less, unless the route needs it."""
_GAIN: Kwh = 1e-3


class _Stop(NamedTuple):
    """A vehicle as it pulls up at a charger."""

    vehicle: int
    charger: int
    time: Time
    kwh: Kwh
    continues: bool
    """It is plugged in here already."""
    allowed: Kwh
    price: Money
    """Of a kWh now, with its charging time."""
    onward_seconds: Seconds
    onward_kwh: Kwh


@inner
def by_charger(
    problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int, charger: int
) -> bool:
    """Try each sensible amount. Returns whether one gets to the hop's step fit to carry on."""
    car, label, target = problem.vehicles[hop.vehicle], work.labels[source], work.steps[hop.step]
    stop = pull_up(problem, hop.vehicle, label, source == START, charger, target.place)
    if stop.kwh < floor_to_charger(car, label.kwh) - CRUMB:
        return False
    survives, last_level = False, -math.inf
    for aim in range(_BEFORE_ANOTHER + 1 if hop.chained else _TO_A_FASTER_ONE):
        level, by = _aim(problem, stop, target, aim)
        level = min(level, car.battery, stop.kwh + stop.allowed)
        leave, slot = after_driving(problem.traffic, by, -stop.onward_seconds), work.next_charge[0]
        if leave <= stop.time or level <= stop.kwh + CRUMB or slot == len(work.labels):
            continue
        is_top_up = aim <= _INTO_THE_WINDOW and car.useful > 0
        at_once = aim == _BEFORE_ANOTHER or (is_top_up and stop.continues)
        session = best_session(
            problem, calendar, hop.vehicle, charger, stop.time, stop.kwh, level, leave, at_once
        )
        if session.level <= stop.kwh + CRUMB or abs(session.level - last_level) <= CRUMB:
            continue
        if is_top_up and not stop.continues and session.level - stop.kwh < _LEAST_TOP_UP * car.battery:
            continue
        last_level = session.level
        session, returned = _buy_here_instead(problem, calendar, stop, label, session, leave)

        work.next_charge[0] += 1
        work.labels[slot] = label
        charged = work.labels[slot]
        charged.parent = source
        pay(problem, stop, charged, session, returned)
        arrives = arrive(problem, work, hop, slot)
        is_promising = session.level > work.fullest[charger] + _GAIN or aim >= _TO_A_FASTER_ONE
        charged.goes_on = hop.chained and is_promising and not arrives and session.end < leave - SLACK
        if charged.goes_on:
            work.fullest[charger] = max(work.fullest[charger], session.level)
        survives |= arrives
    return survives


@inlined
def pull_up(problem: Problem, vehicle: int, label: Label, is_first: bool, charger: int, then: int) -> _Stop:
    car, post = problem.vehicles[vehicle], problem.chargers[charger]
    seconds, km = leg(problem.metric, label.place, post.place)
    onward_seconds, onward_km = leg_to(problem, post.place, then)
    time = after_driving(problem.traffic, label.time, seconds)
    continues = is_first and charger == car.plugged
    allowed = post.max_kwh - (car.taken if continues else 0.0)
    price = mean_price(problem.prices, post, time, time)
    price += problem.rates.charge_second * HOUR / min(post.kw, car.top_kw)
    kwh, onward_kwh = label.kwh - km * car.kwh_per_km, onward_km * car.kwh_per_km
    return _Stop(vehicle, charger, time, kwh, continues, allowed, price, onward_seconds, onward_kwh)


@inlined
def _aim(problem: Problem, stop: _Stop, target: Step, aim: int) -> tuple[Kwh, Time]:
    """The level to leave with, and when to be at the next stop."""
    if aim in (_TO_FINISH, _BEFORE_ANOTHER):
        return stop.onward_kwh + target.enough, target.latest
    if aim == _TO_SURVIVE:
        return stop.onward_kwh + target.survives, target.latest
    if aim == _TO_A_FASTER_ONE:
        return _level_for_faster_charger(problem, stop), target.latest
    car, price = problem.vehicles[stop.vehicle], stop.price
    if target.request == NONE:  # after the last request, no wait hides the time that it takes
        price += problem.rates.idle_second * HOUR / min(problem.chargers[stop.charger].kw, car.top_kw)
    level = stop.onward_kwh + max(target.enough, target.ahead + level_worth(problem.rates, car, price))
    return level, target.earliest if aim == _WHILE_WAITING else target.in_time


@inlined
def _level_for_faster_charger(problem: Problem, stop: _Stop) -> Kwh:
    """For the nearest that is not in reach already; zero if there is none."""
    car, here = problem.vehicles[stop.vehicle], problem.chargers[stop.charger]
    least = math.inf
    for post in problem.chargers:
        if min(post.kw, car.top_kw) > here.kw:
            level = car.reserve + car.kwh_per_km * leg(problem.metric, here.place, post.place)[1]
            least = level if stop.kwh < level < least else least
    return least if least <= car.battery else 0.0


@inlined
def _buy_here_instead(
    problem: Problem, calendar: Calendar, stop: _Stop, label: Label, session: Session, leave: Time
) -> tuple[Session, Kwh]:
    """Hand back to a dearer charger before this one as much as still leaves the same level in time."""
    spare = min(label.returnable, stop.kwh - problem.vehicles[stop.vehicle].reserve)
    returned = (
        min(spare, stop.allowed - (session.level - stop.kwh)) if label.price > stop.price + 1e-9 else 0.0
    )
    for _ in range(2):
        if returned > CRUMB:
            kwh = stop.kwh - returned
            longer = best_session(
                problem, calendar, stop.vehicle, stop.charger, stop.time, kwh, session.level, leave, False
            )
            if longer.level >= session.level - CRUMB:
                return longer, returned
            returned -= session.level - longer.level
    return session, 0.0


@inlined
def pay(problem: Problem, stop: _Stop, label: Label, session: Session, returned: Kwh) -> None:
    """Move `label` on to the end of the session."""
    car, post, rates = problem.vehicles[stop.vehicle], problem.chargers[stop.charger], problem.rates
    seconds, km = leg(problem.metric, label.place, post.place)
    drive(problem, car, label, seconds, km)
    label.request, label.charger, label.place = NONE, stop.charger, post.place
    label.begin, label.time, label.kw, label.kwh = session.begin, session.end, session.kw, session.level
    label.returned, label.returnable = returned, session.level - stop.kwh + returned
    label.may_repeat = session.interrupted
    label.cost -= returned * label.price
    # Time lost to a site's cap is not charging time.
    billed = (session.end - session.begin) * min(1.0, session.kw / min(post.kw, car.top_kw))
    label.price = mean_price(problem.prices, post, session.begin, session.end)
    label.price += rates.charge_second * billed / label.returnable
    label.cost += label.returnable * label.price + (0.0 if stop.charger == car.favourite else rates.loyalty)
