"""What the methods here share: where the paper has its chargers, and a tour from given charges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.model.units import HOUR, Kwh
from dispatcher.planning.charging import Tour, TourStop
from dispatcher.planning.compiled.table import NONE, table_of
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.problem.tables import KWH_EPSILON

_NO_RULES_OF_WORK = False, False, 0.0
"""The last columns of a `TourStop`."""


class Link(NamedTuple):
    """A charge if `charger` is one, and then a request or, with NONE, the route's end."""

    charger: int
    kwh: Kwh
    request: int


def tour_of(encoded: Encoded, vehicle_index: int, links: Sequence[Link]) -> Tour:
    """Timed as written, whether or not that keeps the rules."""
    problem, network, places = encoded.problem, encoded.scenario.network, encoded.places
    vehicle, rates, requests, charger_rows = (
        problem.vehicles[vehicle_index : vehicle_index + 1],
        problem.rates,
        problem.requests,
        problem.chargers,
    )
    place, time, kwh, per_km = (vehicle[column].item() for column in ("start", "free", "kwh", "kwh_per_km"))
    order = tuple(link.request for link in links if link.request != NONE)
    cost, stops = float(vehicle["fee"].item() if order else 0.0), []
    for charger, amount, request in links:
        if charger != NONE:
            seconds, km = network.leg(places[place], places[charger_rows["place"][charger]])
            kw = min(charger_rows["kw"][charger], vehicle["top_kw"].item())
            place, begin, kwh = charger_rows["place"][charger], time + seconds, kwh - km * per_km
            time = begin + amount / kw * HOUR
            if amount > KWH_EPSILON or km:
                stops.append(
                    (
                        NONE,
                        charger,
                        place,
                        seconds,
                        km,
                        begin - seconds,
                        begin,
                        begin,
                        time,
                        kwh,
                        kwh + amount,
                        begin,
                        NONE,
                        place,
                        *_NO_RULES_OF_WORK,
                    )
                )
            cost += seconds * rates.drive_second + km * rates.km + (time - begin) * rates.charge_second
            cost, kwh = cost + amount * charger_rows["usual_price"][charger], kwh + amount
        target = vehicle["end"].item() if request == NONE else requests["pickup"][request]
        if target == NONE:
            continue
        seconds, km = network.leg(places[place], places[target])
        begin, kwh = time + seconds, kwh - km * per_km
        arrive, time, level, ride_seconds, ride_km = begin, begin, kwh, 0.0, 0.0
        if request != NONE:
            ride_seconds, ride_km, place = (
                requests["ride_seconds"][request],
                requests["ride_km"][request],
                requests["finish"][request],
            )
            begin = max(begin, requests["earliest"][request])
            time, level = begin + requests["service"][request] + ride_seconds, kwh - ride_km * per_km
            cost -= requests["revenue"][request] + requests["priority"][request]
        times, finish = (arrive - seconds, arrive, begin, time), target if request == NONE else place
        stops.append(
            (request, NONE, target, seconds, km, *times, kwh, level, 0.0, request, finish, *_NO_RULES_OF_WORK)
        )
        cost, kwh = cost + (seconds + ride_seconds) * rates.drive_second + (km + ride_km) * rates.km, level
    return Tour(
        order,
        table_of(TourStop, stops),
        max(0.0, vehicle["final_kwh"].item() - kwh),
        cost,
        out_of_reach=False,
    )


def chargers_at_requests(encoded: Encoded) -> list[int]:
    """By request: the most powerful charger at the place where it ends, or NONE."""
    problem, leg, places = encoded.problem, encoded.scenario.network.leg, encoded.places
    by_power: list[int] = np.argsort(-problem.chargers["kw"], kind="stable").tolist()
    return [
        next((each for each in by_power if not leg(places[finish], encoded.chargers[each].at).km), NONE)
        for finish in problem.requests["finish"].tolist()
    ]
