"""Holding what the search wishes for against the exact rules: plugs, caps, curves and tariffs."""

from collections.abc import Iterator, Mapping

from dispatcher.planning.charging import Wish
from dispatcher.planning.draft import Draft, Score, beats


def granted(draft: Draft, wishes: Mapping[int, Wish]) -> Draft:
    """With each group of changes that really is an improvement."""
    for group in _groups(draft, wishes):
        trial = draft.copy()
        trial.bookings.hold(dict.fromkeys(group, ()))
        for vehicle in group:
            trial.grant(vehicle, wishes[vehicle])
        if beats(_score(trial, group), _score(draft, group)):
            draft = trial
    return draft


def _score(draft: Draft, vehicles: list[int]) -> Score:
    return Score.of([draft.tours[vehicle] for vehicle in vehicles])


def _groups(draft: Draft, wishes: Mapping[int, Wish]) -> Iterator[list[int]]:
    """Vehicles that have passed requests among themselves, each group in the order of their turns."""
    server = {request: vehicle for vehicle in wishes for request in draft.tours[vehicle].order}
    groups = {vehicle: {vehicle} for vehicle in wishes}
    for vehicle, wish in wishes.items():
        for other in {server.get(request, vehicle) for request in wish.order}:
            if other not in groups[vehicle]:
                merged = groups[vehicle] | groups[other]
                groups |= dict.fromkeys(merged, merged)
    turn = {vehicle: place for place, vehicle in enumerate(draft.turns)}
    for vehicle, group in groups.items():
        if vehicle == min(group) and any(wishes[each] != draft.tours[each].wish for each in group):
            yield sorted(group, key=turn.__getitem__)
