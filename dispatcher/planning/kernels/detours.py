"""The ways from one stop to the next: straight, by one charger, or by a chain of them."""

from dispatcher.planning.kernels.amounts import by_charger
from dispatcher.planning.kernels.arrival import arrive
from dispatcher.planning.kernels.jit import inlined, inner
from dispatcher.planning.kernels.labels import Hop, Workspace
from dispatcher.planning.kernels.problem import CRUMB, Problem
from dispatcher.planning.kernels.session import Calendar
from dispatcher.planning.kernels.shortlist import leg_to, shortlist
from dispatcher.planning.kernels.table import NONE
from dispatcher.planning.kernels.travel import SLACK, after_driving

_MOST_LINKS = 64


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
    hop = Hop(vehicle, step, max(soonest, target.earliest), False)
    survives = arrive(problem, work, hop, source)
    if label.kwh - km * car.kwh_per_km >= max(target.enough, target.ahead + car.wants) - CRUMB:
        return
    shortlist(problem, calendar, work, vehicle, source, step)
    for charger in work.shortlist:
        if charger != NONE:
            survives |= by_charger(problem, calendar, work, hop, source, charger)
    if not survives:
        _by_chains(problem, calendar, work, Hop(vehicle, step, hop.unhurried, True), source)


@inlined
def _by_chains(problem: Problem, calendar: Calendar, work: Workspace, hop: Hop, source: int) -> None:
    """Search all chargers breadth first, going on from one again only with more charge."""
    for charger in range(len(work.fullest)):
        work.fullest[charger] = 0.0
    waiting = work.next_charge[0]
    for _ in range(_MOST_LINKS):
        last = work.labels[source]
        for charger in range(len(problem.chargers)):
            if last.may_repeat or charger != last.charger:
                by_charger(problem, calendar, work, hop, source, charger)
        while waiting < work.next_charge[0] and not work.labels[waiting].goes_on:
            waiting += 1
        if waiting == work.next_charge[0]:
            return
        source, waiting = waiting, waiting + 1
