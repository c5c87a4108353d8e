"""Putting a worth on charge and time, from nothing but what has been booked so far."""

import math, os
from statistics import fmean

from dispatcher.model.plan import Plan
from dispatcher.model.scenario import Scenario
from dispatcher.model.series import prices_by_charger
from dispatcher.model.units import HOUR, Money, Time
from dispatcher.planning.outlook import Prospects

P = lambda k, d: float(os.environ.get(k, d))
_USUAL_KMH = 25.0
_DRIVING_SHARE = P("DS", 0.6)
_IDLE_SHARE = P("IS", 0.5)
_FULL = P("FU", 1.0)
_EMPTY = P("EM", 0.2)
_LOYAL = P("LO", 0.01)
_MEMORY = HOUR
_PRICES_AHEAD = 6 * HOUR


class Experience:
    def __init__(self) -> None:
        self._km = self._hours = self._revenue = self._served = 0.0
        self._takings, self._takings_at = 0.0, -math.inf

    def note_plan(self, plan: Plan) -> None:
        if (totals := plan.totals) and totals.served:
            self._km += totals.km
            self._hours += totals.drive_hours
            self._revenue += max(0.0, totals.revenue)
            self._served += totals.served

    def note_fare(self, time: Time, fare: Money) -> None:
        self._takings, self._takings_at = self._recent_takings(time) + max(0.0, fare), max(time, self._takings_at)

    def prospects(self, scenario: Scenario) -> Prospects:
        now, costs = scenario.start, scenario.costs
        kmh = self._km / self._hours if self._hours else _USUAL_KMH
        driving_per_km = costs.per_km + costs.drive_per_hour / kmh
        loyalty = 1e-3 + _LOYAL * (self._revenue / self._served if self._served else driving_per_km)
        if not scenario.vehicles:
            return Prospects(since=now)
        idle_per_hour = _IDLE_SHARE * self._recent_takings(now) * HOUR / _MEMORY / len(scenario.vehicles)
        replacement = _replacement_price(scenario, idle_per_hour)
        kwh_per_km = fmean(vehicle.kwh_per_km for vehicle in scenario.vehicles)
        if replacement is None or not kwh_per_km:
            return Prospects(since=now, loyalty=loyalty)
        earned_per_km = max(driving_per_km, self._revenue / self._km if self._km else 0.0, 10 * loyalty)
        return Prospects(
            since=now,
            km_per_hour=_DRIVING_SHARE * kmh,
            idle_per_hour=idle_per_hour,
            worth_full=_FULL * replacement,
            worth_empty=_FULL * replacement + _EMPTY * earned_per_km / kwh_per_km,
            loyalty=loyalty,
        )

    def _recent_takings(self, now: Time) -> Money:
        return self._takings * math.exp(min(0.0, self._takings_at - now) / _MEMORY)


def _replacement_price(scenario: Scenario, idle_per_hour: Money) -> Money | None:
    """What a kWh will cost in the coming hours at the best charger, with the time that it takes."""
    now, until = scenario.start, scenario.start + _PRICES_AHEAD
    prices = prices_by_charger(scenario.chargers, scenario.tariffs)
    mean = {}
    for series in set(prices.values()):
        if spans := [(price, ends - since) for since, ends, price in series.spans(now, until) if price is not None]:
            mean[series] = fmean(*zip(*spans, strict=True))
    vehicle_kw = max(vehicle.max_charge_kw or math.inf for vehicle in scenario.vehicles)
    per_hour = scenario.costs.charge_per_hour + idle_per_hour
    all_in = [
        max(0.0, mean[prices[charger.id]]) + per_hour / min(charger.power_kw, vehicle_kw)
        for charger in scenario.chargers
        if prices[charger.id] in mean and charger.plugs != 0
    ]
    return min(all_in, default=None)
