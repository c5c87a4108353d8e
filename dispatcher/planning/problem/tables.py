"""A planning problem as tables. What has no limit is infinite, and what is absent is NONE."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatcher.model.travel import Metric
from dispatcher.model.units import HOUR, KWH_TOLERANCE, Km, Kw, Kwh, Money, Seconds, Time
from dispatcher.planning.compiled.jit import inlined
from dispatcher.planning.compiled.references import by_reference
from dispatcher.planning.compiled.table import NONE, Floats, Table
from dispatcher.planning.problem.travel import TrafficRow

KWH_EPSILON: Kwh = 1e-6
"""Less energy than this is only rounding."""
LOAD_EPSILON = 1e-9
"""A load may exceed a capacity by this much rounding."""
KM_EPSILON: Km = 1e-4
"""A route may exceed its limit by this much rounding."""
PATIENCE: Seconds = 24 * HOUR
"""A charge is put off or spread out for no longer than this, unless it is due within `LONGEST_STAY`."""
LONGEST_STAY: Seconds = 4 * 24 * HOUR

# The kinds of stop.
WHOLE_RIDE = 0  # a rider who shares nothing, from the pickup straight to the dropoff
PICKUP = 1  # the first stop of any other ride
DROPOFF = 2  # its second stop
COLLECTION = 3  # a load comes aboard and stays until a reload, or to the end of the route
UNLOADING = 4  # a delivery, or a ride that is under way, which needs no pickup
RELOAD = 5  # collections come off, and the deliveries of the next trip come aboard

RELOADING = -2
"""A reload is made for no request. This stands in place of one, in its row and in an order of requests."""

# What keeps a vehicle from serving a request. Zero is nothing.
DECLINED, LACKS_SKILL, LACKS_ROOM, HAS_SET_OUT = 1, 2, 3, 4

# What becomes of a charge that would cost less later on.
AT_ONCE = 0  # it is taken at once all the same
COSTED_AS_DEFERRED = 1  # where others may need the plug or the power, it is still reserved at once
DEFERRED = 2  # it is put off


class RequestRow:
    """A request: what it earns, who may serve it, and the outline of its stops."""

    revenue: Money
    priority: Money
    """This is added to the revenue of a required or promised request, and is far above any real sum."""
    vehicle: int
    """The request is pinned to this vehicle."""
    needs: int
    """This is its row of `Problem.obstacles`."""
    last_vehicle: int
    """This vehicle has it in the last plan."""
    nuisance: Money
    """The request leaves its `last_vehicle` for another only if that gains this much."""
    shares: bool
    """Other work may lie between its two ends, so its outline says little of what it adds to a route."""
    # The outline is the request served in one piece. The routing LP, the bound and quick tests read it.
    pickup: int
    finish: int
    """This is the place of the dropoff, or of the pickup if there is none."""
    earliest: Time
    latest: Time
    service: Seconds
    ride_seconds: Seconds
    ride_km: Km
    dropoff_earliest: Time
    dropoff_service: Seconds
    load: float
    """Only the fleet's main kind of load is counted here."""
    by_way_round: Time
    """If no vehicle can serve it alone, this is the soonest that one gets there by way of other requests."""


class StopRow:
    """A stop that a route makes for a request, or to reload.

    Of n requests, stop r is the first stop of request r. The dropoffs that follow a
    pickup come after those n, and the reloads come last.
    """

    request: int
    rules: int
    """These are the flags in `rules.py` that it brings to a route."""
    is_choosy: bool
    """Its request is pinned or has needs, so some vehicles may not serve it."""
    is_aboard: bool
    """It sets down what is in the vehicle already, and so is loaded nowhere."""
    has_returns: bool
    place: int
    finish: int
    """The vehicle is at this place afterwards. It differs from `place` only for a whole ride."""
    earliest: Time
    latest: Time
    service: Seconds
    ride_seconds: Seconds
    ride_km: Km
    """Only a whole ride has these seconds and km, which lead from `place` to `finish`."""
    # Its load of the fleet's main kind, for checking stop by stop. A stop with `COMPANY` has zeros here.
    delivers: float
    collects: float
    carries: float
    """This much is aboard during a whole ride."""
    due: Time
    """This is before `latest` only for a promise that may be late. Each second after it costs `late_cost`."""
    late_cost: Money
    wait_cost: Money
    """In a re-plan, each second into the window costs this, since a vehicle that is done is free for more."""
    kind: int
    partner: int
    """This is the other stop of its ride."""
    is_shared: bool
    is_rider: bool
    keeps_waiting: bool
    """A rider asked for this pickup at a stated time, and waits from then on."""
    boards: int
    """The number of riders aboard changes by this much."""
    setup: Seconds
    site: int
    finish_site: int
    """Equal places have equal sites. They are numbered only if some stop has a setup."""
    direct: Seconds
    """The ride's direct drive takes this long in free flow."""
    max_ride: Seconds
    max_detour: float
    detour_cost: Money
    """Each second by which a dropoff is later costs this. At the pickup it is negative."""
    first_gap: int
    gaps_end: int
    """Its rows of `Problem.gaps` run from `first_gap` to just before this one."""
    ready: Time
    """The trip that has this delivery leaves no sooner."""


