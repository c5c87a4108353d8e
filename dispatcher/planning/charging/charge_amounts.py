"""How much to charge at one charger on the way to the next stop, and when."""

import math
from typing import NamedTuple

from dispatcher.model.units import HOUR, Kwh, Money, Seconds, Time
from dispatcher.planning.charging.extension import arrive, drive
from dispatcher.planning.charging.labels import START, Hop, Label, Step, Workspace
from dispatcher.planning.charging.session import (
    Ask,
    Calendar,
    Session,
    asking,
    crowding,
    put_off,
    soonest_session,
)
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.energy_prices import cheapest_stretch, level_worth, patient_until, peak_cost
from dispatcher.planning.problem.tables import CRUMB, Problem, floor_to_charger
from dispatcher.planning.problem.travel import SLACK, after_driving, leg, leg_to

# The amounts that are worth a label each.
_WHILE_WAITING = 0  # all that is useful, in time that would be spent waiting for the pickup
_INTO_THE_WINDOW = 1  # the same, putting the pickup off as far as later ones allow
_WHILE_CHEAP = 2  # the part of that which can be had at the lowest price
_TO_FINISH = 3  # enough for the rest of the route
_TO_SURVIVE = 4  # enough for the next stop and the way to a charger after it
# Only in a chain:
_TO_A_FASTER_ONE = 5  # enough to get to a charger with more power
_BEFORE_ANOTHER = 6  # what can be had before somebody else's booking, even if more can be had after it

_LEAST_TOP_UP = 0.15
"""Of the battery: in a re-plan nobody plugs in for less, unless the route needs it."""
_GAIN: Kwh = 1e-3


class Pull(NamedTuple):
    """A vehicle as it pulls up at a charger, wanting all that it may have by the time that it must leave."""

    ask: Ask
    calm: Time
    """If it leaves by then, the next stop is none the later."""
    continues: bool
    """It is plugged in here already."""
    price: Money
    """The lowest there is before it must leave, with the charging time."""
    cheap_kwh: Kwh
    """That can be had at that price."""
    onward_seconds: Seconds
    onward_kwh: Kwh


@inner
def by_charger(
    problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int, charger: int
) -> bool:
    """Try each sensible amount. Returns whether one gets to the hop's step fit to carry on."""
    car, label, target = problem.vehicles[hop.vehicle], work.labels[source], work.steps[hop.step]
    pull = pull_up(problem, hop.vehicle, label, source == START, charger, target)
    kwh = pull.ask.kwh
    if kwh < floor_to_charger(car, label.kwh) - CRUMB:
        return False
    survives, last_level, last_end = False, -math.inf, -math.inf
    for aim in range(_BEFORE_ANOTHER + 1 if hop.chained else _TO_A_FASTER_ONE):
        level, by = _aim(problem, pull, target, aim)
        leave, slot = after_driving(problem.traffic, by, -pull.onward_seconds), work.next_charge[0]
        ask = asking(pull.ask, kwh, min(level, pull.ask.level), leave)
        if leave <= ask.ready or ask.level <= kwh + CRUMB or slot == len(work.labels):
            continue
        is_top_up = aim <= _WHILE_CHEAP and car.useful > 0
        session = soonest_session(
            problem, calendar, ask, aim == _BEFORE_ANOTHER or (is_top_up and pull.continues)
        )
        least = _LEAST_TOP_UP * car.battery if is_top_up and not pull.continues else CRUMB
        if session.level - kwh < least:
            continue
        is_cut_short = session.closes < leave and session.level < ask.level - CRUMB
        session, returned = _buy_here_instead(problem, calendar, pull, ask, label, session)
        if not hop.chained and not is_cut_short:
            ask = asking(ask, kwh - returned, ask.level, leave)
            session = put_off(
                problem, calendar, ask, session, leave if aim <= _WHILE_CHEAP else pull.calm, pull.calm
            )
        if abs(session.level - last_level) <= CRUMB and abs(session.end - last_end) <= SLACK:
            continue
        last_level, last_end = session.level, session.end

        work.next_charge[0] += 1
        work.labels[slot] = label
        charged = work.labels[slot]
        charged.parent, charged.may_repeat = source, is_cut_short
        pay(problem, pull, charged, session, returned)
        arrives = arrive(problem, work, hop, slot)
        is_promising = session.level > work.fullest[charger] + _GAIN or aim >= _TO_A_FASTER_ONE
        charged.goes_on = hop.chained and is_promising and not arrives and session.end < leave - SLACK
        if charged.goes_on:
            work.fullest[charger] = max(work.fullest[charger], session.level)
        survives |= arrives
    return survives


