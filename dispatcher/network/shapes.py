"""The bends between two waypoints, for drawing."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from dispatcher.model.place import Place
from dispatcher.model.travel import Waypoint
from dispatcher.network.open_ground import in_space


def bends_between(first: Waypoint, bends: Sequence[Place], last: Waypoint) -> list[Waypoint]:
    """The bends as waypoints, passed at an even speed."""
    points = map(in_space, (first.at, *bends, last.at))
    *reached, whole = accumulate(math.dist(*pair) for pair in pairwise(points))
    shares = (km / whole if whole else 0.0 for km in reached)
    seconds, km = last.seconds - first.seconds, last.km - first.km
    return [
        Waypoint(at, first.seconds + share * seconds, first.km + share * km)
        for at, share in zip(bends, shares, strict=True)
    ]
