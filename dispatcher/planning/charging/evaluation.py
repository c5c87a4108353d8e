"""The exact evaluation of a route: label it within windows, and see that the rules beyond windows hold."""

import math

from dispatcher.model.units import Kwh, Money, Seconds, Time
from dispatcher.planning.charging.fixed_charges import follow_charges
from dispatcher.planning.charging.fronts import front
from dispatcher.planning.charging.labelling import begin, choose_charges
from dispatcher.planning.charging.ranking import beats
from dispatcher.planning.charging.riders_first import may_need_the_final_charge_first
from dispatcher.planning.charging.session import Calendar
from dispatcher.planning.charging.timetable import timetable
from dispatcher.planning.charging.windows import (
    has_moved_waits,
    narrow,
    put_off_pickups,
    tighten,
    write_steps,
)
from dispatcher.planning.charging.workspace import BEST, KEPT, LATEST, Errand, Workspace
from dispatcher.planning.compiled.jit import inlined, inner, kernel
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.rules import RIDE_PRICE
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem
from dispatcher.planning.route.breaks import clear_of, first_break_after
from dispatcher.planning.route.ride_times import move_waits_out_of_rides
from dispatcher.planning.route.survey import find_slack, lay_out, survey

_MOST_STARTS = 3
_MOST_TIGHTENINGS = 4
_SHARES = (0.0, 1.0, 0.5)
"""A span that is too long is cut by beginning later by each of these shares of its excess in turn."""

_beats = inlined(beats)


@kernel
def evaluate(
    problem: Problem, calendar: Calendar, work: Workspace, errand: Errand
) -> tuple[int, int, Kwh, Money, Seconds, bool, Time, Time]:
    """Write the best route for the errand into `kept_tour`.

    Return the number of charges that were tried, and then the fields of the route's `Outcome`. With `skips`,
    only the rules that labels keep by themselves are kept, so a route that has others is just a proposal.
    """
    kept = work.outcomes[KEPT]
    kept.count = NONE
    kept.short = kept.cost = kept.riders_time = kept.leaves = kept.closes = math.inf
    kept.out_of_reach = False
    work.counters[0].charges_tried = 0
    for final_charge_first in (False, True):
        work.duty[0].final_charge_first = final_charge_first
        rules = write_steps(problem, work, errand)
        if rules and not errand.skips:
            _label_within_rules(problem, calendar, work, errand)
        elif _label(problem, calendar, work, errand):
            _keep_unless_worse(work)
        if not may_need_the_final_charge_first(problem, work, errand):
            break
    tried = work.counters[0].charges_tried
    return (
        tried,
        kept.count,
        kept.short,
        kept.cost,
        kept.riders_time,
        kept.out_of_reach,
        kept.leaves,
        kept.closes,
    )


@inner
def _label(problem: Problem, calendar: Calendar, work: Workspace, errand: Errand) -> bool:
    """Label the route within the windows as they now are. Return whether that gives a `LATEST` outcome."""
    begin(problem, work, errand)
    if errand.follows:
        follow_charges(problem, calendar, work, errand)
    else:
        choose_charges(problem, calendar, work, errand)
        work.counters[0].charges_tried += work.counters[0].next_charge - front(work, len(errand.stops))
    best, outcome = work.labels[BEST], work.outcomes[LATEST]
    if best.short == math.inf:
        return False
    outcome.count = timetable(problem, calendar, work, errand.vehicle)
    outcome.short = best.short
    outcome.cost = best.cost
    outcome.riders_time = best.riders_time
    outcome.out_of_reach = best.out_of_reach
    outcome.leaves = -math.inf
    outcome.closes = math.inf
    return outcome.count != NONE


@inner
def _keep_unless_worse(work: Workspace) -> None:
    latest = work.outcomes[LATEST]
    if not _beats(work.outcomes[KEPT], latest, 0.0):
        work.outcomes[KEPT] = latest
        for index in range(latest.count):
            work.kept_tour[index] = work.latest_tour[index]


@inlined
def _label_within_rules(problem: Problem, calendar: Calendar, work: Workspace, errand: Errand) -> None:
    """Survey the order, and label it within the windows that this leaves.

    A route that would open with a break, or has no room for one, is also tried from after that break.
    """
    vehicle, kept, head = problem.vehicles[errand.vehicle], work.outcomes[KEPT], work.plans.heads[0]
    lay_out(problem, work.plans, 0, errand.vehicle, errand.stops)
    not_before = -math.inf
    for _ in range(_MOST_STARTS):
        # With no stops, the vehicle may stay home, which the survey does not consider.
        if survey(problem, work.plans, 0, not_before) and len(errand.stops):
            return
        if len(errand.stops):
            find_slack(problem, work.plans, 0)
            if not head.rules & RIDE_PRICE:  # otherwise the survey has done it
                move_waits_out_of_rides(problem, work.plans, 0)
        _label_within_limits(problem, calendar, work, errand, True)
        if kept.short > KWH_EPSILON and has_moved_waits(work):
            _label_within_limits(problem, calendar, work, errand, False)

        opens_with_a_break = kept.count > 0 and work.kept_tour[0].rests
        if vehicle.has_begun or (kept.count != NONE and not opens_with_a_break):
            return
        first_break = first_break_after(problem, vehicle, head.leaves)
        if first_break == vehicle.breaks_end:
            return
        not_before = clear_of(problem.breaks[first_break])


@inner
def _label_within_limits(
    problem: Problem, calendar: Calendar, work: Workspace, errand: Errand, moves_waits: bool
) -> None:
    """Label the route, and again in tighter windows for as long as a ride or the route comes out too long."""
    for share in _SHARES:
        narrow(problem, work, errand, moves_waits)
        for tightenings in range(_MOST_TIGHTENINGS):
            has_a_route = _label(problem, calendar, work, errand)
            holds = has_a_route and tighten(problem, work, errand.vehicle, share)
            if holds:
                _keep_unless_worse(work)
                if len(problem.gaps) and put_off_pickups(problem, work):
                    continue
            if holds or not has_a_route:
                if tightenings == 0:  # nothing was cut, so the other shares would change nothing
                    return
                break
