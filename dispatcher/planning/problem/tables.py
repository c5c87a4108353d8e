"""A planning problem as tables. What has no limit is infinite; what is absent is NONE."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatcher.model.travel import Metric
from dispatcher.model.units import HOUR, KWH_TOLERANCE, Km, Kw, Kwh, Money, Seconds, Time
from dispatcher.planning.compiled.jit import inlined
from dispatcher.planning.compiled.table import NONE, Floats, Table
from dispatcher.planning.problem.travel import TIME_EPSILON, TrafficRow

KWH_EPSILON: Kwh = 1e-6
"""Energy that is only rounding."""
PATIENCE: Seconds = 24 * HOUR
"""The longest that a charge is put off or spread out, unless it is due within `LONGEST_STAY`."""
LONGEST_STAY: Seconds = 4 * 24 * HOUR


# What keeps a vehicle from serving a request. Zero is nothing.
DECLINED, LACKS_SKILL, LACKS_ROOM, HAS_SET_OUT = 1, 2, 3, 4

# What becomes of a charge that would cost less later on.
AT_ONCE = 0  # it is taken at once all the same
COSTED_AS_DEFERRED = 1  # where others may need the plug or the power, it is still reserved at once
DEFERRED = 2  # it is put off


class RequestRow:
    pickup: int
    finish: int
    """The dropoff, or the pickup if there is none."""
    has_dropoff: bool
    earliest: Time
    latest: Time
    due: Time
    """Before `latest` only for a promise that may be late, each second of which then costs `late_cost`."""
    late_cost: Money
    service: Seconds
    ride_seconds: Seconds
    ride_km: Km
    revenue: Money
    priority: Money
    """Added to the revenue of a required or promised request, and far above any real sum."""
    wait_cost: Money
    """In a re-plan, of each second into its window: a vehicle that is done sooner is free for more."""
    load: float
    vehicle: int
    """That it is pinned to."""
    needs: int
    """Its row of `obstacles`."""
    last_vehicle: int
    """The vehicle that has it in the last plan."""
    by_way_round: Time
    """If no vehicle can serve it alone: the soonest that one gets there in a route with other requests."""
    # Only in the row of a visit (see `visits.py`):
    setup: Seconds
    site: int
    """Equal for equal places."""
    boards: int
    """The change in the number of riders."""
    detour_cost: Money
    """Of each second by which a dropoff is later. It is negative at the pickup."""
    direct: Seconds
    """The ride's direct drive, in free flow."""
    follows_a_rider: bool
    """In one given order: a rider is aboard on the way here, so the vehicle makes no other stop."""


class VehicleRow:
    start: int
    end: int
    away: bool
    """Already on the road, so it cannot save the way to `end` by staying home."""
    free: Time
    closes: Time
    kwh: Kwh
    battery: Kwh
    reserve: Kwh
    final_kwh: Kwh
    """The least charge at the end of its route."""
    kwh_per_km: float
    capacity: float
    fee: Money
    first_band: int
    """Its bands run from here to the one that reaches `battery`."""
    top_kw: Kw
    plugged: int
    taken: Kwh
    """So far, at the charger at which it is `plugged`."""
    ready: Time
    """When power can flow there."""
    least_charge: Kwh
    """In a re-plan, a stop that takes less costs `short_stop`."""
    last_charger: int
    """The next charger in its last plan."""
    reach_until: Time
    """A route that ends before this must leave a charger in reach."""
    useful: Kwh
    """Charge left over has a worth up to this level."""
    wants: Kwh
    """The same, or a full battery if a price is negative."""
    # What it costs on top of the `Rates`, which are the fleet's lowest:
    more_per_second: Money
    more_per_km: Money
    more_per_charge_second: Money
    # The rules of work:
    has_begun: bool
    """Its route is under way, so it cannot choose when that begins."""
    site: int
    """At which it has set up already."""
    longest_route: Seconds
    first_break: int
    breaks_end: int
    """One more than its last break."""
    on_call_until: Time
    """In a re-plan: it takes the breaks up to then, whether or not it has work."""


