"""Every id is known, no vehicle has two routes, and every request is listed exactly once."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from dispatcher.model.check.verdict import Violation
from dispatcher.model.check.world import World
from dispatcher.model.plan import Plan


def check_roll_call(world: World, plan: Plan) -> Iterator[Violation]:
    yield from _vehicles(world, plan)
    yield from _stop_ids(world, plan)
    yield from _requests(world, plan)


def _vehicles(world: World, plan: Plan) -> Iterator[Violation]:
    for vehicle, routes in Counter(route.vehicle for route in plan.routes).items():
        if vehicle not in world.vehicles:
            message = f"Vehicle {vehicle} has a route, but is not in the scenario."
            yield Violation("unknown_id", message, vehicle)
        elif routes > 1:
            yield Violation("duplicate_route", f"Vehicle {vehicle} has {routes} routes.", vehicle)
    for shortfall in plan.shortfalls:
        if shortfall.vehicle not in world.vehicles:
            message = f"Vehicle {shortfall.vehicle} has a shortfall, but is not in the scenario."
            yield Violation("unknown_id", message, shortfall.vehicle)


def _stop_ids(world: World, plan: Plan) -> Iterator[Violation]:
    for route in plan.routes:
        for number, stop in enumerate(route.stops):
            if stop.kind == "charge" and stop.id not in world.chargers:
                noun, request = "charger", None
            elif stop.kind in ("pickup", "dropoff") and stop.id not in world.requests:
                noun, request = "request", stop.id
            else:
                continue
            named = f"no {noun}" if stop.id is None else f"{noun} {stop.id}, which is not in the scenario"
            message = f"Vehicle {route.vehicle} has a {stop.kind} that names {named}."
            yield Violation("unknown_id", message, route.vehicle, number, request)


def _requests(world: World, plan: Plan) -> Iterator[Violation]:
    listings: defaultdict[str | None, list[str]] = defaultdict(list)
    for route in plan.routes:
        for stop in route.stops:
            if world.serves(stop):
                listings[stop.id].append(f"in the route of {route.vehicle}")
    for unserved in plan.unserved:
        listings[unserved.request].append("as unserved")
        if unserved.request not in world.requests:
            message = f"Request {unserved.request} is listed as unserved, but is not in the scenario."
            yield Violation("unknown_id", message, request=unserved.request)
    for request in world.requests:
        found = listings[request]
        if not found:
            message = f"Request {request} is neither picked up nor listed as unserved."
            yield Violation("missing_request", message, request=request)
        elif len(found) > 1:
            message = f"Request {request} appears {len(found)} times: {' and '.join(found)}."
            yield Violation("duplicate_request", message, request=request)
