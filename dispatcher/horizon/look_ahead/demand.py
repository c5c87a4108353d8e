"""Putting a worth on charge, time and position, from nothing but what has been booked so far."""

import math
from dataclasses import dataclass, field, replace
from statistics import fmean, median
from typing import Self

from dispatcher.horizon.look_ahead.overnight import lowest_price
from dispatcher.horizon.look_ahead.past_days import PastDays
from dispatcher.model.place import Place
from dispatcher.model.plan import Plan, Totals, Unserved
from dispatcher.model.recurrence import shift_at
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.series import prices_by_charger
from dispatcher.model.units import DAY, HOUR, MINUTE, Money, Seconds, Time
from dispatcher.network.beeline import beeline
from dispatcher.planning.outlook import LOOK_AHEAD, FutureValue

_LOW = 1 / 3
"""Under this share of its charge, a vehicle tops up for work that nothing foretells, even at a dear hour."""
_WORTH_WAITING = 0.1
"""A price must fall by this share within a day, for the present hours to count as dear."""


@dataclass(frozen=True)
class Loss:
    """A fare that another vehicle in use might have earned, less the cost of its ride."""

    time: Time
    fare: Money
    at: Place


@dataclass(frozen=True)
class DemandHistory:
    # Summed over all plans so far; only their ratios are used.
    km: float = 0.0
    hours: float = 0.0
    revenue: Money = 0.0
    served: float = 0.0
    takings: Money = 0.0
    """These are the fleet's takings as they stood at `takings_at`. They fade with time."""
    takings_at: Time = 0.0
    pickups: tuple[Place, ...] = ()
    in_view: frozenset[str] = frozenset()
    missed_fare: Money = 0.0
    losses: tuple[Loss, ...] = ()
    """These fares were lost since a vehicle last paid its usage fee."""
    notices: tuple[Seconds, ...] = ()
    """Each of the latest requests came into view this long before its pickup."""
    refused_share: float = 0.0
    """This share of the latest requests found every vehicle busy."""
    past_days: PastDays = field(default_factory=PastDays)

    @property
    def usual_drive(self) -> Seconds:
        """The mean driving time for one request, including the way to its pickup."""
        return HOUR * self.hours / self.served if self.served else 0.0

    def after_plan(self, scenario: Scenario, plan: Plan, is_first: bool) -> Self:
        totals = plan.totals if plan.totals and plan.totals.served else Totals()
        new = [request for request in scenario.requests if request.id not in self.in_view]
        on_map = [request for request in new if not scenario.network.off_map(request.pickup)]
        # What the first plan has in view may have been known for days.
        notices = [] if is_first else [max(0.0, request.due - scenario.start) for request in new]
        too_late = {why.request for why in plan.unserved if why.reason == "too_late"}
        missed = self.missed_fare
        for request in new:
            lost = max(0.0, request.revenue) if request.id in too_late else 0.0
            missed += (lost - missed) / LOOK_AHEAD.misses_memory
        return replace(
            self,
            km=self.km + totals.km,
            hours=self.hours + totals.drive_hours,
            revenue=self.revenue + max(0.0, totals.revenue),
            served=self.served + totals.served,
            pickups=(*self.pickups, *(each.pickup for each in on_map))[-LOOK_AHEAD.most_pickups :],
            past_days=self.past_days.after(on_map, scenario.start, scenario.timezone),
            missed_fare=missed,
            notices=(*self.notices, *notices)[-LOOK_AHEAD.most_notices :],
            in_view=frozenset(request.id for request in scenario.requests),
        )

    def after_fare(self, time: Time, fare: Money, pays_a_fee: bool) -> Self:
        takings = self._recent_takings(time) + max(0.0, fare)
        return replace(
            self,
            takings=takings,
            takings_at=max(time, self.takings_at),
            refused_share=self._refused_share_after(False),
            losses=() if pays_a_fee else self.losses,
        )

    def after_loss(self, scenario: Scenario, request: Request, why: Unserved, time: Time) -> Self:
        if why.reason not in ("unprofitable", "fleet_busy"):
            return self
        seconds, km = beeline(scenario.network, request.pickup, request.dropoff or request.pickup)
        fare = request.revenue - seconds * scenario.costs.drive_per_hour / HOUR - km * scenario.costs.per_km
        losses = (*self.losses, Loss(time, max(0.0, fare), request.pickup))
        refused_share = self._refused_share_after(why.reason == "fleet_busy")
        return replace(self, losses=losses[-LOOK_AHEAD.most_losses :], refused_share=refused_share)

    def likely_takings(self, now: Time, until: Time) -> Money:
        """Estimate what one more vehicle would earn from now `until` then.

        That is taken to be what was lost for want of a vehicle in as long a time before now.
        """
        since = now - min(until - now, LOOK_AHEAD.losses_memory)
        return sum(loss.fare for loss in self.losses if loss.time > since)

    def future_value(self, scenario: Scenario) -> FutureValue:
        """Put a worth on charge, time and position. docs/internals/horizon.md explains each term."""
        costs = scenario.costs
        vehicles = scenario.vehicles
        if not vehicles:
            return FutureValue()
        kmh = self.km / self.hours if self.km and self.hours else LOOK_AHEAD.usual_kmh
        driving_per_km = costs.per_km + costs.drive_per_hour / kmh
        usual_fare = self.revenue / self.served if self.served else driving_per_km
        change_penalty = 1e-3 + LOOK_AHEAD.change_share * usual_fare
        idle_per_hour = (
            LOOK_AHEAD.idle_share
            * self._recent_takings(scenario.start)
            * HOUR
            / LOOK_AHEAD.takings_memory
            / len(vehicles)
        )
        if scenario.end is not None and scenario.start >= scenario.end:
            idle_per_hour = 0.0
        kwh_per_km = fmean(vehicle.kwh_per_km for vehicle in vehicles)
        price = _replacement_price(scenario, idle_per_hour)
        in_view = LOOK_AHEAD.short_notice * scenario.dispatch.horizon_min * MINUTE - scenario.dispatch.step_s
        short = [each for each in self.notices if each < in_view]
        worth_full = worth_empty = 0.0
        if price is not None and kwh_per_km:
            earned_per_km = max(
                self.revenue / self.km if self.km else 0.0, 3 * driving_per_km, 10 * change_penalty
            )
            worth_full = LOOK_AHEAD.full_share * price
            worth_empty = price + LOOK_AHEAD.empty_share * earned_per_km / kwh_per_km
            if not short and (saving := _saved_by_waiting(scenario)):
                # All work has been booked in good time, so only a low battery is topped up at a dear hour.
                worth_full = min(worth_full, price - saving)
                worth_empty = price + (price - worth_full) * _LOW / (1 - _LOW)
        unbooked = len(short) / max(LOOK_AHEAD.fewest_pickups, len(self.notices))
        # Early in the day, the fares that are booked say more than those that have been taken.
        booked = sum(max(0.0, each.revenue) for each in scenario.requests if each.due < scenario.start + HOUR)
        gap_per_hour = max(idle_per_hour, LOOK_AHEAD.idle_share * booked / len(vehicles))
        displaced_hours = min(LOOK_AHEAD.most_displaced, LOOK_AHEAD.displaced_share * self.refused_share)
        return FutureValue(
            notice=max(LOOK_AHEAD.shortest_notice, LOOK_AHEAD.notice_share * median(short or [0.0])),
            displaced_per_hour=unbooked * displaced_hours * idle_per_hour,
            hailed_share=fmean([each < LOOK_AHEAD.hail_notice for each in short] or [0.0]),
            gap_per_hour=unbooked * LOOK_AHEAD.gap_share * gap_per_hour,
            demand=self._likely_pickups(scenario),
            km_per_hour=LOOK_AHEAD.driving_share * kmh,
            idle_per_hour=idle_per_hour,
            scarcity=LOOK_AHEAD.scarcity_when_idle
            + (LOOK_AHEAD.scarcity_when_busy - LOOK_AHEAD.scarcity_when_idle) * _busy_share(scenario),
            missed_fare=self.missed_fare,
            worth_full=worth_full,
            worth_empty=worth_empty,
            change_penalty=change_penalty,
        )

    def _likely_pickups(self, scenario: Scenario) -> tuple[Place, ...]:
        """Return the pickups that this hour had on past days, filled up with the latest ones.

        Places from past days are tested against the map, which may have changed since.
        """
        usual = self.past_days.usual_pickups(scenario.start + LOOK_AHEAD.past_days_lead, scenario.timezone)
        pickups = (*self.pickups, *(each for each in usual if not scenario.network.off_map(each)))
        return pickups[-LOOK_AHEAD.most_pickups :] if len(pickups) >= LOOK_AHEAD.fewest_pickups else ()

    def _refused_share_after(self, is_refused: bool) -> float:
        return self.refused_share + (is_refused - self.refused_share) / LOOK_AHEAD.refusals_memory

    def _recent_takings(self, now: Time) -> Money:
        return self.takings * math.exp(min(0.0, self.takings_at - now) / LOOK_AHEAD.takings_memory)


def _busy_share(scenario: Scenario) -> float:
    """Return the share of the vehicles at work that are not free now."""
    now = scenario.start
    at_work = (
        each for each in scenario.vehicles if not each.shifts or shift_at(each, now, scenario.timezone)
    )
    free = [each.shift_start or now for each in at_work if (each.shift_end or math.inf) > now]
    return fmean([time > now + MINUTE for time in free if time < now + HOUR] or [0.0])


def _saved_by_waiting(scenario: Scenario) -> Money:
    """Return how much less a kWh costs at the next day's cheapest time than now, or 0 if that is little."""
    now = scenario.start
    present = lowest_price(scenario, now, now + MINUTE)
    saving = present - max(0.0, lowest_price(scenario, now, now + DAY))
    return saving if _WORTH_WAITING * abs(present) < saving < math.inf else 0.0


def _replacement_price(scenario: Scenario, idle_per_hour: Money) -> Money | None:
    """Return what a kWh will cost in the coming hours at the best charger, counting the time to charge it."""
    now = scenario.start
    until = now + LOOK_AHEAD.prices_ahead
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
