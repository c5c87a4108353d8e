"""The rule that most fleets use: send the closest free vehicle, and charge one that is low."""

from collections.abc import Callable

import numpy as np

from dispatcher.model.units import Kwh
from dispatcher.planning.charging.timetable import Call
from dispatcher.planning.charging.tour import Tour, Wish
from dispatcher.planning.compiled.table import NONE, rows
from dispatcher.planning.problem.guidance import promised
from dispatcher.planning.problem.travel import legs
from dispatcher.planning.solution.insertion import Inserter
from dispatcher.planning.solution.priority_repair import Rescuer
from dispatcher.planning.solution.solution import Draft

_LOW, _FULL = 0.2, 0.8
"""Shares of the battery above its reserve."""
_MOST_ASKED = 8
"""Vehicles for one request, of those that could be there in time."""


def nearest_vehicle(carried: Draft, inserter: Inserter, out_of_time: Callable[[], bool]) -> Draft:
    """Requests in order of time. Promises stay where they are, and required requests are then forced in."""
    problem = carried.encoded.problem
    requests, fleet = problem.requests, _Fleet(carried.copy())
    is_promised = promised(problem)
    for vehicle, tour in carried.tours.items():
        for request in tour.order:
            if is_promised[request]:
                fleet.offer(vehicle, request)
    served = fleet.draft.served()
    for request in np.lexsort((requests["latest"], requests["earliest"])).tolist():
        if request not in served:
            any(fleet.offer(vehicle, request) for vehicle in fleet.closest_first(request)[:_MOST_ASKED])
    fleet.skip_last_charges()
    return Rescuer(problem, inserter, out_of_time).rescue(fleet.draft, fills=False)


class _Fleet:
    """Each vehicle's jobs and charges so far, and where and when they leave it."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self._problem = draft, draft.encoded.problem
        vehicles = self._vehicles = self._problem.vehicles
        usable = vehicles["battery"] - vehicles["reserve"]
        self._low, self._full = (vehicles["reserve"] + share * usable for share in (_LOW, _FULL))
        self._place, self._free, self._kwh = (vehicles[name].copy() for name in ("start", "free", "kwh"))
        self._wishes = dict.fromkeys(draft.turns, Wish((), ()))
        for vehicle in draft.turns:
            draft.reroute(vehicle, ())
            charger = int(vehicles["plugged"][vehicle])
            if charger == NONE and self._kwh[vehicle] < self._low[vehicle]:
                charger = self._nearest_charger(self._place[vehicle])
            if charger != NONE:
                self._adopt(vehicle, Wish((), ((0, charger, self._full[vehicle]),)))

    def closest_first(self, request: int) -> list[int]:
        """If none is free when it is due, the first to be free."""
        vehicles = self._vehicles
        pickup, earliest, latest, load, owner = (
            self._problem.requests[name][request]
            for name in ("pickup", "earliest", "latest", "load", "vehicle")
        )
        seconds, _ = legs(self._problem.metric, self._place, pickup)
        ranked = np.lexsort(
            (seconds, np.maximum(self._free, max(earliest, self.draft.encoded.scenario.start)))
        )
        is_able = self._free + seconds * self._problem.traffic["factor"].min() <= latest + 1
        is_able &= (vehicles["closes"] >= earliest) & (vehicles["capacity"] >= load)
        is_able &= (owner == NONE) | (owner == np.arange(len(vehicles)))
        return list(ranked[is_able[ranked]].tolist())

    def offer(self, vehicle: int, request: int) -> bool:
        requests, (order, fills) = self._problem.requests, self._wishes[vehicle]
        km = legs(self._problem.metric, self._place[vehicle], requests["pickup"][request])[1][0]
        left = (
            self._kwh[vehicle] - (km + requests["ride_km"][request]) * self._vehicles["kwh_per_km"][vehicle]
        )
        wishes = [Wish((*order, request), fills)]
        if (
            left < self._low[vehicle]
            and (charger := self._nearest_charger(requests["finish"][request])) != NONE
        ):
            wishes.insert(
                0, Wish((*order, request), (*fills, (len(order) + 1, charger, self._full[vehicle])))
            )
        return any(self._adopt(vehicle, wish) for wish in wishes)

    def skip_last_charges(self) -> None:
        """Where no more work can come."""
        for vehicle, (order, fills) in self._wishes.items():
            is_done = self._vehicles["free"][vehicle] >= self._vehicles["reach_until"][vehicle]
            if is_done and fills and fills[-1][0] == len(order):
                if order:
                    self._adopt(vehicle, Wish(order, fills[:-1]))
                else:
                    self.draft.reroute(vehicle, ())

    def _adopt(self, vehicle: int, wish: Wish) -> bool:
        """If it keeps the rules, perhaps with one more charge to end the day as asked."""
        tour = self._timed(vehicle, wish)
        closing = None if tour else self._closing_charge(vehicle, wish)
        if closing:
            tour = self._timed(vehicle, Wish(wish.order, (*wish.fills, closing)))
        if not tour:
            return False
        self.draft.adopt(vehicle, tour)
        order, fills = tour.wish
        self._wishes[vehicle] = Wish(order, fills[: len(wish.fills)])
        if count := len(order) + len(self._wishes[vehicle].fills):
            last = rows(Call, tour.calls)[count - 1]
            place = last.place if last.request == NONE else self._problem.requests["finish"][last.request]
            self._place[vehicle], self._free[vehicle], self._kwh[vehicle] = place, last.done, last.level
        return True

    def _timed(self, vehicle: int, wish: Wish) -> Tour | None:
        tour = self.draft.stage.follow(vehicle, wish, self.draft.bookings.calendar)
        return tour if tour and tour.is_as_safe_as(self.draft.tours[vehicle]) else None

    def _closing_charge(self, vehicle: int, wish: Wish) -> tuple[int, int, Kwh] | None:
        last = self._problem.requests["finish"][wish.order[-1]] if wish.order else self._place[vehicle]
        if (charger := self._nearest_charger(last)) == NONE:
            return None
        end, place = self._vehicles["end"][vehicle], self._problem.chargers["place"][charger]
        km = 0.0 if end == NONE else legs(self._problem.metric, place, end)[1][0]
        level = self._vehicles["final_kwh"][vehicle] + km * self._vehicles["kwh_per_km"][vehicle]
        return len(wish.order), charger, level

    def _nearest_charger(self, place: int) -> int:
        posts = self._problem.chargers["place"]
        return int(legs(self._problem.metric, place, posts)[1].argmin()) if len(posts) else NONE
