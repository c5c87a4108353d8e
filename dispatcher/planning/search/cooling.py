"""The temperatures and penalties of each kind of round."""

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np

from dispatcher.model.units import Money
from dispatcher.planning.compiled.table import joined
from dispatcher.planning.problem.people import TOKEN_PRICE, WORTH_NOTICING
from dispatcher.planning.problem.tables import Problem
from dispatcher.planning.problem.travel import legs
from dispatcher.planning.search.parameters import ANNEALING, LONG_ROUND, RECREATE, Melting, Strings
from dispatcher.planning.solution import Solution

_USUAL_STRINGS = Strings()
_SAMPLED = 64
"""The spacing is the mean over about so many requests."""


class Cooling(NamedTuple):
    """The temperature falls from `first` to `last`. Like the penalties, they are shares of `scale`."""

    scale: Money
    first: float
    last: float
    penalty_step: float = 0.0
    least_penalty: float = 0.0
    """These two are as in `Terms`."""
    forces_unserved: bool = False
    """Each iteration begins with a request that was left out, and takes it on at any loss."""
    nearby_chance: float = 0.0
    strings: Strings = _USUAL_STRINGS
    budget_margin: float = RECREATE.budget_margin


def is_large(problem: Problem) -> bool:
    """Return whether this is a plan for the whole day with too many stops to try each request everywhere."""
    return len(problem.stops) >= ANNEALING.large and not problem.rates.is_live


def full_round(requests: int) -> float:
    """Return how many iterations a full round has for each request."""
    return ANNEALING.full_round * max(1.0, requests / ANNEALING.many_requests) ** 2


def improving(
    solution: Solution, requests: int, iterations: float, heat: float, *, may_pass: bool
) -> Cooling:
    """Return the cooling of a round with so many `iterations` for each request.

    A full round starts at the share `heat` of the hottest temperature. If it `may_pass`, it leaves requests
    with priority out for a while.
    """
    encoded = solution.encoded
    fullness = min(1.0, iterations / full_round(requests))
    warm = max(ANNEALING.cold, ANNEALING.warm * min(1.0, iterations / ANNEALING.iterations_when_warm) ** 0.5)
    hot = min(ANNEALING.hottest, ANNEALING.heat_per_visit * _mean_route(solution))
    first = max(warm, heat * hot * fullness**2)
    last = max(ANNEALING.cold, ANNEALING.small_cold * min(1.0, ANNEALING.small / requests) * fullness**2)
    nearby_chance = ANNEALING.nearby_chance if is_large(encoded.problem) else 0.0
    cooling = Cooling(_scale(solution), first, last, nearby_chance=nearby_chance)
    has_priorities = encoded.problem.requests["priority"].any()
    if may_pass and heat and iterations >= ANNEALING.passing_from and has_priorities:
        return _passing(cooling)
    return cooling


def one_long_round(solution: Solution, *, may_pass: bool) -> Cooling:
    """Return the cooling of a large problem, which has the time to melt and set its routes only once.

    The scale holds the way from the depot, which says nothing of how much heat it takes to reshape a route.
    So these temperatures follow the spacing of the stops.
    """
    problem, scale = solution.encoded.problem, _scale(solution)
    used = np.array([bool(solution.tours[vehicle].order) for vehicle in range(len(problem.vehicles))])
    fees = problem.vehicles["fee"]
    melting = _melting_of(solution)
    first = max(ANNEALING.cold, melting.heat * _spacing(problem) / scale)
    last = first / melting.fall
    if len(np.unique(fees)) > 1:
        first += LONG_ROUND.fee_heat * fees[used].sum() / max(1, len(solution.served())) / scale
    has_little_to_settle = not len(problem.chargers) and not problem.vehicles["rules"].any()
    cooling = Cooling(
        scale,
        first,
        last,
        nearby_chance=ANNEALING.nearby_chance,
        strings=melting.strings,
        budget_margin=LONG_ROUND.budget_margin if has_little_to_settle else RECREATE.budget_margin,
    )
    # An idle vehicle that costs nothing is as good a way between tight plans as leaving a request out.
    if may_pass and problem.requests["priority"].any() and fees[~used].all():
        return _passing(cooling)
    return cooling


def _melting_of(solution: Solution) -> Melting:
    problem = solution.encoded.problem
    if len(problem.stops) > LONG_ROUND.rides_from * len(problem.requests):
        return LONG_ROUND.of_rides
    if _mean_route(solution) >= LONG_ROUND.long_route:
        return LONG_ROUND.of_long_routes
    return LONG_ROUND.usual


def _mean_route(solution: Solution) -> float:
    """Return the number of stops in the mean route that has any."""
    return fmean([len(tour.order) for tour in solution.tours.values() if tour.order] or [0])


def _passing(cooling: Cooling) -> Cooling:
    least_penalty = cooling.first + ANNEALING.passing_penalty
    return cooling._replace(penalty_step=ANNEALING.passing_step, least_penalty=least_penalty)


def _spacing(problem: Problem) -> Money:
    """Return what it costs to drive from a typical request to one that is near, but not the nearest."""
    pickups = problem.requests["pickup"]
    some = problem.requests["finish"][:: math.ceil(len(pickups) / _SAMPLED)]
    seconds, km = legs(problem.metric, np.repeat(some, len(pickups)), np.tile(pickups, len(some)))
    per_second, per_km = _driving_rates(problem)
    costs = (seconds * per_second + km * per_km).reshape(len(some), -1)
    return float(np.sort(costs)[:, LONG_ROUND.spacing_neighbour].mean())


def _driving_rates(problem: Problem) -> tuple[Money, Money]:
    """Return what a second and a km cost the mean vehicle."""
    per_second = problem.rates.drive_second + problem.vehicles["more_per_second"].mean()
    return per_second, problem.rates.km + problem.vehicles["more_per_km"].mean()


def making_room(solution: Solution) -> Cooling:
    temperature = ANNEALING.penalised_temperature
    nearby_chance = ANNEALING.penalised_nearby_chance if is_large(solution.encoded.problem) else 0.0
    return Cooling(
        _scale(solution), temperature, temperature, ANNEALING.penalty_step, nearby_chance=nearby_chance
    )


def trying_groups(solution: Solution) -> Cooling:
    return Cooling(_scale(solution), ANNEALING.cold, ANNEALING.cold, forces_unserved=True)


def saving_riders_time(solution: Solution) -> Cooling:
    """Return a cooling that is too cold for any real cost to rise, but lets riders' time move a little."""
    scale = _scale(solution)
    temperature = TOKEN_PRICE * WORTH_NOTICING / scale
    return Cooling(scale, temperature, temperature)


def _scale(solution: Solution) -> Money:
    """Return what a request typically costs to drive to, and a little of what it earns."""
    problem = solution.encoded.problem
    stops = joined(*(tour.stops for tour in solution.tours.values()))
    seconds, km = stops["seconds"].sum(), stops["km"].sum()
    per_second, per_km = _driving_rates(problem)
    driving = (seconds * per_second + km * per_km) / max(1, len(solution.served()))
    return float(driving + ANNEALING.fare_share * np.abs(problem.requests["revenue"]).mean()) or 1.0
