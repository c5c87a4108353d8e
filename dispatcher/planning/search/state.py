"""The tables of one search."""

from typing import NamedTuple

from dispatcher.model.units import Km, Kwh, Money, Seconds, Time
from dispatcher.planning.charging.session import Calendar
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Floats, Grid, Ints, Table
from dispatcher.planning.problem.tables import Problem
from dispatcher.planning.search.segment import Margin


class Visit:
    """A request with its ride, a charge, or (with neither) a route's start or end."""

    # On leaving, and what the rest of the route asks on arrival: two margins.
    time: Time
    asked_time: Time
    kwh: Kwh
    asked_kwh: Kwh
    extra: Kwh
    asked_extra: Kwh
    pace: Seconds
    asked_pace: Seconds
    place: int
    finish: int
    request: int
    charger: int
    load: float
    """Aboard on leaving."""
    heaviest: float
    """What this stop and later ones add to the load before it, at most."""
    # The leg that leads here:
    seconds: Seconds
    km: Km
    leg_kwh: Kwh
    # Only for a charge:
    opens: Time
    closes: Time
    own_pace: Seconds
    price: Money
    """Of a kWh, with its charging time."""
    amount: Kwh
    level: Kwh
    """When done."""


class Sketch:
    vehicle: int
    count: int
    """Of its visits, with start and end."""
    served: int
    cost: Money
    marginal: Money
    """What one more kWh would cost it."""
    final_kwh: Kwh
    keeps_reach: bool
    is_fixed: bool
    """The search leaves it alone."""
    is_touched: bool
    """In this iteration."""
    is_unsaved: bool
    """It differs from the best solution's; in the best solution, from the one first drawn."""


class Job:
    vehicle: int
    """That serves it now."""
    weight: Money
    """What serving it counts for beyond its revenue, in the choice to move on."""
    is_possible: bool
    is_pooled: bool
    was_served: bool
    """As this iteration began."""
    has_neighbours: bool


class Purchase:
    position: int
    slack: Kwh
    """Above the floor, on arrival at the next charge or the end."""
    used: Kwh
    """From here to there."""
    is_settled: bool


class Tally:
    luck: int
    work: int
    """Grows about as time does, but the same on every machine."""
    iterations: int
    touched: int
    pooled: int
    behind: Money
    """The best solution, with priorities."""
    gained: Money
    """By the best solution, since the sketches were drawn."""


class Search(NamedTuple):
    problem: Problem
    calendar: Calendar
    sketches: Table[Sketch]
    """A slot for each vehicle; as many for the routes before this iteration; the best; and one for trials."""
    visits: Grid[Visit]
    """By slot and position."""
    jobs: Table[Job]
    neighbours: Ints
    """By request: the most related ones, itself first."""
    nearby: Ints
    """By place: the nearest chargers."""
    touched: Ints
    pool: Ints
    """The requests that this iteration tries to place."""
    ranks: Floats
    """By request: scratch for sorting."""
    purchases: Table[Purchase]
    tally: Table[Tally]
    """One row."""


BEFORE, BEST, TRIAL = 1, 2, 3
"""Times the number of vehicles: where those slots begin."""


@inlined
def has(visit: Visit) -> Margin:
    return Margin(visit.time, visit.kwh, visit.extra, visit.pace)


@inlined
def asked(visit: Visit) -> Margin:
    return Margin(visit.asked_time, visit.asked_kwh, visit.asked_extra, visit.asked_pace)


@inlined
def chance(tally: Tally) -> float:
    """Uniform in (0, 1), from Knuth's 64-bit linear congruential generator."""
    tally.luck = tally.luck * 6364136223846793005 + 1442695040888963407
    return (((tally.luck >> 11) & (2**53 - 1)) + 0.5) / 2**53


@inlined
def pick(tally: Tally, count: int) -> int:
    return min(count - 1, int(chance(tally) * count))


@inner
def copy_sketch(sketches: Table[Sketch], visits: Grid[Visit], source: int, target: int) -> None:
    sketches[target] = sketches[source]
    old, new = visits[source], visits[target]
    for position in range(sketches[source].count):
        new[position] = old[position]


@inlined
def touch(search: Search, vehicle: int) -> None:
    """Call this before changing a vehicle's sketch, so that the change can be undone."""
    if not search.sketches[vehicle].is_touched:
        copy_sketch(search.sketches, search.visits, vehicle, BEFORE * len(search.touched) + vehicle)
        search.sketches[vehicle].is_touched = True
        search.touched[search.tally[0].touched] = vehicle
        search.tally[0].touched += 1


@inlined
def to_pool(search: Search, request: int) -> None:
    job, tally = search.jobs[request], search.tally[0]
    if not job.is_pooled:
        job.is_pooled, job.was_served = True, job.vehicle != NONE
        search.pool[tally.pooled] = request
        tally.pooled += 1
    job.vehicle = NONE
