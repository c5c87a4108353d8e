"""The routing LP's dual values, kept from tick to tick: what each start and each ride's end is worth."""

import numpy as np

from dispatcher.planning.encoding import Encoded
from dispatcher.planning.kernels.table import Floats
from dispatcher.planning.outlook import Duals

_MOST_NEW = 0.25
"""Of the requests. With more, the old values mislead."""


def by_id(encoded: Encoded, prices: Floats) -> Duals:
    vehicles, worths = encoded.scenario.vehicles, (prices - prices.min()).tolist()
    return Duals(
        {vehicle.id: worth for vehicle, worth in zip(vehicles, worths, strict=False)},
        {request.id: worth for request, worth in zip(encoded.requests, worths[len(vehicles) :], strict=True)},
    )


def carried_over(encoded: Encoded, free: Floats) -> Floats | None:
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
