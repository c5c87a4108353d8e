"""Sending idle vehicles to wait nearer to where requests have been coming from."""

import os

import numpy as np

from dispatcher.model.itinerary import halt
from dispatcher.model.plan import Route
from dispatcher.model.series import Traffic
from dispatcher.planning.encoding import Encoded
from dispatcher.planning.kernels.table import NONE
from dispatcher.planning.kernels.travel import legs

_TRUST = float(os.environ.get("MOVE", 0))


def move_to_wait(encoded: Encoded, traffic: Traffic, number: int) -> Route | None:
    """For a vehicle with nothing to do: a move, if its next job is likely to save more than that costs."""
    problem, vehicle, rates = encoded.problem, encoded.scenario.vehicles[number], encoded.problem.rates
    start, end, free, closes, final, fee = (
        problem.vehicles[name][number] for name in ("start", "end", "free", "closes", "final_kwh", "fee")
    )
    if end != NONE or fee or not len(encoded.demand) or free > encoded.scenario.start + 120:
        return None
    seconds, kms = legs(problem.metric, start, encoded.demand)
    left = vehicle.initial_kwh - kms * vehicle.kwh_per_km
    gain = _TRUST * (problem.remoteness[start] - problem.remoteness[encoded.demand]) - rates.loyalty
    gain -= seconds * rates.drive_second + kms * (rates.km + rates.worth_full * vehicle.kwh_per_km)
    gain[left < max(final, vehicle.reserve_kwh + 0.2 * vehicle.battery_kwh)] = 0.0
    if encoded.chargers:
        gain[left < vehicle.reserve_kwh + problem.reach_km[encoded.demand] * vehicle.kwh_per_km] = 0.0
    best = int(np.argmax(gain))
    arrive = traffic.arrival(float(free), float(seconds[best]))
    if gain[best] <= 0 or arrive > closes:
        return None
    there = halt("via", encoded.places[encoded.demand[best]], arrive, float(left[best]), float(kms[best]))
    return Route(vehicle.id, (halt("start", vehicle.start, float(free), vehicle.initial_kwh), there))
