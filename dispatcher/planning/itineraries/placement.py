"""Where in an itinerary a request's visits fit at least cost."""

import math
from typing import NamedTuple

from dispatcher.model.units import Money
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE, Floats
from dispatcher.planning.itineraries.ride_times import ride_deadline
from dispatcher.planning.itineraries.survey import EPSILON, survey
from dispatcher.planning.itineraries.tables import Itineraries, set_waypoint
from dispatcher.planning.problem.tables import Problem, RequestRow
from dispatcher.planning.problem.travel import after_driving, factor_at, leg, leg_to
from dispatcher.planning.problem.visits import COLLECTION, UNLOADING

_BLINK_BITS = 63
"""With `luck`, one placement in 64 is overlooked."""


class Placement(NamedTuple):
    cost: Money
    first: int
    """The position before which its first visit goes; 0 if there is no placement."""
    second: int
    """Likewise for a dropoff, in the itinerary as it is now."""
    work: int


class Offer(NamedTuple):
    """A request, and what driving for it costs one vehicle."""

    request: int
    per_second: Money
    per_km: Money
    below: Money
    """What a placement must cost less than."""
    luck: int
    """Random bits, so that choices vary; or 0."""
    is_surveyed: bool
    """Otherwise only the quick tests are made, and detours and delays cost nothing."""


@inlined
def cheapest_placement(problem: Problem, plans: Itineraries, slot: int, offer: Offer) -> Placement:
    """In an itinerary whose slack is known. Quick tests rule most out, and the rest are surveyed."""
    head = plans.heads[slot]
    if not head.holds or head.count + 2 > len(plans.waypoints[slot]):
        return Placement(offer.below, 0, 0, 1)
    if plans.rules.roles[offer.request].partner == NONE:
        return _place_one(problem, plans, slot, offer)
    return _place_two(problem, plans, slot, offer)


@inlined
def _fits(room: Floats, aboard: Floats, amounts: Floats) -> bool:
    fits = True
    for kind in range(len(room)):
        fits &= not amounts[kind] or aboard[kind] + abs(amounts[kind]) <= room[kind] + 1e-9
    return fits


@inlined
def _service(problem: Problem, row: RequestRow, before: int) -> float:
    """After the visit `before`. At the start it may have set up already, so that is given the benefit."""
    return row.service + (row.setup if before != NONE and problem.requests[before].site != row.site else 0.0)


@inlined
def _blinks(offer: Offer, work: int) -> bool:
    return offer.luck != 0 and not (((offer.luck + work) * 6364136223846793005) >> 40) & _BLINK_BITS


@inner
def _place_one(problem: Problem, plans: Itineraries, slot: int, offer: Offer) -> Placement:
    head, points, loads, traffic = (
        plans.heads[slot],
        plans.waypoints[slot],
        plans.loads[slot],
        problem.traffic,
    )
    row, role = problem.requests[offer.request], plans.rules.roles[offer.request]
    vehicle, room = problem.vehicles[head.vehicle], plans.rules.capacities[head.vehicle]
    amounts, drives = plans.rules.loads[offer.request], head.count > 2 or vehicle.away
    least, best, work = offer.below, 0, 2
    for step in range(1, head.count):
        # Its load is aboard on the legs that have been passed.
        position = head.count - step if role.role == COLLECTION else step
        before, after = points[position - 1], points[position]
        work += 1
        is_aboard = role.role == UNLOADING and vehicle.has_begun
        if not (is_aboard or _fits(room, loads[position - 1], amounts)) or (
            row.boards and before.bars_riders
        ):
            break
        if is_aboard and not role.is_shared and before.visit != NONE:
            break
        if before.goes_straight or before.done > row.latest + EPSILON or after.by < row.earliest - EPSILON:
            continue
        if role.role == COLLECTION and before.riders and not role.is_shared:
            continue
        work += 3
        there, there_km = leg(problem.metric, before.place, row.pickup)
        on, on_km = leg_to(problem.metric, row.pickup, after.place)
        cost = (there + on - after.seconds * drives) * offer.per_second
        cost += (there_km + on_km - after.km * drives) * offer.per_km
        if after.place == NONE:
            cost += problem.end_cost[row.pickup] - problem.end_cost[before.place]
        begin = max(row.earliest, after_driving(traffic, before.done, there))
        arrive = after_driving(traffic, begin + _service(problem, row, before.visit), on)
        if (
            cost >= least
            or begin > row.latest + EPSILON
            or arrive > after.by + after.service * (row.setup > 0) + EPSILON
        ):
            continue
        if _blinks(offer, work):
            continue
        if offer.is_surveyed:
            cost, work = (
                cost + _tried(problem, plans, slot, offer.request, position, 0),
                work + 6 * head.count,
            )
        if cost < least:
            least, best = cost, position
    return Placement(least, best, 0, work)


