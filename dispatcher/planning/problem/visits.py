"""Tables for shared rides and the rules of work, under which a pickup and its dropoff are two *visits*.

Of n requests, visit r is request r's first stop, and visit n + r is the dropoff that follows a pickup.
Each is a `RequestRow` with no ride, so that the labelling and the search take it for a request.
The problem's own rows stay whole rides, for the routing LP and for quick tests.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.model.plan import Route
from dispatcher.model.recurrence import breaks_between
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.series import Traffic
from dispatcher.model.units import HOUR, MINUTE, Seconds
from dispatcher.planning.compiled.table import NONE, Floats, Table, joined, table, table_of
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.problem.tables import BreakRow, Problem, RequestRow
from dispatcher.planning.problem.travel import TIME_EPSILON

# The roles of a visit.
UNUSED = 0  # the second row of a request with one stop
PICKUP, DROPOFF = 1, 2  # of a ride
COLLECTION = 3  # its load stays aboard
UNLOADING = 4  # of what is aboard at the start


class RoleRow:
    role: int
    partner: int
    """The other visit of its ride."""
    is_shared: bool
    max_ride: Seconds
    max_detour: float


class Rules(NamedTuple):
    roles: Table[RoleRow]
    """By visit."""
    loads: Floats
    """By visit and kind: what it puts aboard. That is negative where it unloads."""
    capacities: Floats
    """By vehicle and kind."""
    breaks: Table[BreakRow]
    limits_rides: bool
    prices_rides: bool
    goes_by_windows: bool
    """Windows and loads alone decide whether an order holds, and driving alone what it costs."""
    minds_charging_time: bool
    """It counts toward some rule other than a window."""


class Visits(NamedTuple):
    rows: Table[RequestRow]
    rules: Rules
    aboard: Sequence[tuple[int, ...]]
    """By vehicle: the requests in it at its start, in an order in which they can be set down."""

    def within(self, problem: Problem) -> Problem:
        return problem._replace(requests=self.rows)

    def along(self, route: Route, numbers: dict[str | None, int]) -> dict[int, int]:
        """The visit at each of an earlier route's stops that is still to be made, by the stop's number."""
        roles, found = self.rules.roles["role"], dict[int, int]()
        for index, stop in enumerate(route.stops):
            if stop.kind in ("pickup", "dropoff") and (request := numbers.get(stop.id)) is not None:
                if (stop.kind == "dropoff") == (roles[request] == UNLOADING):
                    found[index] = request
                elif roles[request] == PICKUP and request in found.values():
                    found[index] = request + len(roles) // 2
        return found


def rules_with_visits(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """The field of each rule under which a ride cannot be planned as one piece, and where it is used."""
    dispatch = scenario.dispatch
    for request in scenario.requests:
        used = (
            "a delivery" * request.is_delivery
            or "shared" * (request.dropoff is not None and dispatch.shares(request))
            or "freight" * (request.freight and request.dropoff is not None)
            or "dropoff_earliest" * (request.dropoff_earliest is not None)
            or "dropoff_latest" * (request.dropoff_latest is not None)
            or "dropoff_service_min" * (request.dropoff_service_min > 0)
            or "setup_min" * (request.setup_min > 0)
            or "max_ride_min" * (request.max_ride_min is not None)
            or "a load of several kinds" * bool(request.loads)
        )
        if used:
            yield used, f"request {request.id}"
    for vehicle in scenario.vehicles:
        used = (
            "breaks" * bool(vehicle.breaks)
            or "max_route_min" * (vehicle.max_route_min is not None)
            or "a capacity of several kinds" * (vehicle.capacities is not None)
        )
        if used:
            yield used, f"vehicle {vehicle.id}"


def needs_visits(scenario: Scenario, outlook: Outlook | None = None) -> bool:
    return bool(outlook and outlook.under_way) or any(rules_with_visits(scenario))


def visits_of(
    problem: Problem, scenario: Scenario, requests: Sequence[Request], outlook: Outlook | None
) -> Visits:
    """Also writes the rules of work into the problem's vehicles."""
    numbers = {request.id: number for number, request in enumerate(requests)}
    under_way = [outlook.under_way.get(vehicle.id) if outlook else None for vehicle in scenario.vehicles]
    rides = [[ride for ride in each.aboard if ride.request in numbers] if each else [] for each in under_way]
    aboard = [tuple(numbers[ride.request] for ride in own) for own in rides]
    dues = {numbers[ride.request]: ride.due for own in rides for ride in own}
    roles = _roles(scenario, requests, aboard)
    rows = _rows(problem, scenario, requests, roles)
    rows["latest"][list(dues)] = rows["due"][list(dues)] = list(dues.values())
    places = [each.pickup for each in requests] + [each.dropoff or each.pickup for each in requests]
    sites = {place: number for number, place in enumerate(places)}
    rows["site"][:] = [sites[places[place]] for place in rows["pickup"].tolist()]
    problem.vehicles["site"][:] = [
        sites.get(vehicle.start, NONE) if each and each.has_set_up else NONE
        for vehicle, each in zip(scenario.vehicles, under_way, strict=True)
    ]
    breaks = _write_rules_of_work(problem, scenario, outlook)

    kinds = sorted({kind for request in requests for kind in request.amounts})
    amounts = np.array([[each.amounts.get(kind, 0.0) for kind in kinds] for each in requests] * 2, float)
    signs = np.where(np.isin(roles["role"], (PICKUP, COLLECTION)), 1.0, -1.0)
    capacities = [[vehicle.room_for(kind) for kind in kinds] for vehicle in scenario.vehicles]
    is_limited = (roles["max_ride"] < math.inf) | (roles["max_detour"] < math.inf)
    shapes_the_day = (
        len(breaks) or rows["setup"].any() or (problem.vehicles["longest_route"] < math.inf).any()
    )
    rules = Rules(
        roles,
        amounts.reshape(len(rows), len(kinds)) * signs[:, None],
        np.array(capacities, float).reshape(len(capacities), len(kinds)),
        breaks,
        limits_rides=bool(is_limited.any()),
        prices_rides=bool(rows["detour_cost"].any()),
        goes_by_windows=not (shapes_the_day or is_limited.any() or rows["detour_cost"].any() or outlook),
        minds_charging_time=bool(shapes_the_day or (is_limited & (rows["boards"] == 0)).any()),
    )
    visits = Visits(rows, rules, aboard)
    _open_later(problem, visits)
    return visits


