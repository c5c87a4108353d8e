"""Choosing each route's charges again, now that the other routes are known."""

import numpy as np

from dispatcher.model.units import HOUR
from dispatcher.planning.charging.plug_calendar import Booking
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.power.slots import slots_along
from dispatcher.planning.problem.tables import FIRM
from dispatcher.planning.solution.solution import Draft


def with_charges_put_off(draft: Draft) -> Draft:
    """To cheaper hours or chargers, as far as the plugs and the power are still free."""
    problem = draft.encoded.problem
    chargers, twin = problem.chargers, draft.copy()
    twin.stage = draft.stage.on(problem._replace(rates=problem.rates._replace(timing=FIRM)))
    may_wait = chargers["last_price"] > chargers["first_price"]
    may_wait &= (chargers["plugs"] < len(draft.tours)) | np.isfinite(chargers["supply_kw"])
    waiting = [
        vehicle
        for vehicle in draft.turns
        if any(may_wait[call.charger] for call in draft.tours[vehicle].charges.values())
    ]
    if (problem.vehicles["plugged"][waiting] != NONE).any():
        # Those that are plugged in keep their plugs and choose first, if that still leaves room for all.
        afresh = twin.copy()
        afresh.bookings.hold({vehicle: _plug_in_use(draft, vehicle) for vehicle in waiting})
        if all(_put_off(afresh, vehicle, stays=True) for vehicle in waiting):
            return afresh
    for vehicle in reversed(waiting):
        _put_off(twin, vehicle, stays=False)
    return twin


def _plug_in_use(draft: Draft, vehicle: int) -> list[Booking]:
    first = draft.tours[vehicle].charges.get(0)
    is_in_use = first and first.charger == draft.encoded.problem.vehicles["plugged"][vehicle]
    return [Booking(first.charger, first.begin, first.done)] if first and is_in_use else []


def _put_off(draft: Draft, vehicle: int, stays: bool) -> bool:
    """Returns whether the route still holds. One that `stays` waits for its hour on its plug."""
    was, tour = draft.tours[vehicle], draft.better_of(vehicle, draft.tours[vehicle].wish, 0)
    if not tour or not tour.is_as_safe_as(was):
        return False
    first = tour.charges.get(0)
    goes_on = stays and first and first.charger == draft.encoded.problem.vehicles["plugged"][vehicle]
    if first and goes_on and draft.bookings.has_a_plug(vehicle, first.charger, first.arrive, first.done):
        tour.calls["begin"][0] = first.arrive
    draft.adopt(vehicle, tour)
    return True


def wary_of_peaks(draft: Draft) -> Draft:
    """As if each charge, spread over its time, came on top of all those chosen before it."""
    twin, problem = draft.copy(), draft.encoded.problem
    chargers = problem.chargers.copy()
    twin.stage = draft.stage.on(
        problem._replace(chargers=chargers, rates=problem.rates._replace(minds_peaks=True))
    )
    for vehicle in draft.turns:
        if draft.tours[vehicle].charges:
            twin.grant(vehicle, draft.tours[vehicle].wish)
            for slot in slots_along(twin, vehicle):
                at_site = chargers["supply"] == chargers["supply"][slot.call.charger]
                kw = (slot.call.level - slot.call.kwh) * HOUR / max(1.0, slot.closes - slot.opens)
                chargers["peak_kw"][at_site] = np.maximum(0.0, chargers["peak_kw"][at_site] - kw)
    twin.stage = draft.stage
    return twin
