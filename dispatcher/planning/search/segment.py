"""Time against charge at one point of a route, in four numbers.

A vehicle can be here at `time` with `kwh`, having charged through every wait so far. By staying longer at its
last charger it can bring up to `extra` more, and each of those kWh makes it `pace` seconds later.

What the rest of a route asks is the same thing in a mirror: `time` is the latest arrival negated, and `kwh`
is battery + reserve - the charge needed. So one set of steps serves both directions.
"""

import math
from typing import NamedTuple

from dispatcher.model.units import Kwh, Seconds, Time
from dispatcher.planning.compiled.jit import inlined
from dispatcher.planning.compiled.table import Table
from dispatcher.planning.problem.tables import CRUMB, ChargerRow, VehicleRow
from dispatcher.planning.problem.travel import SLACK, TrafficRow, after_driving

FORWARD, BACKWARD = 1.0, -1.0
NEVER: Time = 1e12
"""In place of infinity, which here means that a route has failed."""
LEEWAY: Seconds = SLACK / 10
_SPECK: Kwh = CRUMB / 10


class Margin(NamedTuple):
    time: Time
    kwh: Kwh
    extra: Kwh
    pace: Seconds


@inlined
def driven(
    traffic: Table[TrafficRow], way: float, before: Margin, seconds: Seconds, kwh: Kwh, floor: Kwh
) -> Margin:
    need = max(0.0, floor + kwh - before.kwh)
    if need > before.extra + _SPECK:
        return Margin(math.inf, 0.0, 0.0, 1.0)
    time = way * after_driving(traffic, way * (before.time + need * before.pace), way * seconds)
    return Margin(time, before.kwh + need - kwh, max(0.0, before.extra - need), before.pace)


@inlined
def within(before: Margin, opens: Time, closes: Time) -> Margin:
    if before.time > closes + LEEWAY:
        return Margin(math.inf, 0.0, 0.0, 1.0)
    time, free, extra = max(before.time, opens), 0.0, 0.0
    if before.extra:
        free = min(before.extra, (time - before.time) / before.pace)
        extra = max(0.0, min(before.extra - free, (closes - time) / before.pace))
    return Margin(time, before.kwh + free, extra, before.pace)


@inlined
def later(before: Margin, seconds: Seconds) -> Margin:
    return Margin(before.time + seconds, before.kwh, before.extra, before.pace)


@inlined
def plugged(
    arrival: Margin, car: VehicleRow, post: ChargerRow, opens: Time, closes: Time, pace: Seconds
) -> Margin:
    ready = later(within(arrival, opens, closes - post.plug_in), post.plug_in)
    extra = min(car.battery - ready.kwh, post.max_kwh, (closes - ready.time) / pace)
    return Margin(ready.time, ready.kwh, max(0.0, extra), pace)


@inlined
def meets(car: VehicleRow, has: Margin, asked: Margin) -> bool:
    """Whether a route's beginning and its rest fit together. The faster charger makes up what is missing."""
    spare, missing = -asked.time - has.time, car.battery + car.reserve - asked.kwh - has.kwh
    if missing <= _SPECK:
        return spare >= -LEEWAY
    fast, slow = (has, asked) if has.pace <= asked.pace else (asked, has)
    first = min(missing, fast.extra)
    rest = missing - first
    return rest <= slow.extra + _SPECK and first * fast.pace + rest * slow.pace <= spare + LEEWAY
