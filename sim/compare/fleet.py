"""A fleet of another size, with the same mix of vehicles."""

from dataclasses import replace
from itertools import count, islice

from dispatcher.files.faults import listed, shown
from dispatcher.model.errors import InputError
from dispatcher.model.scenario import Scenario, Vehicle

_MOST_VEHICLES = 100_000


def with_fleet_of(scenario: Scenario, text: str) -> Scenario:
    """Each fleet holds every smaller one, so that two sizes differ only by the vehicles added."""
    if not text.isdecimal() or not 1 <= float(text) <= _MOST_VEHICLES:
        raise InputError(
            f"{shown(text)} is not a fleet's size. Give a whole number, 1 to {_MOST_VEHICLES:,}."
        )
    if not scenario.vehicles:
        raise InputError("the scenario has no vehicle to copy. Give it one.")
    size, named = int(text), {request.vehicle for request in scenario.requests if request.vehicle}
    if size < len(named):
        raise InputError(f"{size} is too few, as requests name {listed(sorted(named), 5)}. Keep them all.")
    order = _evenly_through(scenario.vehicles)
    kept = {each.id for each in sorted(order, key=lambda each: each.id not in named)[:size]}
    copies = (replace(each, id=f"{each.id}#{number}") for number in count(2) for each in order)
    added = islice((each for each in copies if each.id not in kept), size - len(kept))
    return replace(scenario, vehicles=(*(each for each in scenario.vehicles if each.id in kept), *added))


def _evenly_through(vehicles: tuple[Vehicle, ...]) -> list[Vehicle]:
    """The first, the middle one, those at the quarters and so on: tables tend to be sorted by type."""
    bits = len(vehicles).bit_length()
    fractions = (int(f"{step:0{bits}b}"[::-1], 2) for step in range(2**bits))
    rows = dict.fromkeys(part * len(vehicles) >> bits for part in fractions)
    return [vehicles[row] for row in rows]
