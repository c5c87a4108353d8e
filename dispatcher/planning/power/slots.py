"""Each planned charge, with all the time that its route and the plugs leave it."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from dispatcher.model.plan import PowerStep
from dispatcher.model.series import Traffic
from dispatcher.model.units import MINUTE, Kwh, Time
from dispatcher.planning.draft import Draft
from dispatcher.planning.kernels.problem import CRUMB, PATIENCE
from dispatcher.planning.kernels.table import NONE, rows
from dispatcher.planning.kernels.timetable import Call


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


def slots_of(draft: Draft) -> list[Slot]:
    """By vehicle and time. However they are used, no charger has more vehicles than plugs."""
    traffic = Traffic(draft.encoded.scenario.traffic)
    slots = [slot for vehicle in sorted(draft.tours) for slot in _along(draft, traffic, vehicle)]
    at_charger = defaultdict(list)
    for slot in slots:
        at_charger[slot.call.charger].append(slot)
    for charger, sharing in at_charger.items():
        _share(sharing, int(draft.encoded.problem.chargers["plugs"][charger]))
    return slots


def ready(draft: Draft, slot: Slot) -> Time:
    """When power can flow."""
    vehicles, call = draft.encoded.problem.vehicles, slot.call
    if not slot.number and vehicles["plugged"][slot.vehicle] == call.charger and slot.opens == call.arrive:
        return max(slot.opens, float(vehicles["ready"][slot.vehicle]))
    return slot.opens + draft.encoded.chargers[call.charger].plug_in_min * MINUTE


def _along(draft: Draft, traffic: Traffic, vehicle: int) -> Iterator[Slot]:
    encoded, tour = draft.encoded, draft.tours[vehicle]
    if not tour.charges:
        return
    vehicles, outlook, calls = encoded.problem.vehicles, encoded.outlook, rows(Call, tour.calls)
    early = encoded.scenario.dispatch.promise_min * MINUTE if outlook else 0.0
    for number, profile in tour.profiles(encoded, vehicle).items():
        call, rest = calls[number], calls[number + 1 :]
        closes = min(float(vehicles["closes"][vehicle]), call.arrive + PATIENCE)
        if rest and rest[0].charger != NONE:
            closes = call.done
        elif rest:
            due = rest[0].begin if rest[0].request != NONE else closes
            closes = traffic.arrival(due - early, -rest[0].seconds)
        opens, is_plugged = call.arrive, not number and vehicles["plugged"][vehicle] == call.charger
        if outlook and not is_plugged:
            opens = max(opens, outlook.taken.get(encoded.chargers[call.charger].id, opens))
        charges = (later.kwh for later in rest if later.charger != NONE and later.level > later.kwh + CRUMB)
        final = calls[-1].level - vehicles["final_kwh"][vehicle]
        spare = next((kwh - vehicles["reserve"][vehicle] for kwh in charges), final)
        yield Slot(
            vehicle, number, call, profile, min(opens, call.begin), max(closes, call.done), max(0.0, spare)
        )


def _share(slots: list[Slot], plugs: int) -> None:
    """Each takes the plug that has been free longest. Two that want the time between them get half each."""
    slots.sort(key=lambda slot: slot.call.begin)
    last_on_plug = [(-math.inf, NONE)] * min(plugs, len(slots))
    for number, slot in enumerate(slots):
        _, previous = heapq.heapreplace(last_on_plug, (slot.call.done, number))
        if previous != NONE and (before := slots[previous]).closes > slot.opens:
            middle = (max(before.call.done, slot.opens) + min(before.closes, slot.call.begin)) / 2
            before.closes, slot.opens = max(middle, before.call.done), min(middle, slot.call.begin)
