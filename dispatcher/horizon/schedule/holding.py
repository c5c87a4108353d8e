"""Holding still: which requests keep their vehicles, and when a move is worth its nuisance.

The planner is given a scenario in which the requests that are held are pinned to their vehicles, and those of
a published day have windows that keep them in their order. Of the others, it is told which are relied on.
"""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Set
from itertools import pairwise
from typing import NamedTuple

from dispatcher.horizon.book import Book, Entry, narrowed, window_of
from dispatcher.horizon.schedule.calendar import end_of, start_of
from dispatcher.horizon.schedule.work import is_work
from dispatcher.horizon.virtual_depot import Situation
from dispatcher.model.plan import Plan, Route, Stop, lateness_in
from dispatcher.model.records import replace
from dispatcher.model.recurrence import date_of
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.units import HOUR, MINUTE, Money, Seconds, Time
from dispatcher.planning.outlook import LOOK_AHEAD, Outlook
from dispatcher.planning.planner import Planned

Planner = Callable[[Scenario, Outlook], Planned]

WORTH_ANOTHER_VEHICLE: Seconds = 30.0
"""A request that is held may change vehicle to save this much lateness."""
_LATE_FOR_A_PUBLISHED_DAY: Seconds = 5 * MINUTE
_SHORT_NOTICE: Seconds = 30 * MINUTE
_NEAR: Seconds = HOUR
"""The nuisance rises over this time before the pickup, until it is twice as great."""


class Hold(NamedTuple):
    kept: Set[str] = frozenset()
    """These requests keep their vehicles."""
    freed: Set[str] = frozenset()
    """These requests may move although their day is published."""


class Made(NamedTuple):
    situation: Situation
    planned: Planned


def relied_on(book: Book) -> set[str]:
    """Return the requests on whose vehicles somebody counts: a caller, the office or those who load."""
    return {
        id
        for id, entry in book.items()
        if entry.vehicle and not entry.aboard
        if entry.request.is_delivery or ((entry.is_confirmed or entry.is_required) and not _is_hailed(entry))
    }


def _is_hailed(entry: Entry) -> bool:
    """A rider who wants to go at once counts on a time, and nobody has made plans around the vehicle."""
    request = entry.request
    if not entry.told or request.booked_at is None:
        return False
    return request.due - request.booked_at < _SHORT_NOTICE


def holding_still(plan_with: Callable[[Hold], Made], book: Book, *, has_news: bool) -> Made:
    """Return the plan that moves requests only for a real gain or need.

    Without news, every request but a hailed ride keeps its vehicle, unless one would then be late or left
    out. With news, the plan is made afresh, and is kept if it gains enough for each request that it moves.
    """
    if has_news:
        kept = relied_on(book)
        made = plan_with(Hold())
        if any(_moves(made, book, kept)):
            made = _better(plan_with(Hold(kept)), made, book, kept)
    else:
        kept = {id for id, entry in book.items() if entry.vehicle and not _is_hailed(entry)}
        made = plan_with(Hold(kept))
        if _in_need(made, book, WORTH_ANOTHER_VEHICLE):
            made = _better(made, plan_with(Hold()), book, kept)
    return _with_published_freed(made, plan_with, book)


def _with_published_freed(made: Made, plan_with: Callable[[Hold], Made], book: Book) -> Made:
    """Move the published requests that are in need. The others move only to save a promise."""
    published = {each.id for each in made.situation.scenario.requests if book[each.id].is_published}
    if not published:
        return made
    if freed := published & _in_need(made, book, _LATE_FOR_A_PUBLISHED_DAY):
        other = plan_with(Hold(relied_on(book) - freed, freed))
        if _is_kinder(other, made, book):
            made = other
    if any(book[why.request].promised for why in made.planned.plan.unserved):
        other = plan_with(Hold(freed=published))
        if _left_out(other, book) < _left_out(made, book):
            return other
        return _with_reasons_of(other, made)
    return made


def _in_need(made: Made, book: Book, late: Seconds) -> set[str]:
    """Return the requests that the plan takes a vehicle from, or makes later than this."""
    plan = made.planned.plan
    lost = {why.request for why in plan.unserved if book[why.request].vehicle or book[why.request].promised}
    return lost | {id for id, late_s in lateness_in(plan).items() if late_s > late}


def _with_reasons_of(free: Made, held: Made) -> Made:
    """The reasons of a plan that holds requests speak only of the vehicles to which it had pinned them."""
    reasons = {why.request: why for why in free.planned.plan.unserved}
    plan = held.planned.plan
    unserved = tuple(reasons.get(why.request, why) for why in plan.unserved)
    return held._replace(planned=held.planned._replace(plan=replace(plan, unserved=unserved)))


def _better(held: Made, free: Made, book: Book, kept: Set[str]) -> Made:
    held = _with_reasons_of(free, held)
    if _is_kinder(free, held, book):
        return free
    if _is_kinder(held, free, book):
        return held
    now = free.situation.scenario.start
    nearness = (max(0.0, 1 - (stop.begin - now) / _NEAR) for stop in _moves(free, book, kept))
    nuisance = (
        LOOK_AHEAD.nuisance_share * _usual_worth(held.planned.plan) * sum(1 + each for each in nearness)
    )
    return free if _cost(free) + nuisance < _cost(held) else held


