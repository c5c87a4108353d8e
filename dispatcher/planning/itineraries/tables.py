"""An itinerary: one vehicle's visits in order, with what the rules make of them."""

from typing import NamedTuple

import numpy as np

from dispatcher.model.units import Km, Money, Seconds, Time
from dispatcher.planning.compiled.jit import inlined
from dispatcher.planning.compiled.table import Floats, Grid, Ints, Table, grid, table
from dispatcher.planning.problem.visits import Rules


class Waypoint:
    """A visit; or else the start, a charge or the end."""

    visit: int
    place: int
    # The leg that leads here:
    seconds: Seconds
    km: Km
    service: Seconds
    """With the setup, if it needs one. For a charge, the time that it takes."""
    earliest: Time
    """The limits on rides may put it after the opening of the visit's window."""
    latest: Time
    done: Time
    """At the earliest."""
    by: Time
    """The latest begin that keeps the later windows."""
    spare: Seconds
    """How much longer the leg from here may take, for the rides aboard."""
    begin: Time
    """The earliest, until waits are moved out of the rides."""
    busy: Seconds
    """The driving and service up to its begin."""
    pickup: int
    """For a dropoff, the position of its pickup; otherwise 0."""
    # On leaving:
    riders: int
    rides: int
    """With freight."""
    goes_straight: bool
    """A ride that is not shared is aboard."""
    bars_riders: bool
    """None may be aboard here."""


class Itinerary:
    vehicle: int
    count: int
    """Of its waypoints; 0 while they are out of date."""
    holds: bool
    leaves: Time
    """The earliest start that its breaks and the limit on its length allow."""
    detour: Money
    delay: Money


class Itineraries(NamedTuple):
    rules: Rules
    heads: Table[Itinerary]
    """By slot. The last is for trials."""
    waypoints: Grid[Waypoint]
    loads: Floats
    """By slot, position and kind: aboard on leaving."""
    positions: Ints
    """Scratch, by visit."""
    times: Floats
    """Scratch, by the number of breaks taken."""


def blank_itineraries(rules: Rules, slots: int, length: int) -> Itineraries:
    """With one more slot for trials."""
    return Itineraries(
        rules,
        table(Itinerary, slots + 1),
        grid(Waypoint, slots + 1, length),
        np.zeros((slots + 1, length, rules.loads.shape[1])),
        np.zeros(len(rules.roles), np.int64),
        np.zeros(len(rules.breaks) + 1),
    )


@inlined
def set_waypoint(point: Waypoint, visit: int, place: int, seconds: Seconds, km: Km) -> None:
    point.visit, point.place, point.seconds, point.km = visit, place, seconds, km
