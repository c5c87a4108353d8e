"""Taking out of a rejected plan what says who the riders and drivers are. No planning depends on it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from dispatcher.horizon.standing import Standing
from dispatcher.model.plan import Plan, Route, Stop, Unserved
from dispatcher.model.scenario import Scenario
from dispatcher.model.under_way import UnderWay
from dispatcher.planning.outlook import Outlook

T = TypeVar("T")


def anonymous(made: Standing) -> Standing:
    """Return it without `details`, phone numbers and cards, and with numbers for the ids of requests.

    An office may well use a rider's name as an id.
    """
    numbering = _Numbering(request.id for request in made.scenario.requests)
    return Standing(
        numbering.scenario(made.scenario), numbering.outlook(made.outlook), numbering.plan(made.plan)
    )


class _Numbering:
    def __init__(self, ids: Iterable[str]) -> None:
        """The numbers sort as these ids do, in case the planner breaks a tie by id."""
        self._numbers: dict[str, str] = {}
        for id in sorted(ids):
            self._number(id)

    def scenario(self, scenario: Scenario) -> Scenario:
        return replace(
            scenario,
            vehicles=tuple(replace(each, phone=None, id_tags=()) for each in scenario.vehicles),
            requests=tuple(replace(each, id=self._number(each.id), details={}) for each in scenario.requests),
            warnings=(),
        )

    def outlook(self, outlook: Outlook) -> Outlook:
        duals = outlook.duals
        if duals:
            duals = duals._replace(requests=self._by_number(duals.requests))
        return replace(
            outlook,
            previous={id: self._route(route) for id, route in outlook.previous.items()},
            promised={self._number(id) for id in outlook.promised},
            relied_on={self._number(id) for id in outlook.relied_on},
            others=[self._stop(stop) for stop in outlook.others],
            duals=duals,
            may_be_late=self._by_number(outlook.may_be_late),
            declined=self._by_number(outlook.declined),
            under_way={id: self._under_way(each) for id, each in outlook.under_way.items()},
        )

    def plan(self, plan: Plan) -> Plan:
        """The plan's sentences are dropped, since they name requests."""
        return replace(
            plan,
            routes=tuple(map(self._route, plan.routes)),
            unserved=tuple(Unserved(self._number(why.request), why.reason) for why in plan.unserved),
            shortfalls=tuple(replace(each, detail="") for each in plan.shortfalls),
            warnings=(),
        )

    def _number(self, id: str) -> str:
        return self._numbers.setdefault(id, f"request-{len(self._numbers) + 1:06}")

    def _by_number(self, by_id: Mapping[str, T]) -> dict[str, T]:
        return {self._number(id): value for id, value in by_id.items()}

    def _route(self, route: Route) -> Route:
        return Route(route.vehicle, tuple(map(self._stop, route.stops)))

    def _stop(self, stop: Stop) -> Stop:
        if stop.id is None or stop.kind == "charge":
            return replace(stop, details={})
        return replace(stop, id=self._number(stop.id), details={})

    def _under_way(self, under_way: UnderWay) -> UnderWay:
        aboard = tuple(ride._replace(request=self._number(ride.request)) for ride in under_way.aboard)
        return replace(under_way, aboard=aboard)