@inner
def _place_two(problem: Problem, plans: Itineraries, slot: int, offer: Offer) -> Placement:
    head, points, loads, traffic = (
        plans.heads[slot],
        plans.waypoints[slot],
        plans.loads[slot],
        problem.traffic,
    )
    role, rules, metric = plans.rules.roles[offer.request], plans.rules, problem.metric
    pickup, dropoff = problem.requests[offer.request], problem.requests[role.partner]
    room, amounts = rules.capacities[head.vehicle], rules.loads[offer.request]
    drives = head.count > 2 or problem.vehicles[head.vehicle].away
    factor, may_save_setup = factor_at(traffic, pickup.earliest), pickup.setup > 0
    least, best_first, best_second, work = offer.below, 0, 0, 2
    for first in range(1, head.count):
        before, after = points[first - 1], points[first]
        work += 1
        if before.done > pickup.latest + EPSILON:
            break
        if (
            after.by < pickup.earliest - EPSILON
            or before.goes_straight
            or (before.riders and not role.is_shared)
        ):
            continue
        work += 3
        there, there_km = leg(metric, before.place, pickup.pickup)
        begin = max(pickup.earliest, after_driving(traffic, before.done, there))
        if begin > pickup.latest + EPSILON or not _fits(room, loads[first - 1], amounts):
            continue
        place, last, service = pickup.pickup, offer.request, _service(problem, pickup, before.visit)
        time, ride = begin + service, 0.0
        longest = ride_deadline(problem, rules, offer.request, time) - time + EPSILON
        longest *= 1.0 if factor_at(traffic, min(pickup.latest, dropoff.earliest)) == factor else math.inf
        so_far = there * offer.per_second + there_km * offer.per_km
        added = there * factor + service
        for second in range(first, head.count):
            before, after = points[second - 1], points[second]
            work += 3
            old = (after.seconds * offer.per_second + after.km * offer.per_km) * drives
            spare = before.spare + after.seconds * factor + after.service * may_save_setup + EPSILON
            by = after.by + after.service * may_save_setup + EPSILON
            if by >= dropoff.earliest and not before.goes_straight:
                there, there_km = leg(metric, place, dropoff.pickup)
                on, on_km = leg_to(metric, dropoff.pickup, after.place)
                cost = so_far - old + (there + on) * offer.per_second + (there_km + on_km) * offer.per_km
                if after.place == NONE:
                    cost += problem.end_cost[dropoff.pickup] - problem.end_cost[before.place]
                if cost < least:
                    arrive, service = after_driving(traffic, time, there), _service(problem, dropoff, last)
                    begin = max(arrive, dropoff.earliest)
                    if (
                        begin <= dropoff.latest + EPSILON
                        and after_driving(traffic, begin + service, on) <= by
                        and ride + arrive - time <= longest
                        and added + (there + on) * factor + service <= spare
                        and not _blinks(offer, work)
                    ):
                        if offer.is_surveyed:
                            cost += _tried(problem, plans, slot, offer.request, first, second)
                            work += 6 * head.count
                        if cost < least:
                            least, best_first, best_second = cost, first, second

            # On past `after`, with the ride aboard.
            if second == head.count - 1 or (pickup.boards and after.bars_riders):
                break
            if (after.visit != NONE and not role.is_shared) or not _fits(room, loads[second], amounts):
                break
            on = after.seconds
            if second == first:
                on, on_km = leg(metric, place, after.place)
                so_far += on * offer.per_second + on_km * offer.per_km - old
                if so_far >= least or added + on * factor > spare:
                    break
            arrive = after_driving(traffic, time, on)
            service = after.service * (not may_save_setup or second > first or after.visit == NONE)
            ride, time = ride + arrive - time + service, max(arrive, after.earliest) + service
            place, last, added = after.place, after.visit, 0.0
            if arrive > by or time > dropoff.latest + EPSILON or ride > longest:
                break
    return Placement(least, best_first, best_second, work)


@inner
def _tried(problem: Problem, plans: Itineraries, slot: int, request: int, first: int, second: int) -> Money:
    """What a placement adds to the price of detours and delays. Infinite if it breaks a rule."""
    trial = len(plans.heads) - 1
    head, old, new, count = plans.heads[slot], plans.waypoints[slot], plans.waypoints[trial], 1
    set_waypoint(new[0], NONE, old[0].place, 0.0, 0.0)
    for position in range(1, head.count):
        point = old[position]
        seconds, km = point.seconds, point.km
        if position in (first, second):
            for visit, before in ((request, first), (plans.rules.roles[request].partner, second)):
                if position == before:
                    place = problem.requests[visit].pickup
                    seconds, km = leg(problem.metric, new[count - 1].place, place)
                    set_waypoint(new[count], visit, place, seconds, km)
                    count += 1
            seconds, km = leg_to(problem.metric, new[count - 1].place, point.place)
        if point.visit == NONE:
            new[count] = point
        set_waypoint(new[count], point.visit, point.place, seconds, km)
        count += 1
    tried = plans.heads[trial]
    tried.vehicle, tried.count = head.vehicle, count
    if survey(problem, plans, trial, -math.inf):
        return math.inf
    return tried.detour + tried.delay - head.detour - head.delay
