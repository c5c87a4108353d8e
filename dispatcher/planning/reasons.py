"""Why each request was left out: a reason that is true of this plan, and what would change it."""

import numpy as np

from dispatcher.model.clock import span, time_of_day
from dispatcher.model.plan import Reason, Unserved
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.units import Time
from dispatcher.planning.draft import Draft
from dispatcher.planning.encoding import last_chance
from dispatcher.planning.kernels import openings
from dispatcher.planning.kernels.problem import CRUMB
from dispatcher.planning.mending import Mender

Why = tuple[Reason, str]


def ruled_out(scenario: Scenario, request: Request) -> Unserved | None:
    """What can be said before any planning."""
    for name, place in (("pickup", request.pickup), ("dropoff", request.dropoff)):
        if place and (fault := scenario.network.off_map(place)):
            return Unserved(
                request.id, "off_map", f"Its {name} {fault}. Correct the place, or extend the map."
            )
    if last_chance(scenario, request) < request.pickup_time:
        if request.cancelled_at is not None and (scenario.end is None or request.pickup_time <= scenario.end):
            when = time_of_day(request.cancelled_at, scenario.timezone)
            return Unserved(request.id, "cancelled", f"It was cancelled at {when}.")
        return Unserved(
            request.id, "outside_shifts", "Its pickup is after the scenario's end. Move `end` later."
        )
    if request.vehicle is not None and all(vehicle.id != request.vehicle for vehicle in scenario.vehicles):
        return Unserved(request.id, "outside_shifts", f"Its vehicle, {request.vehicle}, is not in service.")
    return None


class Explainer:
    def __init__(self, draft: Draft, mender: Mender) -> None:
        self._draft, self._mender, self._encoded = draft, mender, draft.encoded
        self._vehicles = draft.encoded.scenario.vehicles
        self._outcomes, self._arrivals = (
            np.empty(len(self._vehicles), np.int64),
            np.empty(len(self._vehicles)),
        )
        mender.look_at(draft)

    def explain(self, number: int) -> Unserved:
        request = self._encoded.requests[number]
        openings.try_alone(self._encoded.problem, number, self._outcomes, self._arrivals)
        furthest = self._outcomes.max(initial=openings.NOT_ITS_OWN)
        nearest_first = np.argsort(self._arrivals, kind="stable")
        vehicles: list[int] = nearest_first[self._outcomes[nearest_first] == furthest].tolist()
        if furthest == openings.IN_TIME:
            return Unserved(
                request.id, *(self._chosen(number, vehicles) or self._out_of_range(number, vehicles[0]))
            )
        return Unserved(request.id, *self._impossible(request, furthest, vehicles))

    def _at(self, time: Time) -> str:
        return time_of_day(time, self._encoded.scenario.timezone)

    def _impossible(self, request: Request, furthest: int, vehicles: list[int]) -> Why:
        if not vehicles:
            return "outside_shifts", "No vehicle is in service."
        nearest, latest = self._vehicles[vehicles[0]], last_chance(self._encoded.scenario, request)
        if furthest == openings.TOO_HEAVY:
            most = max(self._vehicles[vehicle].capacity or 0.0 for vehicle in vehicles)
            return (
                "too_heavy",
                f"Its load is {request.load:g}, and no vehicle for it has room for over {most:g}. Split it.",
            )
        if furthest == openings.OFF_SHIFT:
            return (
                "outside_shifts",
                f"No vehicle that could take it is on shift at {self._at(latest)}. Extend a shift.",
            )
        if furthest == openings.TOO_LATE:
            late = span(self._arrivals[vehicles[0]] - latest)
            return "too_late", (
                f"{nearest.id} could be there soonest, {late} after {self._at(latest)}. Offer a later pickup."
            )
        assert nearest.shift_end is not None
        return "outside_shifts", (
            f"{nearest.id} could be there in time, but not be done by the end of its shift at "
            f"{self._at(nearest.shift_end)}, and nor could any other. Extend a shift."
        )

    def _chosen(self, number: int, in_time: list[int]) -> Why | None:
        """None if no vehicle has the charge for it, even with nothing else to do."""
        draft, request, rates = self._draft, self._encoded.requests[number], self._encoded.problem.rates
        prize = request.revenue + self._encoded.problem.requests["priority"][number]
        for vehicle, tour in self._mender.insertions(draft, number):
            was = draft.tours[vehicle]
            cost = tour.cost - was.cost + prize
            if tour.out_of_reach <= was.out_of_reach and cost >= prize - 1e-6 - rates.loyalty:
                counting = ", counting the charge used and the way back," if self._encoded.outlook else ""
                return "unprofitable", (
                    f"{self._vehicles[vehicle].id} has time for it, but that would cost {cost:.2f}{counting} "
                    f"and it pays {request.revenue:.2f}. Raise its price, or mark it required."
                )
        for vehicle in in_time:
            was = draft.tours[vehicle]
            alone = draft.stage.tour(vehicle, (number,), draft.unbooked.calendar)
            if alone and alone.short <= was.short + 10 * CRUMB and alone.out_of_reach <= was.out_of_reach:
                return "fleet_busy", self._busy(vehicle, request)
        return None

    def _busy(self, vehicle: int, request: Request) -> str:
        name = self._vehicles[vehicle].id
        others = [self._encoded.requests[other] for other in self._draft.tours[vehicle].order]
        if not others:
            return f"{name} would have to charge first, and the plugs or power are taken. Add charging, or move it."
        rival = min(others, key=lambda other: abs(other.pickup_time - request.pickup_time))
        return (
            f"Every vehicle that could serve it has other work: the nearest, {name}, has {rival.id} at "
            f"{self._at(rival.pickup_time)}. Add a vehicle, or widen its window."
        )

    def _out_of_range(self, number: int, nearest: int) -> Why:
        scenario, request, vehicle = (
            self._encoded.scenario,
            self._encoded.requests[number],
            self._vehicles[nearest],
        )
        km = (
            scenario.network.leg(vehicle.start, request.pickup).km
            + self._encoded.problem.requests["ride_km"][number]
        )
        needs, has = km * vehicle.kwh_per_km, max(0.0, vehicle.initial_kwh - vehicle.reserve_kwh)
        then = ""
        if needs <= has:
            then = ", too little to go on and end its day as asked" if vehicle.end or vehicle.end_kwh else ""
            then = then or ", too little to get to a charger afterwards"
        return "out_of_range", (
            f"No vehicle has, or can get in time, the charge for it: the nearest, {vehicle.id}, would use "
            f"{needs:.1f} kWh and has {has:.1f} above its reserve{then}. Start it fuller, or add a charger nearby."
        )
