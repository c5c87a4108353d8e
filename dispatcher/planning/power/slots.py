"""Each planned charge, with all the time that its route and the plugs leave it."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from dispatcher.model.plan import PowerStep
from dispatcher.model.series import Traffic
from dispatcher.model.units import MINUTE, Kwh, Seconds, Time
from dispatcher.planning.charging.timetable import Call
from dispatcher.planning.compiled.table import NONE, rows
from dispatcher.planning.problem.energy_prices import longest_stay
from dispatcher.planning.problem.tables import CRUMB
from dispatcher.planning.solution.solution import Draft

_MOST_DRAWN_OUT = 1000.0


@dataclass
class Slot:
    vehicle: int
    number: int
    """Of its call."""
    call: Call
    profile: tuple[PowerStep, ...]
    """As the charging stage has it."""
    opens: Time
    closes: Time
    spare: Kwh
    """That the route could do without, up to its next charge or its end."""


def slots_of(draft: Draft, evenly: bool = False) -> list[Slot]:
    """By vehicle and time. However they are used, no charger has more vehicles than plugs.

    Each slot holds its charge as it is planned, unless the time on a plug is shared out `evenly`.
    """
    slots = [slot for vehicle in sorted(draft.tours) for slot in slots_along(draft, vehicle)]
    at_charger = defaultdict(list)
    for slot in slots:
        at_charger[slot.call.charger].append(slot)
    for charger, sharing in at_charger.items():
        plug_in = draft.encoded.chargers[charger].plug_in_min * MINUTE
        for queue in _queues(sharing, int(draft.encoded.problem.chargers["plugs"][charger])):
            held = [(slot.call.begin, slot.call.done) for slot in queue]
            _share(queue, _spread(queue, plug_in) or held if evenly else held)
    return slots


def ready(draft: Draft, slot: Slot) -> Time:
    """When power can flow."""
    vehicles, call = draft.encoded.problem.vehicles, slot.call
    if not slot.number and vehicles["plugged"][slot.vehicle] == call.charger and slot.opens == call.arrive:
        return max(slot.opens, float(vehicles["ready"][slot.vehicle]))
    return slot.opens + draft.encoded.chargers[call.charger].plug_in_min * MINUTE


def slots_along(draft: Draft, vehicle: int) -> Iterator[Slot]:
    """As if no other vehicle wanted the plugs."""
    encoded, tour = draft.encoded, draft.tours[vehicle]
    if not tour.charges:
        return
    vehicles, outlook, calls = encoded.problem.vehicles, encoded.outlook, rows(Call, tour.calls)
    traffic = Traffic(encoded.scenario.traffic)
    early = encoded.scenario.dispatch.promise_min * MINUTE if outlook else 0.0
    for number, profile in tour.profiles(encoded, vehicle).items():
        call, rest = calls[number], calls[number + 1 :]
        closes = longest_stay(call.arrive, float(vehicles["closes"][vehicle]))
        if rest and rest[0].charger != NONE:
            closes = call.done
        elif rest:
            due = rest[0].begin if rest[0].request != NONE else closes
            closes = traffic.arrival(due - early, -rest[0].seconds)
        opens, is_plugged = call.arrive, not number and vehicles["plugged"][vehicle] == call.charger
        if outlook and not is_plugged:
            opens = max(opens, outlook.taken.get(encoded.chargers[call.charger].id, opens))
            # One that may still get a job stays free until its charge is due.
            is_for_the_night = encoded.scenario.vehicles[vehicle].end_kwh and number == max(tour.charges)
            is_on_call = call.arrive < vehicles["reach_until"][vehicle] and not is_for_the_night
            opens = call.begin if is_on_call and not encoded.sites[call.charger].peak_price_per_kw else opens
        charges = (later.kwh for later in rest if later.charger != NONE and later.level > later.kwh + CRUMB)
        final = calls[-1].level - vehicles["final_kwh"][vehicle]
        spare = next((kwh - vehicles["reserve"][vehicle] for kwh in charges), final)
        yield Slot(
            vehicle, number, call, profile, min(opens, call.begin), max(closes, call.done), max(0.0, spare)
        )


def _queues(slots: list[Slot], plugs: int) -> list[list[Slot]]:
    """By plug. Each charge takes the one that has been free longest."""
    queues: list[list[Slot]] = [[] for _ in range(min(plugs, len(slots)))]
    free_from = [(-math.inf, plug) for plug in range(len(queues))]
    for slot in sorted(slots, key=lambda slot: slot.call.begin):
        plug = free_from[0][1]
        heapq.heapreplace(free_from, (slot.call.done, plug))
        queues[plug].append(slot)
    return queues


def _spread(queue: list[Slot], plug_in: Seconds) -> list[tuple[Time, Time]] | None:
    """In the same order, each drawn out by the largest factor that all allow."""
    best, low, high = None, 1.0, _MOST_DRAWN_OUT
    while high - low > 1e-6 * low:
        factor, held = (low + high) / 2, [(-math.inf, -math.inf)]
        for slot in queue:
            begin = max(slot.opens, held[-1][1])
            call = slot.call
            held.append(
                (begin, begin + min(call.flows - call.begin, plug_in) + factor * (call.done - call.flows))
            )
        if all(end <= slot.closes for slot, (_, end) in zip(queue, held[1:], strict=True)):
            best, low = held[1:], factor
        else:
            high = factor
    return best


def _share(queue: list[Slot], held: list[tuple[Time, Time]]) -> None:
    """Two that want the time between their holds get half each."""
    for (before, (_, done)), (after, (begin, _)) in pairwise(zip(queue, held, strict=True)):
        if before.closes > after.opens:
            middle = (max(done, after.opens) + min(before.closes, begin)) / 2
            before.closes, after.opens = max(middle, done), min(middle, begin)