def close_sooner(problem: Problem, scenario: Scenario, visits: Visits) -> None:
    """Let each of a ride's deadlines bound the other, then give the whole rides what their visits ask."""
    count, traffic = len(problem.requests), Traffic(scenario.traffic)
    first, second, whole = visits.rows[:count], visits.rows[count:], problem.requests
    is_ride = visits.rules.roles["role"][:count] == PICKUP
    for ride in np.flatnonzero(is_ride & (second["latest"] < math.inf)).tolist():
        leave = traffic.arrival(second["latest"].item(ride), -first["direct"].item(ride))
        first["latest"][ride] = min(first["latest"][ride], leave - first["service"][ride])
    left = first["latest"] + first["service"] + first["setup"]
    second["latest"][:] = np.minimum(second["latest"], left + _longest_rides(problem, visits))
    visits.rows["due"][:] = np.minimum(visits.rows["due"], visits.rows["latest"])
    for name in ("pickup", "earliest", "latest", "due"):
        whole[name][:] = first[name]
    whole["late_cost"][:] = np.maximum(first["late_cost"], second["late_cost"])
    whole["service"][:] = first["service"] + is_ride * second["service"]
    for name in ("ride_seconds", "ride_km"):
        whole[name][:] *= is_ride
    whole["load"][[request for own in visits.aboard for request in own]] = 0.0


def _open_later(problem: Problem, visits: Visits) -> None:
    """A pickup is no sooner than the longest ride before its dropoff's window, and a dropoff no sooner."""
    count = len(problem.requests)
    first, second = visits.rows[:count], visits.rows[count:]
    work = first["service"] + first["setup"]
    is_ride = visits.rules.roles["role"][:count] == PICKUP
    soonest = second["earliest"] - _longest_rides(problem, visits) - work
    first["earliest"][is_ride] = np.maximum(first["earliest"], soonest)[is_ride]
    second["earliest"][:] = np.maximum(second["earliest"], first["earliest"] + first["service"])


def _longest_rides(problem: Problem, visits: Visits) -> Floats:
    """By request, in the heaviest traffic."""
    roles = visits.rules.roles[: len(problem.requests)]
    direct = visits.rows["direct"][: len(roles)] * problem.traffic["factor"].max()
    is_relative = roles["max_detour"] < math.inf
    by_detour = np.multiply(roles["max_detour"], direct, out=np.full(len(roles), math.inf), where=is_relative)
    return np.asarray(np.minimum(roles["max_ride"], by_detour))


