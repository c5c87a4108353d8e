"""Which vehicles cannot serve which requests, whatever the time."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from dispatcher.model.scenario import Request, Vehicle
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.problem.tables import DECLINED, HAS_SET_OUT, LACKS_ROOM, LACKS_SKILL


def obstacles_between(
    requests: Sequence[Request], vehicles: Sequence[Vehicle], outlook: Outlook | None
) -> tuple[list[int], NDArray[np.int8]]:
    """Each request's row, and the rows, by vehicle. Requests with the same needs share one."""
    declined, under_way = (outlook.declined, outlook.under_way) if outlook else ({}, {})
    aboard = {ride.request for each in under_way.values() for ride in each.aboard}
    has_tables = any(vehicle.capacities is not None for vehicle in vehicles)
    numbers: dict[object, int] = {None: 0}
    needs, rows = [], [[0] * len(vehicles)]
    for request in requests:
        decliners, key = declined.get(request.id, ()), None
        is_special = decliners or request.skills or request.loads or request.is_delivery or has_tables
        if is_special and request.id not in aboard:
            key = frozenset(decliners), request.skills, tuple(request.amounts.items()), request.is_delivery
        if key not in numbers:
            numbers[key] = len(rows)
            rows.append([_obstacle(request, each, decliners, each.id in under_way) for each in vehicles])
        needs.append(numbers[key])
    return needs, np.array(rows, np.int8)


def _obstacle(request: Request, vehicle: Vehicle, decliners: Collection[str], has_set_out: bool) -> int:
    if vehicle.id in decliners:
        return DECLINED
    if any(skill not in vehicle.skills for skill in request.skills):
        return LACKS_SKILL
    if any(amount > vehicle.room_for(kind) + 1e-9 for kind, amount in request.amounts.items()):
        return LACKS_ROOM
    return HAS_SET_OUT if request.is_delivery and has_set_out else 0
