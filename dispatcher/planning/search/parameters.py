"""The search's tuning. *Work* is counted by the kernels, the same on every machine: 1.5e8 is about a second.

Temperatures and penalties are shares of the *scale*, which is what a request typically costs to serve.
"""

from typing import NamedTuple

from dispatcher.model.units import Seconds


class EffortParameters(NamedTuple):
    work_for_a_day: float = 1.5e8  # without a time limit
    work_for_a_tick: float = 1e6
    # A small problem is soon exhausted, so work is also capped for each pair of requests.
    work_per_pair: float = 2e4
    work_per_pair_in_a_tick: float = 3e3
    least_work_with_reloads: float = 5e6  # for a day, since even a few requests then have many routes
    work_per_pair_with_a_limit: float = 1e6
    work_for_two_chains: float = 1e7  # from here on, a second chain is worth its thread
    work_for_a_table: float = 1e7  # of all legs, on open ground
    writing_up: Seconds = 1e-4  # kept back from the time limit, for each request and vehicle
    explaining: Seconds = 4e-7  # likewise, for each unserved request and each stop of a long route
    bound_share: float = 0.2  # of the time, at most, for the lower bound
    priority_share: float = 0.4  # of the effort, at most, for required requests and for saving vehicles
    large_priority_share: float = 0.6  # likewise in a large problem, which has more vehicles to save
    group_share: float = 0.04  # on top of the effort, or out of a time limit, for requests that pay together
    least_work_for_groups: float = 1e5  # if that share is less
    group_work_per_request: float = 5e4  # at most, for each that is unserved
    riders_share: float = 0.03  # likewise, to save riders' time among plans that cost the same
    riders_work_per_request: float = 1e5  # at most
    trial_share: float = 0.03  # for the first round, which shows whether approximate routes can be trusted
    least_work_in_a_round: int = 500_000  # less would all go on loading and evaluating
    # From these sizes on, each of two chains takes half of the routes.
    requests_to_halve: int = 400
    routes_to_halve: int = 30
    work_between_halvings: float = 1e7
    work_per_charge_tried: int = 150  # by the charging stage, in an exact evaluation


class AnnealingParameters(NamedTuple):
    warm: float = 0.6
    cold: float = 0.025
    iterations_when_warm: int = 200  # for each request; a shorter round could not cool down, so starts cooler
    # A full round is long enough to melt the routes and form them anew. Several beat one longer round.
    full_round: int = 250  # iterations for each request
    many_requests: int = 150  # With more requests than this, a full round grows by their square.
    large: int = 150  # A problem with at least this many stops is large.
    heat_per_visit: float = 0.35  # in a mean route: a long one takes more to reshape
    hottest: float = 6.0
    reheats: tuple[float, ...] = (1.0, 0.3)  # shares of that heat, by turns
    small_cold: float = 0.1  # where a full round ends on up to `small` requests; it passes their best anyway
    small: int = 100
    nearby_chance: float = 0.98  # in a large problem that is not live; see `Terms`
    fare_share: float = 0.1  # of a mean fare, which the scale adds to the cost of driving
    # In a long round a request with priority may be left out for a while, as a way between tight plans.
    passing_from: int = 100  # iterations for each request
    passing_penalty: float = 1.0  # on top of the first temperature
    passing_step: float = 0.02
    penalty_fall: float = 0.01  # of the excess over that
    penalty_fall_period: int = 64  # iterations between two falls
    # While room is being made for requests with priority:
    penalised_temperature: float = 0.3
    penalised_nearby_chance: float = 0.9  # in a large problem
    first_penalty: float = 3.0
    penalty_step: float = 0.015
    most_penalised: int = 12  # of them, which one iteration tries to place
    first_attempt: int = 200  # iterations for each request, to do without a vehicle
    attempt_growth: float = 1.3
    near_miss: int = 4  # requests left out at best, up to which it is tried again; one fewer each time


