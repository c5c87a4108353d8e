"""How long the rides of a route take, beside their direct drives."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from dispatcher.model.plan import Stop
from dispatcher.model.scenario import Request
from dispatcher.model.series import Traffic
from dispatcher.model.travel import Network
from dispatcher.model.under_way import UnderWay
from dispatcher.model.units import TIME_TOLERANCE, Seconds, Time


class RideTime(NamedTuple):
    request: str
    seconds: Seconds
    direct: Seconds

    @property
    def detour(self) -> Seconds:
        return self.seconds - self.direct if self.seconds > self.direct + TIME_TOLERANCE else 0.0


def direct_drive(network: Network, traffic: Traffic, request: Request, since: Time) -> Seconds:
    return (
        traffic.arrival(since, network.leg(request.pickup, request.dropoff or request.pickup).seconds) - since
    )


def rides_in(
    network: Network,
    traffic: Traffic,
    requests: Mapping[str, Request],
    stops: Sequence[Stop],
    under_way: UnderWay | None = None,
) -> Iterator[RideTime]:
    began = {each.request: each.since for each in under_way.aboard} if under_way else {}
    for before, stop in pairwise(stops):
        if stop.kind not in ("pickup", "dropoff") or not (request := requests[stop.id or ""]).is_ride:
            continue
        if stop.kind == "pickup":
            is_at_door = before.kind in ("pickup", "dropoff") or (
                before.kind == "start" and under_way is not None and under_way.has_set_up
            )
            began[request.id] = stop.begin + request.work_at("pickup", is_at_door and before.at == stop.at)
        elif (since := began.pop(request.id, None)) is not None:
            is_direct = (
                before.kind == "pickup"
                and before.id == stop.id
                and abs(before.depart - since) < TIME_TOLERANCE
            )
            direct = stop.arrive - since if is_direct else direct_drive(network, traffic, request, since)
            yield RideTime(request.id, stop.begin - since, direct)
