"""Labels: the partial routes that the charging stage grows, and the fronts that keep the best of them."""

import math
from typing import NamedTuple

from dispatcher.model.units import Kwh, Money, Seconds, Time
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Floats, Ints, Table
from dispatcher.planning.problem.tables import KWH_EPSILON, BreakRow

_KWH_PER_SECOND = 0.01  # the rate at which a front trades being early against being charged


class Label:
    """A vehicle as it leaves a stop."""

    parent: int
    request: int
    charger: int
    place: int
    time: Time
    kwh: Kwh
    cost: Money
    load: float
    has_served: bool
    suffices: bool
    """It can finish the route with no more charging, which sets it apart however little more it holds."""
    # A charge takes all that might be needed. Later stops hand back what was not.
    returnable: Kwh
    """Bought at the latest charge."""
    price: Money
    """Of a kWh at the latest charge, with its charging time."""
    returned: Kwh
    """To the charge before this stop."""
    begin: Time
    """Of a charge, or of a pickup that is put off for lighter traffic."""
    waits_until: Time
    """For lighter traffic on the way to a charger."""
    flows: Time
    """When plugging in is over."""
    site: int
    """At which it has set up."""
    next_break: int
    rests: bool
    """This stop is the break before that one. With no charger, it is nothing else."""
    # Only for a charge:
    goes_on: bool
    """Worth following with another charge."""
    may_repeat: bool
    # Only for the label that ends a route:
    short: Kwh
    out_of_reach: bool
    stays_home: bool


class Step:
    """What the rest of the route, driven without charging, asks of one stop. The last is the route's end."""

    request: int
    place: int
    earliest: Time
    in_time: Time
    """The latest begin that keeps the later stops on time."""
    latest: Time
    ahead: Kwh
    """Used from here to the end."""
    enough: Kwh
    """On arrival, to finish the route."""
    survives: Kwh
    """On arrival, to do this stop and then finish or get to a charger."""
    follows_a_rider: bool
    labels: int
    """In its front."""


class Hop(NamedTuple):
    """A vehicle's way to one step."""

    vehicle: int
    step: int
    unhurried: Time
    """When the step would begin if the vehicle did not stop to charge."""
    chained: bool
    """It may take in several chargers."""


class Workspace(NamedTuple):
    labels: Table[Label]
    """The start, the best ending, a trial; then a front for each step; then charges."""
    steps: Table[Step]
    shortlist: Ints
    fullest: Floats
    """By charger: the highest level with which the current chain search has gone on from it."""
    next_charge: Ints
    """One number: the first free label."""
    breaks: Table[BreakRow]
    width: int
    """Labels in a front."""


START, BEST, TRIAL, FRONTS = 0, 1, 2, 3


@inlined
def front(work: Workspace, step: int) -> int:
    """Its first label. Each front has a spare slot for the label that is trying to get in."""
    return FRONTS + step * (work.width + 1)


@inlined
def leaving_later(work: Workspace, source: int, leave: Time) -> int:
    """A copy of `source` that waits until then; NONE if that is no later."""
    slot = int(work.next_charge[0])
    if leave <= work.labels[source].time or slot == len(work.labels):
        return NONE
    work.next_charge[0] += 1
    work.labels[slot] = work.labels[source]
    work.labels[slot].time = work.labels[slot].waits_until = leave
    return slot


@inner
def admit(work: Workspace, step: int) -> bool:
    """Add the trial label to a step's front, unless another is as good in every way."""
    labels, trial = work.labels, work.labels[TRIAL]
    first = front(work, step)
    end = first + work.steps[step].labels
    for index in range(first, end):
        if labels[index].cost <= trial.cost + 1e-9 and _lead(trial, labels[index]) <= KWH_EPSILON:
            return False
    for index in range(end - 1, first - 1, -1):
        if trial.cost <= labels[index].cost and _lead(labels[index], trial) <= KWH_EPSILON:
            end -= 1
            labels[index] = labels[end]
    labels[end] = trial
    dropped = NONE
    if end - first < work.width:
        end += 1
    else:
        dropped = _least_distinct(labels, first, end + 1)
        labels[dropped] = labels[end]
    work.steps[step].labels = end - first
    return dropped != end


@inlined
def _lead(label: Label, other: Label) -> Kwh:
    """How far `label` is ahead of `other` at its best, cost aside."""
    if label.load < other.load or label.suffices > other.suffices or label.next_break > other.next_break:
        return math.inf
    earlier: Seconds = other.time - label.time
    return max(label.kwh - other.kwh, earlier * _KWH_PER_SECOND)


@inlined
def _least_distinct(labels: Table[Label], first: int, end: int) -> int:
    """The label that a cheaper one comes nearest to; never the fullest, which keeps routes feasible."""
    fullest = first
    for index in range(first, end):
        fullest = index if labels[index].kwh > labels[fullest].kwh else fullest
    least, found = math.inf, end - 1
    for index in range(first, end):
        for other in range(first, end):
            if index != fullest and other != index and labels[other].cost <= labels[index].cost:
                lead = _lead(labels[index], labels[other])
                if lead < least:
                    least, found = lead, index
    return found
