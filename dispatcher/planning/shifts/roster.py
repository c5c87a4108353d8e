"""One vehicle's shifts, and its route as far as they are planned."""

import math
from collections import deque
from collections.abc import Iterator

from dispatcher.model.assessment.shortfalls import lacks_end_kwh, starts_under_reserve
from dispatcher.model.plan import Route, Shortfall, Stop, halt, wait_until
from dispatcher.model.records import replace
from dispatcher.model.recurrence import covered_shifts, first_free
from dispatcher.model.scenario import Scenario, Shift, Vehicle
from dispatcher.model.units import Kwh, Time
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.shifts.parking import Stay


class Roster:
    """A vehicle without `shifts` has one, and its route is taken as it comes."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle, outlook: Outlook | None) -> None:
        self.vehicle, self.id, self._is_live = vehicle, vehicle.id, bool(outlook)
        self.free = first_free(scenario, vehicle)
        self.at, self.kwh = vehicle.start, vehicle.initial_kwh
        self.is_away = bool(outlook and vehicle.id in outlook.on_the_road)
        only = Shift(self.free, math.inf if vehicle.shift_end is None else vehicle.shift_end)
        self.shifts = deque(covered_shifts(scenario, vehicle, self.is_away) if vehicle.shifts else [only])
        """Those that are still to be planned."""
        self.is_first = True
        self._stops: list[Stop] = []
        self._shortfalls: list[Shortfall] = []
        self._least_when_due: Kwh = math.inf

    @property
    def stay(self) -> Stay:
        """Until its next shift. It may take no time."""
        return Stay(self.at, self.free, max(self.free, self.shifts[0].start))

    @property
    def is_under_way(self) -> bool:
        return self.is_first and self.shifts[0].start <= self.free

    @property
    def owes_end_kwh(self) -> bool:
        """As its next shift starts. A re-plan may begin between two shifts; a scenario begins before all."""
        return not self.is_first or (self._is_live and not self.is_under_way)

    @property
    def missing_kwh(self) -> Kwh:
        return max(0.0, self.vehicle.end_kwh - min(self._least_when_due, self.kwh))

    def as_parked(self, level: Kwh) -> Vehicle:
        parked = self._from_here(self.free, self.stay.until, self.kwh, level)
        return replace(parked, end=None, breaks=(), max_route_min=None)

    def as_on_shift(self, kwh: Kwh, end_kwh: Kwh) -> Vehicle:
        if not self.vehicle.shifts:
            return self.vehicle
        return self._from_here(self.stay.until, self.shifts[0].end, kwh, end_kwh)

    def park(self, route: Route | None) -> None:
        if route and any(stop.kind == "charge" for stop in route.stops):
            self._append(route)

    def work(self, route: Route | None, shortfalls: list[Shortfall]) -> None:
        """Take `route` for the next shift."""
        if self.owes_end_kwh:
            self._least_when_due = min(self._least_when_due, self.kwh)
        shift, self.is_first = self.shifts.popleft(), False
        self._shortfalls += shortfalls
        if route:
            self._append(route)
            if self.vehicle.shifts and not self.vehicle.end:
                stays_out = self._is_live and not self.vehicle.breaks and self.vehicle.max_route_min is None
                wait_until(self._stops, shift.end if stays_out else -math.inf)
                self._stops.append(halt("end", self.at, self._stops[-1].depart, self.kwh))
            self.is_away = False
        self.free = max(self.free, shift.end, self._stops[-1].depart if self._stops else -math.inf)

    def route(self) -> Route | None:
        return Route(self.id, tuple(self._stops)) if self._stops else None

    def shortfalls(self) -> Iterator[Shortfall]:
        if not self.vehicle.shifts:
            yield from self._shortfalls
            return
        yield from starts_under_reserve(self.vehicle, self.route())
        yield from lacks_end_kwh(self.vehicle, self.vehicle.end_kwh - self.missing_kwh)
        worst = {each.rule: each for each in sorted(self._shortfalls, key=lambda each: each.amount)}
        yield from (worst[rule] for rule in ("shift_end", "end") if rule in worst)

    def _from_here(self, since: Time, until: Time, kwh: Kwh, end_kwh: Kwh) -> Vehicle:
        return replace(
            self.vehicle,
            start=self.at,
            initial_kwh=kwh,
            end_kwh=end_kwh,
            shift_start=since,
            shift_end=until,
            shifts=(),
        )

    def _append(self, route: Route) -> None:
        """It may have been planned from more charge than the vehicle has, if it can do without that."""
        stops = route.stops
        if unbought := stops[0].arrive_kwh - self.kwh:
            stops = tuple(replace(stop, arrive_kwh=stop.arrive_kwh - unbought) for stop in stops)
        if self._stops:
            wait_until(self._stops, stops[0].depart)
        self._stops += stops[1:] if self._stops else stops
        self.at, self.kwh = stops[-1].at, stops[-1].arrive_kwh + stops[-1].charge_kwh