class BreakRow:
    earliest: Time
    latest: Time
    seconds: Seconds


class ChargerRow:
    place: int
    kw: Kw
    """After losses, as is `min_kw`."""
    min_kw: Kw
    efficiency: float
    plug_in: Seconds
    plugs: float
    max_kwh: Kwh
    supply: int
    """Shared by the chargers of one site; any other charger has its own."""
    supply_kw: Kw
    peak_price: Money
    peak_kw: Kw
    """That its site has paid for."""
    first_price: int
    last_price: int
    usual_price: Money
    """The first price of its tariff, for rough estimates."""


class BandRow:
    up_to: Kwh
    kw: Kw


class PriceRow:
    since: Time
    price: Money


class Rates(NamedTuple):
    drive_second: Money
    km: Money
    charge_second: Money
    timing: int = COSTED_AS_DEFERRED
    minds_peaks: bool = False
    is_live: bool = False
    day_end: Time = math.inf
    """When live vehicles go to their end places, if their shifts last longer."""
    # The rest steer a rolling horizon, and are zero in a plan that knows the whole day.
    idle_second: Money = 0.0
    """What a vehicle might have earned in the time that an optional charge keeps it."""
    unbooked_second: Money = 0.0
    """What a gap in a route may yet earn. It rises from nothing `now` to this, `notice` ahead."""
    now: Time = 0.0
    notice: Seconds = math.inf
    worth_empty: Money = 0.0
    """Of one more kWh at the reserve; it falls linearly to `worth_full` at a full battery."""
    worth_full: Money = 0.0
    change_penalty: Money = 0.0
    """What a change of plan must gain."""
    short_stop: Money = 0.0
    """The penalty for plugging in for next to nothing."""
    lead: Seconds = 0.0
    """How early a vehicle aims to be at a pickup."""
    out_of_reach: Money = 0.0
    """The penalty for a route that leaves no charger in reach."""


class Problem(NamedTuple):
    metric: Metric
    traffic: Table[TrafficRow]
    requests: Table[RequestRow]
    vehicles: Table[VehicleRow]
    chargers: Table[ChargerRow]
    bands: Table[BandRow]
    prices: Table[PriceRow]
    reach_km: Floats
    """By place: to the nearest charger."""
    obstacles: NDArray[np.int8]
    """By a request's `needs`, and by vehicle."""
    end_cost: Floats
    """By place: what a route that ends there is likely to cost the next one."""
    rates: Rates


@inlined
def floor_to_charger(vehicle: VehicleRow, kwh: Kwh) -> Kwh:
    """A vehicle that is under its reserve already may run right down to get to a charger.

    One that is under it by no more than the tolerance counts as being at it.
    """
    return 0.0 if kwh < vehicle.reserve - 1.5 * KWH_TOLERANCE else min(vehicle.reserve, kwh)


@inlined
def may_serve(problem: Problem, vehicle: int, request: RequestRow) -> bool:
    is_anothers = NONE != request.vehicle != vehicle
    return not is_anothers and not problem.obstacles[request.needs, vehicle]


def rates_of(rates: Rates, vehicle: VehicleRow) -> Rates:
    own = (
        rates.drive_second + vehicle.more_per_second,
        rates.km + vehicle.more_per_km,
        rates.charge_second + vehicle.more_per_charge_second,
    )
    return Rates(*(own + rates[3:]))


own_rates = inlined(rates_of)


@inlined
def owes_break(vehicle: VehicleRow, due: BreakRow, over: Time) -> bool:
    """Whether a route that is `over` then must have taken it."""
    return over > due.latest + TIME_EPSILON or due.latest + due.seconds <= vehicle.on_call_until


@inlined
def is_in_sight(due: BreakRow, time: Time) -> bool:
    """Whether it could be worth waiting for."""
    return due.earliest < time + PATIENCE / 2


@inlined
def delay_cost(request: RequestRow, begin: Time) -> Money:
    waiting = max(0.0, begin - request.earliest) * request.wait_cost
    return waiting + max(0.0, begin - request.due) * request.late_cost
