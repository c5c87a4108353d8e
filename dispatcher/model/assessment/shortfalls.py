"""The rules that a route falls short of, in words that an operator can act on."""

import math
from collections.abc import Iterator
from itertools import pairwise

from dispatcher.model.plan import Route, Shortfall
from dispatcher.model.scenario import Scenario, Vehicle
from dispatcher.model.under_way import UnderWay, Usage
from dispatcher.model.units import KWH_TOLERANCE, MINUTE, TIME_TOLERANCE, Km, Kwh, Time, span, time_of_day

_KM_ROUNDING: Km = 5e-4


def shortfalls_of(
    scenario: Scenario, vehicle: Vehicle, route: Route | None, away: bool, ends_by: Time | None = None
) -> Iterator[Shortfall]:
    """Yield a route's shortfalls. A vehicle that is `away` must get to its end place even if it is idle.

    `ends_by` is when its `max_route_min` runs out. Working past it counts as working past the shift.
    """
    name = vehicle.id
    last = route.stops[-1] if route else None
    yield from starts_under_reserve(vehicle, route)
    yield from lacks_end_kwh(vehicle, last.arrive_kwh + last.charge_kwh if last else vehicle.initial_kwh)
    closes = math.inf if vehicle.shift_end is None else vehicle.shift_end
    limit = "its shift ends"
    if ends_by is not None and ends_by < closes:
        closes = ends_by
        limit = "its max_route_min runs out"
    if last and (late := last.depart - closes) > TIME_TOLERANCE / 2:
        ends = time_of_day(closes, scenario.timezone)
        yield Shortfall(name, "shift_end", late, f"{name} is done {span(late)} after {limit} at {ends}.")
    if vehicle.end and _is_left_on_the_road(vehicle, route, away):
        km = scenario.network.leg(last.at if last else vehicle.start, vehicle.end).km
        yield Shortfall(
            name, "end", km, f"{name} lacks the charge for the {km:.1f} km to its end place: fetch it."
        )


def _is_left_on_the_road(vehicle: Vehicle, route: Route | None, away: bool) -> bool:
    """Tell whether no `end` follows the route's last drive or service. A charge may follow the `end`.

    A vehicle with `shifts` may also charge where it is parked, and then needs no `end` at all.
    """
    for stop in reversed(route.stops if route else ()):
        if stop.kind == "end":
            return False
        if stop.km or stop.kind in ("pickup", "dropoff", "reload"):
            return True
    return away or (route is not None and not vehicle.shifts)


def starts_under_reserve(vehicle: Vehicle, route: Route | None) -> Iterator[Shortfall]:
    if (under := vehicle.reserve_kwh - vehicle.initial_kwh) > KWH_TOLERANCE / 2:
        then = "goes to charge" if route else "cannot get a charge: it needs a mobile charger or a tow"
        state = f"starts {under:.2f} kWh under its reserve" if under >= 0.005 else "is down to its reserve"
        yield Shortfall(vehicle.id, "reserve_kwh", under, f"{vehicle.id} {state} and {then}.")


def lacks_end_kwh(vehicle: Vehicle, final: Kwh) -> Iterator[Shortfall]:
    if (missing := vehicle.end_kwh - final) > KWH_TOLERANCE / 2 and vehicle.end_kwh:
        mend = "shorten a shift" if vehicle.shifts else "lengthen its shift"
        level = f"{final:.2f}" if missing >= 0.01 else f"{final:.3f}"
        detail = (
            f"{vehicle.id} ends with {level} of the {vehicle.end_kwh:g} kWh asked for: no way was found "
            f"to give it more time, plugs or power. Lower its end_kwh, {mend} or add charging."
        )
        yield Shortfall(vehicle.id, "end_kwh", missing, detail)


def usage_of(route: Route, before: Usage) -> Usage:
    """Return what has been used of a vehicle's limits once it has driven a route of one shift."""
    return Usage(
        before.km + sum(stop.km for stop in route.stops),
        before.driving + sum(stop.arrive - last.depart for last, stop in pairwise(route.stops)),
        before.stops + sum(stop.kind in ("pickup", "dropoff") for stop in route.stops),
    )


def beyond_limits(vehicle: Vehicle, route: Route, under_way: UnderWay | None) -> Iterator[Shortfall]:
    """Yield the limits that a vehicle on the road has to pass, to set down what it carries and get home."""
    name, used = vehicle.id, usage_of(route, under_way.used if under_way else Usage())
    if vehicle.max_km is not None and (km := used.km - vehicle.max_km) > _KM_ROUNDING:
        yield Shortfall(name, "max_km", km, f"{name} has to drive {km:.1f} km beyond its max_km.")
    if vehicle.max_drive_min is None:
        return
    if (seconds := used.driving - vehicle.max_drive_min * MINUTE) > TIME_TOLERANCE / 2:
        detail = f"{name} has to drive for {span(seconds)} beyond its max_drive_min."
        yield Shortfall(name, "max_drive_min", seconds, detail)