def _roles(
    scenario: Scenario, requests: Sequence[Request], aboard: Sequence[tuple[int, ...]]
) -> Table[RoleRow]:
    count, dispatch = len(requests), scenario.dispatch
    # By request: whether it is the next to be set down. Any other has company already.
    is_next = {request: request == own[0] for own in aboard for request in own}
    first, second = [], []
    for number, request in enumerate(requests):
        is_shared = dispatch.shares(request) or not is_next.get(number, True)
        if request.is_ride and number not in is_next:
            detour = dispatch.max_detour if request.max_detour is None else request.max_detour
            minutes = math.inf if request.max_ride_min is None else request.max_ride_min
            terms = is_shared, minutes * MINUTE, math.inf if detour is None else detour
            first.append((PICKUP, count + number, *terms))
            second.append((DROPOFF, number, *terms))
        else:
            first.append((UNLOADING if request.dropoff else COLLECTION, NONE, is_shared, math.inf, math.inf))
            second.append((UNUSED, NONE, True, math.inf, math.inf))
    return table_of(RoleRow, first + second)


def _rows(
    problem: Problem, scenario: Scenario, requests: Sequence[Request], roles: Table[RoleRow]
) -> Table[RequestRow]:
    whole, count = problem.requests, len(requests)
    dropoffs = table(
        RequestRow,
        count,
        pickup=whole["finish"],
        earliest=[max(scenario.start, each.dropoff_earliest or scenario.start) for each in requests],
        latest=[math.inf if each.dropoff_latest is None else each.dropoff_latest for each in requests],
        service=[each.dropoff_service_min * MINUTE for each in requests],
        vehicle=whole["vehicle"],
        needs=whole["needs"],
        last_vehicle=NONE,
    )
    rows = joined(whole, dropoffs)
    first, unloads = rows[:count], roles["role"][:count] == UNLOADING
    for name in ("pickup", "service"):
        first[name][unloads] = dropoffs[name][unloads]
    first["earliest"][unloads] = dropoffs["earliest"][unloads]
    first["latest"][unloads] = np.minimum(first["latest"], dropoffs["latest"])[unloads]
    is_ride = np.array([each.is_ride for each in requests], dtype=bool)
    first["wait_cost"][unloads & is_ride] = 0.0
    rows["finish"][:], rows["due"][:] = rows["pickup"], rows["latest"]
    rows["direct"][:] = np.tile(whole["ride_seconds"], 2)
    rows["ride_seconds"][:] = rows["ride_km"][:] = rows["load"][:] = 0.0
    rows["setup"][:] = [each.setup_min * MINUTE for each in requests] * 2
    signs = (roles["role"] == PICKUP).astype(np.int64) - np.isin(roles["role"], (DROPOFF, UNLOADING))
    rows["boards"][:] = signs * ([each.is_rider for each in requests] * 2)
    per_second = scenario.costs.detour_per_hour / HOUR
    rows["detour_cost"][:] = -signs * per_second * np.tile(is_ride, 2)
    return rows


def _write_rules_of_work(problem: Problem, scenario: Scenario, outlook: Outlook | None) -> Table[BreakRow]:
    rows, breaks = problem.vehicles, list[tuple[float, float, float]]()
    for number, vehicle in enumerate(scenario.vehicles):
        under_way = outlook.under_way.get(vehicle.id) if outlook else None
        if vehicle.max_route_min is not None and not under_way:
            rows["longest_route"][number] = vehicle.max_route_min * MINUTE
        rows["has_begun"][number], rows["first_break"][number] = bool(under_way), len(breaks)
        if vehicle.breaks:
            began = under_way.began if under_way else rows["free"].item(number)
            closes = math.inf if vehicle.shift_end is None else vehicle.shift_end
            due = breaks_between(vehicle, began + TIME_EPSILON, closes, scenario.timezone)
            breaks += [(each.earliest, each.latest, each.seconds) for each in due]
        rows["breaks_end"][number] = len(breaks)
    if outlook:
        until = np.where(rows["closes"] < math.inf, rows["closes"], problem.rates.day_end)
        in_view = scenario.start + scenario.dispatch.horizon_min * MINUTE
        rows["on_call_until"][:] = np.where(until < math.inf, until, in_view)
    return table_of(BreakRow, breaks)
