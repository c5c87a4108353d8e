"""A peer's routes as a plan for the checker."""

from collections.abc import Iterator, Sequence

from dispatcher.model.place import Place
from dispatcher.model.plan import Plan, Route, Stop, StopKind, Unserved
from dispatcher.model.scenario import Request, Scenario, Vehicle
from dispatcher.model.units import MINUTE, Seconds, Time
from scripts.benchmarks.peers.problem import Routes


def plan_of(scenario: Scenario, routes: Routes) -> Plan:
    """Each stop is made as early as it can be. Nothing is mended: a late route stays late."""
    served = {number for route in routes for number in route}
    return Plan(
        routes=tuple(
            _route(scenario, vehicle, [scenario.requests[number] for number in route])
            for vehicle, route in zip(scenario.vehicles, routes, strict=True)
            if route
        ),
        unserved=tuple(
            Unserved(each.id, "fleet_busy")
            for number, each in enumerate(scenario.requests)
            if number not in served
        ),
    )


def _route(scenario: Scenario, vehicle: Vehicle, requests: Sequence[Request]) -> Route:
    now, kwh = vehicle.shift_start or scenario.start, vehicle.initial_kwh
    stops = [Stop(kind="start", at=vehicle.start, arrive=now, begin=now, depart=now, arrive_kwh=kwh)]
    for kind, id, at, opens, stay in _visits(vehicle, requests):
        leg = scenario.network.leg(stops[-1].at, at)
        arrive, kwh = stops[-1].depart + leg.seconds, kwh - leg.km * vehicle.kwh_per_km
        begin = max(arrive, opens)
        stops.append(
            Stop(
                kind=kind,
                id=id,
                at=at,
                arrive=arrive,
                begin=begin,
                depart=begin + stay,
                arrive_kwh=kwh,
                km=leg.km,
            )
        )
    return Route(vehicle.id, tuple(stops))


def _visits(
    vehicle: Vehicle, requests: Sequence[Request]
) -> Iterator[tuple[StopKind, str | None, Place, Time, Seconds]]:
    for each in requests:
        yield "pickup", each.id, each.pickup, each.pickup_time, each.service_min * MINUTE
        if each.dropoff:
            yield "dropoff", each.id, each.dropoff, each.pickup_time, 0.0
    if vehicle.end:
        yield "end", None, vehicle.end, requests[-1].pickup_time, 0.0