class GapRow:
    """A stop may not begin between these two times, which lie between two of its windows."""

    since: Time
    until: Time


class VehicleRow:
    start: int
    end: int
    away: bool
    """It is on the road already, so it cannot save the way to `end` by staying home."""
    free: Time
    closes: Time
    kwh: Kwh
    battery: Kwh
    reserve: Kwh
    final_kwh: Kwh
    """It must hold at least this much at the end of its route."""
    kwh_per_km: float
    capacity: float
    """This is its room for the fleet's main kind of load. `Problem.capacities` has all kinds."""
    fee: Money
    first_band: int
    """Its bands run from this one to the one that reaches `battery`."""
    top_kw: Kw
    phases: int
    plugged: int
    taken: Kwh
    """It has taken this much so far at the charger at which it is `plugged`."""
    ready: Time
    """Power can flow there from this time on."""
    least_charge: Kwh
    """In a re-plan, a charge that takes less than this costs `Rates.short_stop`."""
    last_charger: int
    """This is the next charger in its last plan."""
    reach_until: Time
    """A route that ends before this must leave a charger in reach."""
    useful: Kwh
    """Charge that is left over has a worth up to this level."""
    wants: Kwh
    """It charges up to this level if that pays.

    That is `useful`, or a full battery if a price is negative.
    """
    # What it costs on top of the `Rates`, which are the fleet's lowest:
    more_per_second: Money
    more_per_km: Money
    more_per_charge_second: Money
    # The rules of work:
    rules: int
    """These are the flags in `rules.py` that it brings to its route."""
    has_begun: bool
    """Its route is under way, so it cannot choose when that begins."""
    has_set_off: bool
    """It has left the place where it was loaded, so it takes a new delivery only by way of a reload."""
    site: int
    """It has set up at this site already."""
    longest_route: Seconds
    first_break: int
    breaks_end: int
    """Its rows of `Problem.breaks` run from `first_break` to just before this one."""
    on_call_until: Time
    """In a re-plan, it takes the breaks up to this time whether or not it has work."""
    max_km: Km
    max_driving: Seconds
    max_stops: float
    """These three are what is left of its limits."""
    reload: int
    """This is the stop at which it may reload."""


class BreakRow:
    earliest: Time
    latest: Time
    seconds: Seconds


class ChargerRow:
    place: int
    kw: Kw
    """This and `min_kw` are what reaches the battery, after losses."""
    min_kw: Kw
    phases: int
    """This is 0 for DC."""
    efficiency: float
    plug_in: Seconds
    plugs: float
    max_kwh: Kwh
    supply: int
    """The chargers of one site share a supply. Any other charger has its own."""
    supply_kw: Kw
    peak_price: Money
    peak_kw: Kw
    """Its site has paid for a peak of this height already."""
    first_price: int
    last_price: int
    usual_price: Money
    """This is the first price of its tariff, which serves for rough estimates."""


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
    riders_first: bool = False
    """If this is set, a charge that the route could do without keeps no rider waiting."""
    prices_time: bool = False
    """Some stop costs more for beginning later."""
    day_end: Time = math.inf
    """Live vehicles go to their end places at this time, if their shifts last longer."""
    # The rest steer a rolling horizon, and are zero in a plan that knows the whole day.
    idle_second: Money = 0.0
    """A vehicle might have earned this in each second that an optional charge keeps it."""
    unbooked_second: Money = 0.0
    """A second's gap in a route may yet earn this if it is `notice` ahead, and nothing if it is `now`."""
    now: Time = 0.0
    notice: Seconds = math.inf
    worth_empty: Money = 0.0
    """One more kWh is worth this at the reserve. That falls linearly to `worth_full` at a full battery."""
    worth_full: Money = 0.0
    change_penalty: Money = 0.0
    """A change of plan must gain this much."""
    short_stop: Money = 0.0
    """This is the penalty for plugging in for next to nothing."""
    lead: Seconds = 0.0
    """A vehicle aims to be at a pickup this early."""
    out_of_reach: Money = 0.0
    """This is the penalty for a route that leaves no charger in reach."""
    has_grades: bool = False
    """Some required requests have a higher priority than others."""


