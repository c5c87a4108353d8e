"""Putting a worth on charge, time and position, from nothing but what has been booked so far.

The shares below were chosen on replays of several days, whose profit moves little with any of them.
"""

import math
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Self

from dispatcher.model.place import Place
from dispatcher.model.plan import Plan, Totals
from dispatcher.model.scenario import Scenario
from dispatcher.model.series import prices_by_charger
from dispatcher.model.units import HOUR, MINUTE, Money, Time
from dispatcher.planning.outlook import Prospects

_USUAL_KMH = 25.0
"""Until a plan shows better."""
_DRIVING_SHARE = 0.5
"""Of the rest of its day, which a vehicle keeps charge for."""
_IDLE_SHARE = 0.5
"""Of the recent takings per vehicle and hour, which an hour out of play is taken to lose."""
_FULL_SHARE = 0.8
"""Of the price of a kWh, which it is worth in a full battery: too little to go and fetch it."""
_EMPTY_SHARE = 0.1
"""Of what a kWh earns, which it is worth on top of that in an empty one."""
_LOYALTY_SHARE = 0.003
"""Of a fare, which a change of plan must gain."""
_SCARCITY_WHEN_IDLE, _SCARCITY_WHEN_BUSY = 0.3, 2.2
_TAKINGS_MEMORY = HOUR
_MISSES_MEMORY = 20
"""Requests."""
_PRICES_AHEAD = 6 * HOUR
_FEWEST_PICKUPS, _MOST_PICKUPS = 10, 50
"""That are taken to show where demand lies."""


@dataclass(frozen=True)
class Experience:
    # Summed over all plans so far; only their ratios are used.
    km: float = 0.0
    hours: float = 0.0
    revenue: Money = 0.0
    served: float = 0.0
    takings: Money = 0.0
    """Of the fleet, fading with time, as they stood at `takings_at`."""
    takings_at: Time = 0.0
    pickups: tuple[Place, ...] = ()
    in_view: frozenset[str] = frozenset()
    missed_fare: Money = 0.0

    def after_plan(self, scenario: Scenario, plan: Plan) -> Self:
        totals = plan.totals if plan.totals and plan.totals.served else Totals()
        new = [request for request in scenario.requests if request.id not in self.in_view]
        on_map = [request.pickup for request in new if not scenario.network.off_map(request.pickup)]
        too_late, missed = (
            {why.request for why in plan.unserved if why.reason == "too_late"},
            self.missed_fare,
        )
        for request in new:
            missed += (max(0.0, request.revenue) * (request.id in too_late) - missed) / _MISSES_MEMORY
        return replace(
            self,
            km=self.km + totals.km,
            hours=self.hours + totals.drive_hours,
            revenue=self.revenue + max(0.0, totals.revenue),
            served=self.served + totals.served,
            pickups=(*self.pickups, *on_map)[-_MOST_PICKUPS:],
            missed_fare=missed,
            in_view=frozenset(request.id for request in scenario.requests),
        )

    def after_fare(self, time: Time, fare: Money) -> Self:
        takings = self._recent_takings(time) + max(0.0, fare)
        return replace(self, takings=takings, takings_at=max(time, self.takings_at))

    def prospects(self, scenario: Scenario) -> Prospects:
        costs, vehicles = scenario.costs, scenario.vehicles
        if not vehicles:
            return Prospects()
        kmh = self.km / self.hours if self.km and self.hours else _USUAL_KMH
        driving_per_km = costs.per_km + costs.drive_per_hour / kmh
        loyalty = 1e-3 + _LOYALTY_SHARE * (self.revenue / self.served if self.served else driving_per_km)
        idle_per_hour = (
            _IDLE_SHARE * self._recent_takings(scenario.start) * HOUR / _TAKINGS_MEMORY / len(vehicles)
        )
        if scenario.end is not None and scenario.start >= scenario.end:
            idle_per_hour = 0.0
        kwh_per_km = fmean(vehicle.kwh_per_km for vehicle in vehicles)
        price = _replacement_price(scenario, idle_per_hour)
        worth_full = worth_empty = 0.0
        if price is not None and kwh_per_km:
            earned_per_km = max(self.revenue / self.km if self.km else 0.0, 3 * driving_per_km, 10 * loyalty)
            worth_full = _FULL_SHARE * price
            worth_empty = price + _EMPTY_SHARE * earned_per_km / kwh_per_km
        return Prospects(
            demand=self.pickups if len(self.pickups) >= _FEWEST_PICKUPS else (),
            km_per_hour=_DRIVING_SHARE * kmh,
            idle_per_hour=idle_per_hour,
            scarcity=_SCARCITY_WHEN_IDLE
            + (_SCARCITY_WHEN_BUSY - _SCARCITY_WHEN_IDLE) * _busy_share(scenario),
            missed_fare=self.missed_fare,
            worth_full=worth_full,
            worth_empty=worth_empty,
            loyalty=loyalty,
        )

    def _recent_takings(self, now: Time) -> Money:
        return self.takings * math.exp(min(0.0, self.takings_at - now) / _TAKINGS_MEMORY)


def _busy_share(scenario: Scenario) -> float:
    """Of the vehicles at work, those that are not free now."""
    now = scenario.start
    free = [each.shift_start or now for each in scenario.vehicles if (each.shift_end or math.inf) > now]
    return fmean([time > now + MINUTE for time in free if time < now + HOUR] or [0.0])


def _replacement_price(scenario: Scenario, idle_per_hour: Money) -> Money | None:
    """What a kWh will cost in the coming hours at the best charger, with the time that it takes."""
    now, until = scenario.start, scenario.start + _PRICES_AHEAD
    prices = prices_by_charger(scenario.chargers, scenario.tariffs)
    mean = {}
    for series in set(prices.values()):
        if spans := [
            (price, ends - since) for since, ends, price in series.spans(now, until) if price is not None
        ]:
            mean[series] = sum(price * seconds for price, seconds in spans) / sum(
                seconds for _, seconds in spans
            )
    vehicle_kw = max(vehicle.max_charge_kw or math.inf for vehicle in scenario.vehicles)
    per_hour = scenario.costs.charge_per_hour + idle_per_hour
    all_in = [
        max(0.0, mean[prices[charger.id]]) + per_hour / min(charger.power_kw, vehicle_kw)
        for charger in scenario.chargers
        if prices[charger.id] in mean and charger.plugs != 0
    ]
    return min(all_in, default=None)
