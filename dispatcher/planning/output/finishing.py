"""From drafts to the routes that are published, with their charges timed."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dispatcher.model.assessment.bill import bill
from dispatcher.model.plan import Route, Totals
from dispatcher.model.series import Traffic
from dispatcher.model.units import KWH_TOLERANCE, Kwh, Money
from dispatcher.planning.charging.tour import Order
from dispatcher.planning.output.decoding import route_of
from dispatcher.planning.output.repositioning import Waiting
from dispatcher.planning.power.retiming import wary_of_peaks, with_charges_put_off
from dispatcher.planning.power.schedule import Schedule, schedules_for, timing_matters
from dispatcher.planning.solution.solution import Draft


class Finished(NamedTuple):
    draft: Draft
    routes: list[Route | None]
    """By vehicle."""
    objective: Money
    totals: Totals

    @property
    def short(self) -> Kwh:
        vehicles, missing = self.draft.encoded.scenario.vehicles, 0.0
        for vehicle, route in zip(vehicles, self.routes, strict=True):
            final = route.stops[-1].arrive_kwh + route.stops[-1].charge_kwh if route else vehicle.initial_kwh
            missing += max(0.0, max(vehicle.end_kwh, vehicle.reserve_kwh) - final)
        return missing

    def beats(self, other: "Finished") -> bool:
        if abs(self.short - other.short) > KWH_TOLERANCE / 2:
            return self.short < other.short
        return self.objective - other.objective < self.draft.priority - other.draft.priority - 1e-9


def finish(drafts: Sequence[Draft], deadline: float) -> Finished:
    """`drafts` come best first as the charging stage reckons, which only guesses at peaks and cheap hours."""
    encoded = drafts[0].encoded
    if not timing_matters(encoded.scenario):
        return _decoded(drafts[0], {})
    if encoded.outlook:
        draft = with_charges_put_off(drafts[0])
        return _decoded(draft, schedules_for(draft, deadline)[0])
    best = None
    for draft in _variants(drafts):
        if best and time.perf_counter() > deadline:
            break
        for schedule in schedules_for(draft, deadline):
            finished = _decoded(draft, schedule)
            best = finished if not best or finished.beats(best) else best
    assert best
    return best


def _variants(drafts: Sequence[Draft]) -> Iterator[Draft]:
    """Each as it is, and with its charges chosen with an eye to the peaks."""
    for draft in drafts:
        yield with_charges_put_off(draft)
        if any(site.peak_price_per_kw for site in draft.encoded.sites):
            wary = wary_of_peaks(draft)
            if _outline(wary) != _outline(draft):
                yield with_charges_put_off(wary)


def _outline(draft: Draft) -> list[tuple[Order, list[tuple[int, str]]]]:
    """Who serves what, and charges at which site."""
    sites, tours = draft.encoded.sites, draft.tours.values()
    return [
        (tour.order, [(number, sites[call.charger].id) for number, call in tour.charges.items()])
        for tour in tours
    ]


def _decoded(draft: Draft, schedule: Schedule) -> Finished:
    encoded = draft.encoded
    traffic = Traffic(encoded.scenario.traffic)
    routes = [
        route_of(encoded, traffic, each, draft.tours[each], schedule) for each in range(len(draft.tours))
    ]
    if encoded.scenario.dispatch.method == "auto" and len(encoded.demand):
        waiting = Waiting(encoded, traffic)
        routes = [waiting.instead_of(route, each) for each, route in enumerate(routes)]
    return Finished(draft, routes, *bill(encoded.scenario, [route for route in routes if route]))