def _is_kinder(one: Made, other: Made, book: Book) -> bool:
    """Return whether one plan lets fewer people down than the other, or else keeps them waiting less."""
    if _left_out(one, book) != _left_out(other, book):
        return _left_out(one, book) < _left_out(other, book)
    late, other_late = (sum(lateness_in(each.planned.plan).values()) for each in (one, other))
    return late < other_late - WORTH_ANOTHER_VEHICLE


def _left_out(made: Made, book: Book) -> tuple[int, int, int]:
    """Count the promises, the priorities and the required requests that a plan leaves out."""
    entries = [book[why.request] for why in made.planned.plan.unserved]
    promises = sum(entry.promised or entry.is_broken or entry.aboard for entry in entries)
    priorities = sum(entry.request.priority for entry in entries)
    return promises, priorities, sum(entry.is_required for entry in entries)


def _moves(made: Made, book: Book, among: Set[str]) -> Iterator[Stop]:
    """Yield the first stop of each of these requests that the plan gives to another vehicle."""
    for route in made.planned.plan.routes:
        for stop in route.stops:
            if stop.id is not None and is_work(stop) and stop.id in among:
                entry = book[stop.id]
                if entry.vehicle != route.vehicle and stop.kind == entry.first_stop:
                    yield stop


def _usual_worth(plan: Plan) -> Money:
    if not plan.totals or not plan.totals.served:
        return 0.0
    costs = (plan.objective or 0.0) + plan.totals.revenue
    return max(plan.totals.revenue, costs) / plan.totals.served


def _cost(made: Made) -> Money:
    """Return a plan's objective less the worth of the charge that it leaves, which is not lost."""
    levels = {vehicle.id: vehicle.initial_kwh for vehicle in made.situation.scenario.vehicles}
    levels |= {route.vehicle: route.stops[-1].depart_kwh for route in made.planned.plan.routes}
    worth = made.situation.outlook.future_value.worth_full
    return (made.planned.plan.objective or 0.0) - worth * sum(levels.values())


def planned_with(hold: Hold, planner: Planner, situation: Situation, book: Book) -> Planned:
    """Plan a situation under a hold. The plan is valid for the situation as it was given."""
    scenario = situation.scenario
    vehicles = {vehicle.id for vehicle in scenario.vehicles}
    requests = {request.id: request for request in scenario.requests}
    outlook = dataclasses.replace(situation.outlook, relied_on=relied_on({id: book[id] for id in requests}))
    published: dict[str | None, list[Entry]] = defaultdict(list)
    held: dict[str, Request] = {}
    for id, request in requests.items():
        entry = book[id]
        if entry.aboard or entry.vehicle not in vehicles or request.vehicle not in (None, entry.vehicle):
            continue
        if entry.is_published and id not in hold.freed:
            published[entry.vehicle].append(entry)
        elif id not in hold.kept:
            continue
        held[id] = replace(request, vehicle=entry.vehicle)
    if not held:
        return planner(scenario, outlook)

    may_be_late = dict(outlook.may_be_late)
    for entries in published.values():
        for id, (opens, closes) in _windows_in_order(entries, requests, scenario.timezone).items():
            held[id] = narrowed(held[id], opens, closes)
            if id in may_be_late:
                may_be_late[id] += min(HOUR, requests[id].latest - closes)
    planned = planner(
        replace(scenario, requests=tuple((requests | held).values())),
        dataclasses.replace(outlook, may_be_late=may_be_late),
    )
    if not published:
        return planned
    routes = tuple(_with_true_lateness(route, requests) for route in planned.plan.routes)
    return planned._replace(plan=replace(planned.plan, routes=routes))


def _windows_in_order(
    entries: list[Entry], requests: Mapping[str, Request], timezone: str
) -> dict[str, tuple[Time, Time]]:
    """Return windows that keep one vehicle's requests on their days, and their first stops in order.

    Where two windows overlap, both end at one time between the two stops as they are planned.
    """
    planned = sorted(
        ((entry.pickup_at or 0.0, entry.request.id) for entry in entries), key=lambda each: each[0]
    )
    windows = {}
    for time, id in planned:
        opens, closes = window_of(requests[id])
        day = date_of(time, timezone)
        windows[id] = min(max(opens, start_of(day, timezone)), closes), min(closes, end_of(day, timezone))
    for (time, id), (next_time, next_id) in pairwise(planned):
        opens, closes = windows[id]
        next_opens, next_closes = windows[next_id]
        border = max(next_opens, (time + next_time) / 2)
        if time < next_time and opens <= border <= next_closes and next_opens < closes:
            windows[id] = opens, min(closes, border)
            windows[next_id] = min(closes, border), next_closes
    return {id: window for id, window in windows.items() if window[0] <= window[1] < math.inf}


def _with_true_lateness(route: Route, requests: Mapping[str, Request]) -> Route:
    stops = []
    for stop in route.stops:
        if stop.late_s and stop.id:
            request = requests[stop.id]
            lateness = request.lateness if stop.kind == "pickup" else request.dropoff_lateness
            stop = replace(stop, late_s=lateness(stop.begin))
        stops.append(stop)
    return Route(route.vehicle, tuple(stops))