@by_reference
class Problem(NamedTuple):
    """Nothing changes a problem once it is encoded. Code that needs another one derives it from copies."""

    metric: Metric
    traffic: Table[TrafficRow]
    lightest_traffic: float
    """No leg takes less than its time in free flow multiplied by this."""
    requests: Table[RequestRow]
    stops: Table[StopRow]
    loads: Floats
    """For each stop and kind, this is what comes aboard. It is negative where the stop unloads."""
    returns: Floats
    """For each stop and kind, this comes aboard to stay once a delivery is off."""
    gaps: Table[GapRow]
    vehicles: Table[VehicleRow]
    capacities: Floats
    """For each vehicle and kind, this is the room that it has."""
    collected: Floats
    """For each vehicle and kind, this is aboard from the start until its first reload."""
    breaks: Table[BreakRow]
    chargers: Table[ChargerRow]
    bands: Table[BandRow]
    prices: Table[PriceRow]
    reach_km: Floats
    """For each place, this is the distance to the nearest charger."""
    obstacles: NDArray[np.int8]
    """For a request's `needs` and a vehicle, this is what keeps the vehicle from serving it."""
    end_cost: Floats
    """For each place, this is what a route that ends there is likely to cost the next route."""
    rates: Rates


@inlined
def floor_to_charger(vehicle: VehicleRow, kwh: Kwh) -> Kwh:
    """Return the least charge with which a vehicle that holds `kwh` may arrive at a charger.

    One that is under its reserve already may run right down to get there. One that is under it by no more
    than the tolerance counts as being at it.
    """
    if kwh < vehicle.reserve - 1.5 * KWH_TOLERANCE:
        return 0.0
    return min(vehicle.reserve, kwh)


@inlined
def may_serve(problem: Problem, vehicle: int, stop: StopRow) -> bool:
    """Return whether the vehicle could make the stop at all, whatever the time and its other work."""
    if not stop.is_choosy:
        return True
    request = problem.requests[stop.request]
    if request.vehicle != NONE and request.vehicle != vehicle:
        return False
    return not problem.obstacles[request.needs, vehicle]


def rates_of(rates: Rates, vehicle: VehicleRow) -> Rates:
    """Return the fleet's rates with the vehicle's own costs on top."""
    own = (
        rates.drive_second + vehicle.more_per_second,
        rates.km + vehicle.more_per_km,
        rates.charge_second + vehicle.more_per_charge_second,
    )
    return Rates(*(own + rates[3:]))


own_rates = inlined(rates_of)


@inlined
def most_kw(vehicle: VehicleRow, charger: ChargerRow) -> Kw:
    """Return the most power that the charger can put into this vehicle's battery, at any level."""
    if vehicle.phases < charger.phases:
        return min(charger.kw * vehicle.phases / charger.phases, vehicle.top_kw)
    return min(charger.kw, vehicle.top_kw)


@inlined
def delay_cost(stop: StopRow, begin: Time) -> Money:
    """Return what it costs that the stop begins then, and not as soon as its window opens."""
    waiting = max(0.0, begin - stop.earliest) * stop.wait_cost
    return waiting + max(0.0, begin - stop.due) * stop.late_cost


@inlined
def work_at(stop: StopRow, site: int) -> Seconds:
    """Return how long the stop takes for a vehicle that has last set up at `site`."""
    if site == stop.site:
        return stop.service
    return stop.service + stop.setup


@inlined
def has_reloads(problem: Problem) -> bool:
    """Return whether any vehicle may reload. The problem must have a request."""
    return problem.stops[len(problem.stops) - 1].kind == RELOAD