@inlined
def pull_up(problem: Problem, vehicle: int, label: Label, is_first: bool, charger: int, then: Step) -> Pull:
    car, post, traffic = problem.vehicles[vehicle], problem.chargers[charger], problem.traffic
    seconds, km = leg(problem.metric, label.place, post.place)
    onward_seconds, onward_km = leg_to(problem.metric, post.place, then.place)
    time, kwh = after_driving(traffic, label.time, seconds), label.kwh - km * car.kwh_per_km
    leave = after_driving(traffic, then.latest, -onward_seconds)
    calm = leave if then.request == NONE else after_driving(traffic, then.earliest, -onward_seconds)
    continues, kw = is_first and charger == car.plugged, min(post.kw, car.top_kw)
    level = min(car.battery, kwh + post.max_kwh - (car.taken if continues else 0.0))
    ready = max(time, car.ready) if continues else time + post.plug_in
    price, cheap_seconds = cheapest_stretch(problem.prices, post, ready, patient_until(time, leave))
    cheap_kwh = cheap_seconds * kw / HOUR if post.last_price > post.first_price else 0.0
    price += problem.rates.charge_second * HOUR / kw
    ask = Ask(vehicle, charger, time, ready, kwh, level, leave)
    return Pull(ask, calm, continues, price, cheap_kwh, onward_seconds, onward_km * car.kwh_per_km)


@inlined
def _aim(problem: Problem, pull: Pull, target: Step, aim: int) -> tuple[Kwh, Time]:
    """The level to leave with, and when to be at the next stop."""
    if aim in (_TO_FINISH, _BEFORE_ANOTHER):
        return pull.onward_kwh + target.enough, target.latest
    if aim == _TO_SURVIVE:
        return pull.onward_kwh + target.survives, target.latest
    if aim == _TO_A_FASTER_ONE:
        return _level_for_faster_charger(problem, pull.ask), target.latest
    car, price = problem.vehicles[pull.ask.vehicle], pull.price
    if target.request == NONE:  # after the last request, no wait hides the time that it takes
        price += problem.rates.idle_second * HOUR / min(problem.chargers[pull.ask.charger].kw, car.top_kw)
    level = pull.onward_kwh + max(target.enough, target.ahead + level_worth(problem.rates, car, price))
    if aim == _WHILE_CHEAP:
        cheap = pull.ask.kwh + pull.cheap_kwh
        return (cheap if cheap < min(level, pull.ask.level) else -math.inf), target.in_time
    return level, target.earliest if aim == _WHILE_WAITING else target.in_time


@inlined
def _level_for_faster_charger(problem: Problem, ask: Ask) -> Kwh:
    """For the nearest that is not in reach already; zero if there is none."""
    car, here = problem.vehicles[ask.vehicle], problem.chargers[ask.charger]
    least = math.inf
    for post in problem.chargers:
        if min(post.kw, car.top_kw) > here.kw:
            level = car.reserve + car.kwh_per_km * leg(problem.metric, here.place, post.place)[1]
            least = level if ask.kwh < level < least else least
    return least if least <= car.battery else 0.0


@inlined
def _buy_here_instead(
    problem: Problem, calendar: Calendar, pull: Pull, ask: Ask, label: Label, session: Session
) -> tuple[Session, Kwh]:
    """Hand back to a dearer charger before this one as much as still leaves the same level in time."""
    car = problem.vehicles[ask.vehicle]
    allowed = problem.chargers[ask.charger].max_kwh - (car.taken if pull.continues else 0.0)
    returned = min(label.returnable, ask.kwh - car.reserve, allowed - (session.level - ask.kwh))
    returned = returned if label.price > pull.price + 1e-9 else 0.0
    for _ in range(2):
        if returned > CRUMB:
            longer = soonest_session(
                problem, calendar, asking(ask, ask.kwh - returned, session.level, ask.leave), False
            )
            if longer.level >= session.level - CRUMB:
                return longer, returned
            returned -= session.level - longer.level
    return session, 0.0


@inlined
def pay(problem: Problem, pull: Pull, label: Label, session: Session, returned: Kwh) -> None:
    """Move `label` on to the end of the session."""
    ask, rates = pull.ask, problem.rates
    car, post = problem.vehicles[ask.vehicle], problem.chargers[ask.charger]
    seconds, km = leg(problem.metric, label.place, post.place)
    drive(problem, car, label, seconds, km)
    label.request, label.charger, label.place = NONE, ask.charger, post.place
    label.begin, label.time, label.kwh = session.begin, session.end, session.level
    label.flows = ask.ready if session.begin == ask.arrive else session.begin + post.plug_in
    label.returned, label.returnable = returned, session.level - ask.kwh + returned
    label.cost -= returned * label.price
    stay = max(session.end, patient_until(ask.arrive, pull.calm)) - ask.ready
    peak = peak_cost(rates, post, label.returnable, stay)
    label.price = (session.cost + peak) / label.returnable
    label.cost += crowding(post, session, session.cost)
    label.cost += session.cost + peak + (0.0 if ask.charger == car.favourite else rates.loyalty)
