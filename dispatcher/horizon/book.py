"""The open requests, and what has been said and promised about each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from dispatcher.model.clock import time_of_day
from dispatcher.model.events import Alert
from dispatcher.model.plan import Plan, Unserved
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.units import MINUTE, Time
from dispatcher.planning.encoding import last_chance
from dispatcher.planning.reasons import ruled_out


@dataclass(frozen=True, slots=True)
class Entry:
    request: Request
    planned_for: Time | None = None
    promised: bool = False
    why_not: Unserved | None = None


class Book:
    def __init__(self) -> None:
        self._entries: dict[str, Entry] = {}

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, request: Request) -> None:
        self._entries.setdefault(request.id, Entry(request))

    def remove(self, id: str) -> Request | None:
        entry = self._entries.pop(id, None)
        return entry.request if entry else None

    def due_by(self, time: Time) -> tuple[Request, ...]:
        return tuple(entry.request for entry in self._entries.values() if entry.request.pickup_time <= time)

    def promise(self, scenario: Scenario, now: Time) -> frozenset[str]:
        """Promise each pickup that is planned soon. Returns all that are promised."""
        soon = now + scenario.dispatch.promise_min * MINUTE
        for id, entry in self._entries.items():
            if not entry.promised and entry.planned_for is not None and entry.planned_for <= soon:
                self._entries[id] = replace(entry, promised=True)
        return frozenset(id for id, entry in self._entries.items() if entry.promised)

    def close_expired(self, scenario: Scenario, now: Time) -> Iterator[Unserved | Alert]:
        for id, entry in list(self._entries.items()):
            if (latest := last_chance(scenario, entry.request)) >= now:
                continue
            del self._entries[id]
            by = time_of_day(latest, scenario.timezone)
            if entry.planned_for is not None:
                detail = f"Its vehicle did not get there by {by}. Offer a later pickup."
                yield Unserved(id, "missed", detail)
                if entry.promised:
                    yield Alert("promise_broken", f"{id} was promised. {detail}", request=id)
            else:
                unplanned = Unserved(
                    id, "too_late", f"Its window closed at {by}, before a plan could take it in. Widen it."
                )
                yield entry.why_not or ruled_out(scenario, entry.request) or unplanned

    def record(self, plan: Plan) -> Iterator[Alert]:
        for route in plan.routes:
            for stop in route.stops:
                if stop.kind == "pickup" and stop.id is not None:
                    was = self._entries[stop.id]
                    self._entries[stop.id] = Entry(was.request, stop.begin, was.promised)
        for why in plan.unserved:
            id, was = why.request, self._entries[why.request]
            if was.promised:
                yield Alert(
                    "promise_broken",
                    f"{id} was promised, but has become impossible. {why.detail}",
                    request=id,
                )
                why = Unserved(id, "missed", f"It was promised, but became impossible. {why.detail}")
            elif was.request.required and not was.why_not:
                yield Alert(
                    "required_unserved", f"{id} is required, but is not served. {why.detail}", request=id
                )
            self._entries[id] = Entry(was.request, why_not=_more_telling(was.why_not, why))


def _more_telling(earlier: Unserved | None, later: Unserved) -> Unserved:
    """Whatever waits long enough is too late in the end: keep the reason that made it wait."""
    chosen = later.reason in ("fleet_busy", "unprofitable")
    return later if earlier is None or (chosen and earlier.reason != "missed") else earlier
