"""Why each request was left out: a reason that is true of this plan, and what would change it."""

import math
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from dispatcher.model.assessment.eligibility import cancelled, last_chance
from dispatcher.model.plan import Reason, Unserved
from dispatcher.model.scenario import Request
from dispatcher.model.units import Time, span, time_of_day
from dispatcher.network.streetless import StopToStop
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.itineraries.labelling import VisitLabelling
from dispatcher.planning.problem import insertion_candidates
from dispatcher.planning.problem.ways_round import WayRound, quicker_ways, shorter_ways
from dispatcher.planning.solution import Inserter, Solution

Why = tuple[Reason, str]
_VEHICLES_TRIED = 5


class Explainer:
    """Each reason is established by trying the request, in the plan's routes and then on its own."""

    def __init__(self, solution: Solution, inserter: Inserter) -> None:
        self._solution, self._inserter = solution, inserter
        self._scenario, self._problem = solution.encoded.scenario, solution.encoded.problem
        self._requests, self._vehicles = solution.encoded.requests, solution.encoded.scenario.vehicles
        self._outcomes, self._arrivals = (
            np.empty(len(self._vehicles), np.int64),
            np.empty(len(self._vehicles)),
        )
        inserter.look_at(solution)
        self._unserved = solution.unserved()
        self._opens: list[Time] = self._problem.requests["earliest"].tolist()
        self._insertable = inserter.insertable(self._unserved, paying=False)
        self._ways_round: dict[int, list[WayRound]] = {}
        for way in solution.encoded.ways_round:
            self._ways_round.setdefault(way.request, []).append(way)

    def reasons(self) -> Iterator[Unserved]:
        return map(self._explain, self._unserved)

    def _explain(self, number: int) -> Unserved:
        request = self._requests[number]
        first = insertion_candidates.try_alone(self._problem, number, self._outcomes, self._arrivals)
        if first == NONE:
            why: Why = "outside_shifts", "No vehicle is in service."
        elif self._outcomes[first] == insertion_candidates.IN_TIME:
            why = (
                self._too_dear(number)
                or self._busy(number, first)
                or self._only_with_others(number, first)
                or self._against_the_rules(number, first)
                or self._flat(number, first)
            )
        elif ways := self._ways_round.get(number):
            why = self._only_with_others(number, ways[0].vehicle) or self._flat(number, ways[0].vehicle)
        else:
            why = self._impossible(number, first)
        if (
            why[0] == "too_late"
            and request.cancelled_at is not None
            and request.cancelled_at < request.latest
        ):
            return cancelled(self._scenario, request.id, request.cancelled_at)
        return Unserved(request.id, *why)

    def _at(self, time: Time) -> str:
        return time_of_day(time, self._scenario.timezone)

    def _alike(self, first: int) -> Iterator[int]:
        """The vehicles that get as far with the request as `first` does, soonest first."""
        yield first
        alike = np.flatnonzero(self._outcomes == self._outcomes[first])
        yield from alike[np.argsort(self._arrivals[alike], kind="stable")][1:].tolist()

    def _impossible(self, number: int, nearest: int) -> Why:
        request = self._requests[number]
        vehicle, latest = self._vehicles[nearest], last_chance(self._scenario, request)
        outcome, soonest = self._outcomes[nearest], self._arrivals[nearest]
        if outcome == insertion_candidates.NOT_ITS_OWN:
            return "fleet_busy", "Every driver who could take it has declined it. Assign it to one."
        if outcome == insertion_candidates.NO_SKILL:
            skills = " and ".join(request.skills)
            return "no_skill", f"No vehicle for it has {skills}. Add that to a vehicle's skills."
        if outcome == insertion_candidates.GONE:
            return "outside_shifts", "Each vehicle that could carry it has set out. Add a vehicle or a shift."
        if outcome == insertion_candidates.TOO_HEAVY and (request.loads or vehicle.capacities is not None):
            return "too_heavy", self._lack_of_room(request)
        if outcome == insertion_candidates.TOO_HEAVY:
            most = max(self._vehicles[each].capacity or 0.0 for each in self._alike(nearest))
            return (
                "too_heavy",
                f"Its load is {request.load:g}, and there is room for {most:g} at most. Split it.",
            )
        set_off = self._problem.requests["latest"][number]
        if outcome == insertion_candidates.OFF_SHIFT and request.dropoff_latest and set_off < latest:
            return "outside_shifts", (
                f"To arrive by {self._at(request.dropoff_latest)} it has to be picked up by "
                f"{self._at(set_off)}, when no vehicle for it is on shift. Extend a shift."
            )
        if outcome == insertion_candidates.OFF_SHIFT:
            when = latest if latest < math.inf else self._problem.requests["earliest"][number]
            return "outside_shifts", f"No vehicle for it is on shift at {self._at(when)}. Extend a shift."
        if outcome == insertion_candidates.TOO_LATE and request.dropoff_latest is not None:
            late = span(soonest - set_off)
            return (
                "too_late",
                f"The nearest vehicle, {vehicle.id}, would be {late} too late. Offer a later time.",
            )
        if outcome == insertion_candidates.TOO_LATE:
            late = f"{span(soonest - latest)} after {self._at(latest)}"
            if soonest <= latest:
                late = f"too near {self._at(latest)} for a day on which driving times vary"
            return (
                "too_late",
                f"The nearest vehicle, {vehicle.id}, would arrive {late}. Offer a later pickup.",
            )
        return "outside_shifts", (
            f"{vehicle.id} could be there in time, but not be done by the end of its shift at "
            f"{self._at(self._problem.vehicles['closes'][nearest])}, and nor could any other. Extend a shift."
        )

    def _lack_of_room(self, request: Request) -> str:
        for kind, amount in request.loads.items():
            if amount and not any(vehicle.room_for(kind) for vehicle in self._vehicles):
                known = sorted({name for vehicle in self._vehicles for name in vehicle.capacities or ()})
                others = f" The fleet has {' and '.join(known)}." if known else ""
                return f"No vehicle has any room for {kind}.{others} Correct the load, or a capacity."
        load = ", ".join(f"{amount:g} {kind}".strip() for kind, amount in request.amounts.items())
        return f"No vehicle for it has room for all of its load: {load}. Split it."

    def _too_dear(self, number: int) -> Why | None:
        if number not in self._insertable:
            return None
        revenue, priority = self._requests[number].revenue, self._problem.requests["priority"][number]
        for vehicle, tour in self._inserter.insertions(self._solution, number):
            if not tour.is_as_safe_as(self._solution.tours[vehicle]):
                continue
            name, loss = self._vehicles[vehicle].id, tour.cost - self._solution.tours[vehicle].cost
            if loss < -1e-3 - self._problem.rates.change_penalty:
                if (dispatch := self._scenario.dispatch).method not in ("auto", "ilp") or dispatch.as_printed:
                    return (
                        "fleet_busy",
                        f"This method finds no place for it, though {name} has one. Use auto.",
                    )
                return "fleet_busy", f"{name} may have time for it, but planning ended first. Give it longer."
            counting = (
                ", counting the charge used, the way back and the bookings to come,"
                if self._solution.encoded.outlook
                else ""
            )
            return "unprofitable", (
                f"{name} has time for it, but that would cost {loss + revenue + priority:z.2f}{counting} "
                f"and it pays {revenue:.2f}. Raise its price, or mark it required."
            )
        return None

    def _busy(self, number: int, nearest: int) -> Why | None:
        solution, opens = self._solution, self._opens
        for vehicle in self._alike(nearest):
            alone = solution.labelling.tour(vehicle, (number,), solution.unreserved.calendar)
            if not alone or not alone.is_as_safe_as(solution.tours[vehicle]):
                continue
            name, others = self._vehicles[vehicle].id, solution.tours[vehicle].order
            if not others:
                return (
                    "fleet_busy",
                    f"{name} would have to charge, but others hold the plugs or power. Add some.",
                )
            rival = min(others, key=lambda other: abs(opens[other] - opens[number]))
            return "fleet_busy", (
                f"Other work leaves no vehicle the time, charge and room for it: the nearest, {name}, "
                f"has {self._requests[rival].id} at {self._at(opens[rival])}. "
                "Add a vehicle, or widen its window."
            )
        return None

    def _only_with_others(self, number: int, nearest: int) -> Why | None:
        """Where legs come from a table, a route by other requests may be quicker or shorter."""
        if not isinstance(self._scenario.network, StopToStop):
            return None
        solution, problem = self._solution, self._problem
        quicker = self._ways_round.get(number) or (way for way, _ in quicker_ways(problem, [number]))
        nearby = islice(self._alike(nearest), _VEHICLES_TRIED)
        shorter = (way for vehicle in nearby for way in shorter_ways(problem, number, vehicle))
        for _, vehicle, order in chain(quicker, shorter):
            tour = solution.labelling.tour(vehicle, order, solution.unreserved.calendar)
            if not tour or not tour.is_as_safe_as(solution.tours[vehicle]):
                continue
            others = " and ".join(self._requests[each].id for each in order if each != number)
            way = f"{self._vehicles[vehicle].id} could serve it only in a route with {others}"
            loss = tour.cost - solution.tours[vehicle].cost
            if not solution.tours[vehicle].order and solution.served().isdisjoint(order) and loss >= 0:
                return (
                    "unprofitable",
                    f"{way}, which would lose {loss:.2f}. Raise its price, or mark it required.",
                )
            return "fleet_busy", f"{way}, and other work leaves no room for that. Add a vehicle."
        return None

    def _against_the_rules(self, number: int, nearest: int) -> Why | None:
        """If no vehicle could serve it alone, even with a battery that never ran down."""
        labelling, request = self._solution.labelling, self._requests[number]
        if not isinstance(labelling, VisitLabelling):
            return None
        alike, visits = list(self._alike(nearest)), self._solution.encoded.visits
        if any(labelling.holds(vehicle, (number,)) for vehicle in alike):
            return None
        if visits and any(visits.aboard[vehicle] for vehicle in alike):
            return (
                "fleet_busy",
                "Those aboard leave no vehicle the time for it. Add a vehicle.",
            )
        for vehicle in alike:
            if labelling.holds(vehicle, (number,), with_rules_of_work=False):
                own = self._vehicles[vehicle]
                rules = {"shift": own.shift_end, "breaks": own.breaks, "max_route_min": own.max_route_min}
                names = " or ".join(name for name, rule in rules.items() if rule) or "shift"
                return "outside_shifts", (
                    f"No vehicle can serve it within its rules of work. For {own.id}, ease its {names}."
                )
        limits = "the limit on its ride" if request.is_ride else "its service"
        return "too_late", f"No vehicle can keep its windows and {limits}. Allow more time."

    def _flat(self, number: int, nearest: int) -> Why:
        solution = self._solution
        for each in self._alike(nearest) if solution.encoded.outlook else ():
            alone = solution.labelling.tour(each, (number,), solution.unreserved.calendar)
            if alone and alone.out_of_reach > solution.tours[each].out_of_reach:
                return "out_of_range", (
                    f"{self._vehicles[each].id} could serve it, but would then have no charger in reach "
                    "while more work may come. Add a charger near where it ends, or end the day sooner."
                )
        vehicle, pickup = self._vehicles[nearest], self._requests[number].pickup
        km = self._scenario.network.leg(vehicle.start, pickup).km + self._problem.requests["ride_km"][number]
        needs, has = km * vehicle.kwh_per_km, vehicle.initial_kwh - vehicle.reserve_kwh
        then = ""
        if needs <= has:
            then = ", which leaves too little to end its day as asked"
        return "out_of_range", (
            f"No vehicle has the charge for it, or can get it in time: the nearest, {vehicle.id}, would use "
            f"{needs:.1f} kWh and has {max(0.0, has):.1f} above its reserve{then}. "
            "Add a charger on its way, or allow more time."
        )
