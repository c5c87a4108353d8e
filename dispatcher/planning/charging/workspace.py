"""The tables in which one route is evaluated."""

from typing import NamedTuple

from dispatcher.model.units import Km, Kwh, Money, Seconds, Time
from dispatcher.planning.compiled.references import by_reference
from dispatcher.planning.compiled.table import (
    Floats,
    Ints,
    Table,
    scratch,
    scratch_floats,
    scratch_ints,
)
from dispatcher.planning.problem.tables import Problem
from dispatcher.planning.route.tables import Itineraries, blank_itineraries

START, BEST, TRIAL, FRONTS = 0, 1, 2, 3
"""The first labels are the start, the best ending so far and a trial. The fronts follow them."""
LATEST, KEPT = 0, 1
"""The first outcome is that of the latest labelling, and the second is the best of this evaluation."""
PICKS = 4
"""So many chargers are shortlisted: the last plan's, the cheapest, the one that gives
most, and the nearest.
"""

_CHARGES_PER_STEP = 2000
_MOST_STOPS_PER_STEP = 70


class Label:
    """A label is a partial route: a vehicle as it leaves a stop."""

    parent: int
    step: int
    """This is NONE at a charge, a break or the start."""
    charger: int
    place: int
    time: Time
    kwh: Kwh
    cost: Money
    riders_time: Seconds
    collected: float
    """So much of the main kind of load has come aboard to stay."""
    peak_load: float
    """The most that was aboard on any leg so far. It is followed only while deliveries are still to come."""
    km: Km
    driving: Seconds
    """Each of these two is counted only if the vehicle has a limit on it."""
    has_served: bool
    suffices: bool
    """It can finish the route with no more charging, which sets it apart however little more it holds."""
    # A charge takes all that might be needed. Later stops hand back what was not.
    returnable: Kwh
    """So much was bought at the latest charge."""
    price: Money
    """A kWh cost this at the latest charge, with its charging time."""
    returned: Kwh
    """So much is handed back to the charge before this stop."""
    begin: Time
    """A charge or a break begins then, or a stop that is put off for lighter traffic."""
    waits_until: Time
    """It sets off for a charger no sooner than this, to meet lighter traffic or a break."""
    flows: Time
    """Plugging in is over then."""
    site: int
    """It has set up at this site."""
    next_break: int
    rests: bool
    """This stop is the break before `next_break`. If it has no charger, it is nothing else."""
    # These two are only for a charge.
    goes_on: bool
    """It is worth following with another charge."""
    may_repeat: bool
    # These three are only for the label that ends a route.
    short: Kwh
    out_of_reach: bool
    stays_home: bool


class Step:
    """A step is one stop of the order that is being labelled. One more step stands for the route's end."""

    stop: int
    place: int
    earliest: Time
    latest: Time
    """The window is the stop's own, or the narrower one that the route's rules leave it."""
    prize: Money
    has_priority: bool
    follows_a_rider: bool
    """A rider is aboard on the way here, so the vehicle can neither charge nor rest on that way."""
    is_joined: bool
    """A ride is under way on the leg here, so this step and the one before are kept or left out together."""
    # The rest is what the remainder of the route asks of this step, if it is driven without charging.
    has_deliveries_ahead: bool
    in_time: Time
    """It must begin by this time to keep the later stops on time."""
    ahead: Kwh
    """So much is used from here to the end."""
    enough: Kwh
    """With this much on arrival, the vehicle can finish the route."""
    survives: Kwh
    """With this much on arrival, it can make this stop and then finish or get to a charger."""
    rider_first: Kwh
    """A vehicle that would get here with this much energy needs no charge on the way, so it may not keep this
    step's rider waiting for one. The value is infinite where that rule does not apply.
    """
    labels: int
    """So many labels are in its front."""


class Duty:
    """These are the vehicle's own times, or the narrower ones that the route's rules leave it."""

    leaves: Time
    closes: Time
    plugged: int
    first_break: int
    on_call_until: Time
    final_charge_first: bool
    """If this is set, a charge that is needed only to end with `final_kwh` may keep a rider waiting."""


class ChargeTarget:
    """This is a charge that is wanted."""

    step: int
    """So many stops come before it."""
    charger: int
    level: Kwh


@by_reference
class Errand(NamedTuple):
    """This is what one evaluation is asked to do."""

    vehicle: int
    stops: Ints
    skips: int
    """Up to so many requests in a row may be left out. With 0, the route serves them all or fails."""
    favoured: Ints
    """These requests rank ahead of others that have the same priority."""
    follows: bool
    """The charges are not chosen, but are the `charge_targets`."""
    charge_targets: Table[ChargeTarget]


class Hop(NamedTuple):
    """This is a vehicle's way to one step."""

    vehicle: int
    step: int
    unhurried: Time
    """The step would begin then if the vehicle did not stop to charge."""
    chained: bool
    """The way may take in several chargers."""


class TourStop:
    """This is a stop for a request, a reload, a charge or a break, or else the drive to the end place."""

    request: int
    stop: int
    charger: int
    place: int
    finish: int
    """The vehicle is at this place when it is done."""
    seconds: Seconds
    km: Km
    """These are the seconds in free flow, and the km, of the leg that leads here."""
    leave: Time
    """The vehicle sets off for this stop then.

    Like the other times, it is the earliest that the tour allows.
    """
    arrive: Time
    begin: Time
    done: Time
    kwh: Kwh
    """The battery holds this on arrival, and `level` when the stop is done."""
    level: Kwh
    flows: Time
    """Plugging in is over then."""
    follows_a_rider: bool
    rests: bool
    """It is a break, or a charge that is one too."""
    rest_seconds: Seconds


class Outcome:
    """This says what a labelling has found. Its fields are those of a `Tour`."""

    count: int
    """The route has so many stops. It is NONE if there is no route."""
    short: Kwh
    cost: Money
    riders_time: Seconds
    out_of_reach: bool
    leaves: Time
    closes: Time


class Counters:
    next_charge: int
    """This is the first free label."""
    charges_tried: int


@by_reference
class Workspace(NamedTuple):
    labels: Table[Label]
    """After the first few come the fronts of the steps, and then the charges and breaks."""
    steps: Table[Step]
    duty: Table[Duty]
    counters: Table[Counters]
    """Both `duty` and `counters` have one row."""
    shortlist: Ints
    fullest: Floats
    """For each charger, this is the highest level with which the current chain search has gone on from it."""
    plans: Itineraries
    outcomes: Table[Outcome]
    latest_tour: Table[TourStop]
    kept_tour: Table[TourStop]
    width: int
    """A front holds so many labels."""


def workspace_for(problem: Problem, stops: int, width: int) -> Workspace:
    """Return room to evaluate routes of up to so many stops."""
    steps = stops + 1
    longest_tour = _MOST_STOPS_PER_STEP * steps + len(problem.breaks)
    return Workspace(
        labels=scratch(Label, FRONTS + steps * (width + 1 + _CHARGES_PER_STEP)),
        steps=scratch(Step, steps),
        duty=scratch(Duty, 1),
        counters=scratch(Counters, 1),
        shortlist=scratch_ints(PICKS),
        fullest=scratch_floats(len(problem.chargers)),
        plans=blank_itineraries(problem, 0, stops + 2),
        outcomes=scratch(Outcome, 2),
        latest_tour=scratch(TourStop, longest_tour),
        kept_tour=scratch(TourStop, longest_tour),
        width=width,
    )
