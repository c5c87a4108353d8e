"""In a re-plan, a charge that the route could do without keeps no rider waiting at the kerb."""

import math

from dispatcher.model.units import MINUTE, Seconds, Time
from dispatcher.planning.charging.resting import may_rest
from dispatcher.planning.charging.workspace import KEPT, Errand, Hop, Workspace
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.gaps import at_or_after
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem
from dispatcher.planning.problem.travel import after_driving, leg_to

_UNNOTICED: Seconds = MINUTE / 2
"""A top-up may delay a pickup until this long after its window opens.

If the delay were counted from now, each tick would allow it again.
"""


@inner
def latest_after_a_top_up(problem: Problem, work: Workspace, hop: Hop, source: int) -> Time:
    """Return the time by which the hop's step must begin, if `source` takes more charge than it needs."""
    label, target = work.labels[source], work.steps[hop.step]
    if target.rider_first == math.inf:
        return target.latest
    latest = max(hop.unhurried, target.earliest + _UNNOTICED)
    if may_rest(problem, work, hop, source):  # The rider waits for a break in any case.
        due = problem.breaks[label.next_break]
        rested = max(label.time, due.earliest) + due.seconds
        seconds = leg_to(problem.metric, label.place, target.place)[0]
        latest = max(latest, after_driving(problem.traffic, rested, seconds))
    return min(target.latest, at_or_after(problem, problem.stops[target.stop], latest))


@inner
def latest_after_a_charge(problem: Problem, work: Workspace, hop: Hop, source: int) -> Time:
    """Return the time by which the hop's step must begin, if `source` stops to charge on the way."""
    vehicle, label, target = problem.vehicles[hop.vehicle], work.labels[source], work.steps[hop.step]
    if label.kwh < target.rider_first:
        return target.latest
    km = leg_to(problem.metric, label.place, target.place)[1]
    if label.kwh - km * vehicle.kwh_per_km < target.rider_first + KWH_EPSILON:
        return target.latest
    return latest_after_a_top_up(problem, work, hop, source)


@inlined
def may_need_the_final_charge_first(problem: Problem, work: Workspace, errand: Errand) -> bool:
    """Return whether the route that is kept may have failed only for want of time to charge after a rider.

    A route with given charges does not show that, since it could not try another charge later.
    """
    vehicle, kept = problem.vehicles[errand.vehicle], work.outcomes[KEPT]
    if errand.follows or not problem.rates.riders_first or vehicle.final_kwh <= vehicle.reserve:
        return False
    may_wait = False
    for index in errand.stops:
        stop = problem.stops[index]
        may_wait |= stop.keeps_waiting and stop.latest > stop.earliest + _UNNOTICED
    made = 0
    for position in range(kept.count):
        made += work.kept_tour[position].stop != NONE
    return may_wait and (made < len(errand.stops) or kept.short > KWH_EPSILON)
