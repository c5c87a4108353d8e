"""The arcs of the MIP: for each kind of vehicle, each way from one stop to the next that is in time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from dispatcher.model.errors import InputError
from dispatcher.model.travel import Leg
from dispatcher.model.units import HOUR, Kwh, Money
from dispatcher.planning.compiled.table import NONE, rows
from dispatcher.planning.methods.paper.tours import chargers_at_requests
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.problem.tables import ChargerRow, RequestRow, VehicleRow
from dispatcher.planning.problem.travel import SLACK

_MOST_ARCS = 300_000
_NEEDLESS_STOP: Money = 1e-5
"""So that a charger that lies on the way is not called at for nothing."""


class Arc(NamedTuple):
    """Nodes are the vehicles' starts, and then each request once for each kind of vehicle."""

    tail: int
    head: int
    """NONE for the route's end."""
    request: int
    charger: int
    cost: Money
    per_kwh: Money
    to_charger: Kwh
    used: Kwh
    """From the tail to the end of the head's ride."""
    most_charge: Kwh
    battery: Kwh
    """This and all levels count from the reserve."""
    left: Kwh
    """That it must arrive with."""


class Arcs:
    """Vehicles that differ only in their starts and fees are of one kind, and share arcs between requests."""

    def __init__(self, encoded: Encoded, *, at_requests_only: bool) -> None:
        self._encoded, problem = encoded, encoded.problem
        self._cars, self._jobs = rows(VehicleRow, problem.vehicles), rows(RequestRow, problem.requests)
        self._posts = rows(ChargerRow, problem.chargers)
        self._own_charger = chargers_at_requests(encoded) if at_requests_only else None
        self._legs: dict[tuple[int, int], Leg] = {}
        pinned = {job.vehicle for job in self._jobs}
        kinds: dict[object, int] = {}
        self.all: list[Arc] = []
        for number, (car, vehicle) in enumerate(zip(self._cars, encoded.scenario.vehicles, strict=True)):
            traits = (
                vehicle.end,
                car.closes,
                car.battery,
                car.reserve,
                car.final_kwh,
                car.kwh_per_km,
                car.capacity,
                car.top_kw,
            )
            key, known = number if number in pinned else traits, len(kinds)
            first = len(self._cars) + len(self._jobs) * kinds.setdefault(key, known)
            self.all += self._from(number, first, NONE)
            for request in range(len(self._jobs) if len(kinds) > known else 0):
                self.all += self._from(number, first, request)
                if len(self.all) > _MOST_ARCS:
                    raise InputError(
                        f"The MIP has over {_MOST_ARCS:,} arcs. Use fewer requests or chargers, or ilp."
                    )
        self.nodes = len(self._cars) + len(self._jobs) * len(kinds)

    def _leg(self, origin: int, destination: int) -> Leg:
        if destination == NONE:
            return Leg(0.0, 0.0)
        if (origin, destination) not in self._legs:
            places = self._encoded.places
            self._legs[origin, destination] = self._encoded.scenario.network.leg(
                places[origin], places[destination]
            )
        return self._legs[origin, destination]

    def _from(self, vehicle: int, first: int, after: int) -> Iterator[Arc]:
        """After a request, or with NONE from the vehicle's start."""
        car, rates = self._cars[vehicle], self._encoded.problem.rates
        tail, place, free = vehicle, car.start, car.free
        if after != NONE:
            last = self._jobs[after]
            tail, place, free = first + after, last.finish, last.earliest + last.service + last.ride_seconds
        chargers = [NONE, *range(len(self._posts))]
        if self._own_charger is not None:
            chargers = [NONE if after == NONE else self._own_charger[after]]
        battery = car.battery - car.reserve
        if after == NONE and car.kwh >= car.final_kwh:  # it may stay at home
            yield Arc(tail, NONE, NONE, NONE, 0.0, 0.0, 0.0, 0.0, 0.0, battery, 0.0)
        for request in (*range(after + 1, len(self._jobs)), NONE):
            if request == NONE:
                head, target, due, ride, prize, left = (
                    NONE,
                    car.end,
                    car.closes,
                    Leg(0.0, 0.0),
                    0.0,
                    car.final_kwh - car.reserve,
                )
            elif (job := self._jobs[request]).vehicle in (NONE, vehicle) and job.load <= car.capacity:
                head, target, due, ride, left = (
                    first + request,
                    job.pickup,
                    job.earliest,
                    Leg(job.ride_seconds, job.ride_km),
                    0.0,
                )
                prize = job.revenue + job.priority - (car.fee if after == NONE else 0.0)
            else:
                continue
            for charger in chargers:
                post = None if charger == NONE else self._posts[charger]
                there = self._leg(place, post.place) if post else Leg(0.0, 0.0)
                on = self._leg(post.place if post else place, target)
                if (spare := due - free - there.seconds - on.seconds) < -SLACK:
                    continue
                kw, km = min(post.kw, car.top_kw) if post else math.inf, there.km + on.km + ride.km
                cost = (
                    (there.seconds + on.seconds + ride.seconds) * rates.drive_second + km * rates.km - prize
                )
                cost += _NEEDLESS_STOP if post else 0.0
                per_kwh = post.usual_price + rates.charge_second * HOUR / kw if post else 0.0
                most = min(battery, post.max_kwh, max(0.0, spare) * kw / HOUR) if post else 0.0
                yield Arc(
                    tail,
                    head,
                    request,
                    charger,
                    cost,
                    per_kwh,
                    there.km * car.kwh_per_km,
                    km * car.kwh_per_km,
                    most,
                    battery,
                    left,
                )
