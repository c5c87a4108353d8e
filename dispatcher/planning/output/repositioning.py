"""Repositioning: sending idle vehicles to wait nearer to where requests have been coming from."""

import math
from dataclasses import replace

import numpy as np

from dispatcher.model.plan import Route, halt, wait_until
from dispatcher.model.series import Traffic
from dispatcher.model.units import MINUTE
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.outlook import LOOK_AHEAD
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.problem.travel import legs


class Repositioning:
    """A move pays by what it saves the next request, and by the fares that nobody was near enough for."""

    def __init__(self, encoded: Encoded, traffic: Traffic) -> None:
        self._encoded, self._traffic, spots = encoded, traffic, encoded.demand
        seconds, kms = legs(encoded.problem.metric, spots.repeat(len(spots)), np.tile(spots, len(spots)))
        self._seconds, self._kms = (each.reshape(len(spots), -1).mean(axis=1) for each in (seconds, kms))

    def instead_of(self, route: Route | None, number: int) -> Route | None:
        """`route` itself, unless it is no more than the way home and a move pays."""
        encoded, vehicle = self._encoded, self._encoded.scenario.vehicles[number]
        home = route.stops[-1] if route else None
        fee = encoded.problem.vehicles["fee"][number]
        if vehicle.breaks or vehicle.max_route_min is not None:  # a move would count as work
            return route
        if fee or (route and (len(route.stops) > 2 or route.stops[-1].kind != "end")):
            return route
        start, end, free, closes, final = (
            encoded.problem.vehicles[name][number].item()
            for name in ("start", "end", "free", "closes", "final_kwh")
        )
        if free > encoded.scenario.start + MINUTE or (end != NONE and not home):
            return route
        metric, rates, spots = encoded.problem.metric, encoded.rates_of(number), encoded.demand
        seconds, kms = legs(metric, start, spots)
        back_seconds, back_kms = legs(metric, spots, end) if home else np.zeros((2, len(spots)))
        left = vehicle.initial_kwh - kms * vehicle.kwh_per_km
        needed = final + LOOK_AHEAD.spare_share * vehicle.battery_kwh + back_kms * vehicle.kwh_per_km
        if encoded.chargers:
            needed += encoded.problem.reach_km[end if home else spots] * vehicle.kwh_per_km

        assert encoded.outlook
        saved, per_km = seconds.mean() - self._seconds, rates.km + rates.worth_full * vehicle.kwh_per_km
        gain = saved * (rates.drive_second + rates.idle_second) + (kms.mean() - self._kms) * rates.km
        gain *= min(1.0, encoded.outlook.future_value.scarcity)
        gain += (
            LOOK_AHEAD.missed_fares_won
            * encoded.outlook.future_value.missed_fare
            * saved
            / max(1.0, seconds.mean())
        )
        gain -= seconds * rates.drive_second + kms * per_km + rates.change_penalty
        best = int(np.argmax(np.where(left >= needed, gain, -math.inf)))
        arrive = self._traffic.arrival(free, seconds[best].item())
        leave = self._traffic.arrival(home.arrive, -back_seconds[best].item()) if home else closes
        if (
            gain[best] <= 0
            or left[best] < needed[best]
            or arrive + LOOK_AHEAD.least_time_left > min(leave, encoded.scenario.end or math.inf)
        ):
            return route
        there = halt("via", encoded.places[spots[best]], arrive, left[best].item(), kms[best].item())
        stops = [halt("start", vehicle.start, free, vehicle.initial_kwh), there]
        if home:
            wait_until(stops, leave)
            km = back_kms[best].item()
            stops.append(replace(home, arrive_kwh=there.arrive_kwh - km * vehicle.kwh_per_km, km=km))
        return Route(vehicle.id, tuple(stops))
