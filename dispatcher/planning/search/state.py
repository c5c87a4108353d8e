"""The tables of one search."""

from typing import NamedTuple

from dispatcher.model.units import Km, Kwh, Money, Seconds, Time
from dispatcher.planning.charging import Calendar
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Floats, Grid, Ints, Table
from dispatcher.planning.problem.tables import Problem
from dispatcher.planning.search.segment import Segment


class Visit:
    """A request with its ride, a charge, or (with neither) a route's start or end."""

    # On leaving, and what the rest of the route asks on arrival: two segments.
    time: Time
    suffix_time: Time
    kwh: Kwh
    suffix_kwh: Kwh
    extra: Kwh
    suffix_extra: Kwh
    pace: Seconds
    suffix_pace: Seconds
    place: int
    finish: int
    request: int
    charger: int
    load: float
    """Aboard on leaving."""
    heaviest: float
    """What this stop and later ones add to the load before it, at most."""
    riders: int
    """Aboard on arrival, where there are visits."""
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


class ApproximateRoute:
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
    """It differs from the best solution's; in the best solution, from the one first loaded."""
    offered_at: int
    """The work done when it was last offered a request as a neighbour's route."""


class RequestState:
    vehicle: int
    """That serves it now."""
    penalty: Money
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


class Counters:
    random_state: int
    work: int
    """Grows about as time does, but the same on every machine."""
    iterations: int
    touched: int
    pooled: int
    behind: Money
    """The best solution, with priorities."""
    gained: Money
    """By the best solution, since the routes were loaded."""
    fewest_left_out: int
    """Of the requests with priority, since the routes were loaded."""


class Terms(NamedTuple):
    """Of a run of iterations."""

    temperature: Money
    scale: Money
    """What a request typically costs to serve."""
    penalty_step: Money
    """Added to the penalty of a request with priority, in each iteration that it stays unserved."""
    least_penalty: Money
    """To which those penalties fall back. With 0 they only rise, and the run ends once all are served."""
    forces_seeds: bool
    """An unserved seed is taken on at any loss, to see whether its neighbours then pay."""
    nearby_chance: float
    """That an iteration offers requests only to the routes of their neighbours."""


class Search(NamedTuple):
    problem: Problem
    calendar: Calendar
    routes: Table[ApproximateRoute]
    """A slot for each vehicle; as many for the routes before this iteration; the best; and one for trials."""
    visits: Grid[Visit]
    """By slot and position."""
    request_states: Table[RequestState]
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
    counters: Table[Counters]
    """One row."""
    lightest_traffic: float
    """The least factor on free-flow times."""


BEFORE, BEST, TRIAL = 1, 2, 3
"""A vehicle's copy of each kind is in slot `kind * vehicles + vehicle`."""


@inlined
def is_making_room(terms: Terms) -> bool:
    """Serving all requests with priority is the whole aim, whatever it costs."""
    return terms.penalty_step > 0 and not terms.least_penalty


@inlined
def prefix(visit: Visit) -> Segment:
    return Segment(visit.time, visit.kwh, visit.extra, visit.pace)


@inlined
def suffix(visit: Visit) -> Segment:
    return Segment(visit.suffix_time, visit.suffix_kwh, visit.suffix_extra, visit.suffix_pace)


@inlined
def uniform(counters: Counters) -> float:
    """Uniform in (0, 1), from Knuth's 64-bit linear congruential generator."""
    counters.random_state = counters.random_state * 6364136223846793005 + 1442695040888963407
    return (((counters.random_state >> 11) & (2**53 - 1)) + 0.5) / 2**53


@inlined
def random_below(counters: Counters, count: int) -> int:
    return min(count - 1, int(uniform(counters) * count))


@inner
def copy_route(routes: Table[ApproximateRoute], visits: Grid[Visit], source: int, target: int) -> None:
    routes[target] = routes[source]
    old, new = visits[source], visits[target]
    for position in range(routes[source].count):
        new[position] = old[position]


@inlined
def touch(search: Search, vehicle: int) -> None:
    """Call this before changing a vehicle's route, so that the change can be undone."""
    if not search.routes[vehicle].is_touched:
        copy_route(search.routes, search.visits, vehicle, BEFORE * len(search.touched) + vehicle)
        search.routes[vehicle].is_touched = True
        search.touched[search.counters[0].touched] = vehicle
        search.counters[0].touched += 1


@inlined
def to_pool(search: Search, request_index: int) -> None:
    request, counters = search.request_states[request_index], search.counters[0]
    if not request.is_pooled:
        request.is_pooled, request.was_served = True, request.vehicle != NONE
        search.pool[counters.pooled] = request_index
        counters.pooled += 1
    request.vehicle = NONE
