"""The routing stage's graph: the virtual depot feeds each vehicle's own start."""

import math
from collections.abc import Sequence

import numpy as np

from dispatcher.model.units import HOUR, Kw, Money
from dispatcher.planning.charging import Tour
from dispatcher.planning.compiled.table import NONE, Floats, table
from dispatcher.planning.outlook import Duals
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.problem.insertion_candidates import soonest_done
from dispatcher.planning.problem.tables import Problem
from dispatcher.planning.problem.travel import least_costs
from dispatcher.planning.routing.arcs import Graph, Head, Tail
from dispatcher.planning.solution import Solution


class Routing:
    """Reserves no time for charging, until `settle` tells it better."""

    def __init__(self, last: Solution, per_kwh: Money) -> None:
        """`last` is the plan to improve on, and `per_kwh` the price that the routing puts on energy."""
        encoded = last.encoded
        problem = self._problem = encoded.problem
        self._traffic = encoded.traffic
        requests, vehicles, rates = problem.requests, problem.vehicles, problem.rates
        count = len(requests)
        done = np.empty(count)
        soonest_done(problem, done)
        free = np.concatenate((vehicles["free"], np.where(done < math.inf, self._latest_done(), math.inf)))
        factor = problem.traffic["factor"][np.searchsorted(problem.traffic["since"][1:], free, side="right")]
        typical_per_km = rates.km + per_kwh * vehicles["kwh_per_km"].mean()
        ride = requests["ride_seconds"] * rates.drive_second * factor[len(vehicles) :]
        ride += requests["ride_km"] * typical_per_km
        self._going_home = cost_of_going_home(problem, rates.drive_second, typical_per_km)
        home = self._going_home[requests["finish"]]
        tails = table(
            Tail,
            len(free),
            place=np.concatenate((vehicles["start"], requests["finish"])),
            free=self._on_clock(free),
            cost=np.concatenate(
                (
                    vehicles["fee"]
                    - (vehicles["away"] | (vehicles["end"] == NONE)) * self._going_home[vehicles["start"]],
                    -home,
                )
            ),
            per_second=rates.drive_second * factor,
            per_km=typical_per_km,
            vehicle=np.concatenate((np.arange(len(vehicles)), requests["vehicle"])),
            room=np.concatenate((vehicles["capacity"], np.full(count, math.inf))),
            closes=np.concatenate((vehicles["closes"], np.full(count, math.inf))),
            refuses=NONE,
        )
        heads = table(
            Head,
            count,
            place=requests["pickup"],
            latest=np.where(done < math.inf, self._on_clock(requests["latest"]), -math.inf),
            cost=ride + home - requests["revenue"] - requests["priority"],
            vehicle=requests["vehicle"],
            load=requests["load"],
            done=done,
            ride_km=requests["ride_km"],
            followed=NONE,
        )
        for vehicle, tour in last.tours.items():
            if order := tour.order:
                heads["followed"][list(order)] = [
                    vehicle,
                    *(len(vehicles) + request for request in order[:-1]),
                ]
        self.graph = Graph(problem.metric, tails, heads, rates.change_penalty)

    def settle(self, vehicle: int, tour: Tour, count: int) -> None:
        """Fix the first `count` requests of `tour`: the vehicle now starts where and when they really end."""
        requests, tails = self._problem.requests, self.graph.tails
        settled, last = list(tour.order[:count]), tour.order[count - 1]
        self.graph.heads["latest"][settled] = -math.inf
        tails["place"][vehicle] = requests["finish"][last]
        tails["free"][vehicle] = self._traffic.clock(tour.stops["done"][tour.stops["request"] == last][0])
        tails["cost"][vehicle] = -self._going_home[requests["finish"][last]]
        aboard = requests["load"][settled][~requests["has_dropoff"][settled]].sum()
        tails["room"][vehicle] = self._problem.vehicles["capacity"][vehicle] - aboard

    def recharge_at(self, power: Sequence[Kw]) -> None:
        """The power to be had after each request, which may be none, for arcs that reserve time to charge."""
        vehicles = self._problem.vehicles
        kw, per_km = np.minimum(power, vehicles["top_kw"].min()), vehicles["kwh_per_km"].max()
        no_charger = np.full(len(kw), math.inf if per_km else 0.0)
        self.graph.tails["recharge"][len(vehicles) :] = np.divide(
            per_km * HOUR, kw, out=no_charger, where=kw > 0
        )

    def refuse(self, vehicle: int, request: int) -> None:
        self.graph.tails["refuses"][vehicle] = request

    def close(self, vehicle: int) -> None:
        self.graph.tails["free"][vehicle] = math.inf

    def _latest_done(self) -> Floats:
        """When each request ends if it begins at the end of its window, which any arc into it allows."""
        requests = self._problem.requests
        leave = (requests["latest"] + requests["service"]).tolist()
        return np.array(list(map(self._traffic.arrival, leave, requests["ride_seconds"].tolist())))

    def _on_clock(self, times: Floats) -> Floats:
        return np.array([self._traffic.clock(time) for time in times.tolist()])


def cost_of_going_home(problem: Problem, per_second: Money, per_km: Money) -> Floats:
    """By place. The flow forgets which vehicle is which, so it takes the cheapest end of any."""
    ends, least = problem.vehicles["end"].copy(), np.full(len(problem.reach_km), math.inf)
    if (ends == NONE).any():
        return problem.end_cost
    least_costs(problem.metric, ends, float(per_second), float(per_km), least)
    return least


_MOST_NEW = 0.25
"""Of the requests. With more, the old values mislead."""


def duals_by_id(encoded: Encoded, prices: Floats) -> Duals:
    vehicles, worths = encoded.scenario.vehicles, (prices - prices.min()).tolist()
    return Duals(
        {vehicle.id: worth for vehicle, worth in zip(vehicles, worths, strict=False)},
        {request.id: worth for request, worth in zip(encoded.requests, worths[len(vehicles) :], strict=True)},
    )


def warm_prices(encoded: Encoded, free: Floats) -> Floats | None:
    """By tail. A new one is taken to be worth as much as others that are `free` at about its time."""
    if not (last := encoded.outlook and encoded.outlook.duals):
        return None
    starts = [last.vehicles.get(vehicle.id, np.nan) for vehicle in encoded.scenario.vehicles]
    ends = [last.requests.get(request.id, np.nan) for request in encoded.requests]
    prices = np.array(starts + ends)
    is_new, known = np.isnan(prices), np.flatnonzero(~np.isnan(prices) & np.isfinite(free))
    if not len(known) or np.isnan(ends).mean() > _MOST_NEW:
        return None
    known = known[np.argsort(free[known])]
    prices[is_new] = np.interp(free[is_new], free[known], prices[known])
    return prices