class Strings(NamedTuple):
    """This says how much one iteration takes out."""

    most: int = 4
    longest: int = 10  # visits
    tail_swap_chance: float = 0.3


class Melting(NamedTuple):
    """This says how a long round reshapes one kind of route."""

    strings: Strings
    heat: float  # spacings, at the start
    fall: float  # the first temperature over the last


class LongRoundParameters(NamedTuple):
    least_iterations: int = 60  # for each request of a large problem; with fewer it could not cool down
    spacing_neighbour: int = 10  # the cost of driving to this neighbour of a typical stop is the *spacing*
    usual: Melting = Melting(Strings(5, 13, 0.3), heat=1.8, fall=55.0)
    # Long routes cross each other many times, and gain most by trading their parts.
    long_route: int = 30  # stops in a mean route
    of_long_routes: Melting = Melting(Strings(7, 9, 0.5), heat=3.0, fall=70.0)
    rides_from: float = 1.5  # With more stops than this for each request, most requests are rides.
    # A ride leaves its route whole, so a string of rides takes out about twice its length.
    of_rides: Melting = Melting(Strings(5, 5, 0.6), heat=1.8, fall=12.0)
    fee_heat: float = 2.0  # times the fees for a request, on top, where vehicles differ in their fees
    budget_margin: float = 1e-3  # with no charges and no rules of work, only rounding is left to allow for


class RuinParameters(NamedTuple):
    long_route: int = 10  # visits, from which it may lose a second string; from twice that, always
    split_chance: float = 0.3  # of sparing a string's middle
    any_partner_chance: float = 0.3  # of a swap of tails being with an unrelated route
    whole_route_chance: float = 0.3  # of such a swap taking the whole route, and not only its tail
    second_fee_chance: float = 0.1  # of a tail going to an idle vehicle with a fee, which seldom pays
    keep_charge_chance: float = 0.5  # for a charge within a string
    keep_reload_chance: float = 0.7  # for a reload within a string
    trip_swap_chance: float = 0.15  # that two routes swap their later trips, before any string is taken
    neighbours: int = 64  # related requests that are kept for each
    unserved_neighbours: int = 16  # of each request taken out, these get a try at its gap
    # In relatedness, the seconds of driving that a second of each counts for, as in Vidal et al. (2013).
    waiting_weight: float = 0.2
    lateness_weight: float = 1.0


class RecreateParameters(NamedTuple):
    loss_chance: float = 0.15  # that an iteration takes on requests at a loss, since some only pay together
    greatest_loss: float = 3.0  # that each may then make
    budget_margin: float = 0.5  # for what moving the charges may yet save
    nearby_requests: int = 16  # beside which a request is tried, in a large problem
    nearby_a_ride: int = 6  # likewise for each stop of a ride, which is tried all along their routes
    cheapest_vehicle_chance: float = 0.5  # that a request which is forced in may go to any vehicle
    ungraded_chance: float = 0.6  # that required requests are offered in any order, whatever their priorities
    position_blink: float = 0.01  # the chance of overlooking one, so that choices vary
    charger_blink: float = 0.03
    nearby_chargers: int = 24  # that are tried after each stop
    most_new_charges: int = 4  # for one insertion
    several_charges_chance: float = 0.1  # that a request which fits elsewhere is tried with more than one


class MixedFleetParameters(NamedTuple):
    emptying_chance: float = 0.05  # that the first route to be ruined loses all its work
    most_emptied: int = 16  # stops, beyond which it is spared that
    handing_chance: float = 0.15  # that a ruined route is offered to a vehicle of another size
    trades_tried: int = 4  # vehicles, for each route that an iteration has changed


LONG_ROUND, MIXED_FLEET = LongRoundParameters(), MixedFleetParameters()
EFFORT, ANNEALING = EffortParameters(), AnnealingParameters()
RUIN, RECREATE = RuinParameters(), RecreateParameters()
