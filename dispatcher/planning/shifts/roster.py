"""One vehicle's shifts, and its route as far as they are planned."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from dispatcher.model.assessment.shortfalls import lacks_end_kwh, starts_under_reserve
from dispatcher.model.plan import Route, Shortfall, Stop, halt, wait_until
from dispatcher.model.records import replace
from dispatcher.model.recurrence import first_free
from dispatcher.model.scenario import Scenario, Shift, Vehicle
from dispatcher.model.time_off import absence_during
from dispatcher.model.units import Kwh, Time
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.shifts.parking import Stay


class Roster:
    """Follows a vehicle from round to round: where it is, when it is free, and what charge it holds.

    A vehicle without `shifts` has a single shift, and its route is taken just as the pipeline gives it.
    """

    def __init__(
        self,
        scenario: Scenario,
        vehicle: Vehicle,
        shifts: Iterable[Shift],
        outlook: Outlook | None,
        *,
        ends_as_before: bool = False,
    ) -> None:
        self.vehicle = vehicle
        self.id = vehicle.id
        self.free = first_free(scenario, vehicle)
        self.at = vehicle.start
        self.kwh = vehicle.initial_kwh
        self.is_away = bool(outlook and vehicle.id in outlook.on_the_road)
        self.shifts = deque(shifts)
        """The shifts that are still to be planned."""
        self.is_first = True
        self._is_live = bool(outlook)
        self._has_paid = bool(outlook and vehicle.id in outlook.fee_paid)
        """The usage fee of the shift that was planned last, or that is under way, has been paid."""
        former = outlook.previous.get(vehicle.id) if outlook and ends_as_before else None
        self._former_ends = [stop for stop in former.stops if stop.kind == "end"] if former else []
        self._stops: list[Stop] = []
        self._shortfalls: list[Shortfall] = []
        self._least_when_due: Kwh = math.inf

    @property
    def stay(self) -> Stay:
        """The time until its next shift, at the place where it stands."""
        return Stay.of(self.vehicle, self.at, self.free, self._starts)

    @property
    def _starts(self) -> Time:
        return max(self.free, self.shifts[0].start)

    @property
    def is_under_way(self) -> bool:
        """Whether its next shift has begun by the time at which the vehicle is first free."""
        return self.is_first and self.shifts[0].start <= self.free

    @property
    def former_end(self) -> Stop | None:
        """The stop at which the last plan ended its next shift, if it has to end as before."""
        shift = self.shifts[0]
        return next((stop for stop in self._former_ends if shift.start < stop.begin <= shift.end), None)

    @property
    def is_parked_now(self) -> bool:
        """Whether its next stay begins as soon as the vehicle is first free."""
        return self.is_first and self.stay.since <= self.free

    @property
    def owes_end_kwh(self) -> bool:
        """Whether `end_kwh` is due as its next shift starts.

        A scenario begins before all its shifts, so nothing is due at the first. A re-plan may begin
        between two shifts, and then it is. Nothing is due as a shift resumes after an absence.
        """
        if self.shifts[0].resumes:
            return False
        return not self.is_first or (self._is_live and not self.is_under_way)

    @property
    def owed_kwh(self) -> Kwh:
        """The level that is due as its next shift starts."""
        return self.vehicle.end_kwh if self.owes_end_kwh else 0.0

    @property
    def next_owed(self) -> Time:
        """The time at which `end_kwh` is due after its next shift."""
        later = (shift.start for shift in islice(self.shifts, 1, None) if not shift.resumes)
        return next(later, self.shifts[-1].end)

    @property
    def missing_kwh(self) -> Kwh:
        """The most by which it has fallen short of `end_kwh` when that was due."""
        return max(0.0, self.vehicle.end_kwh - min(self._least_when_due, self.kwh))

    def as_parked(self, level: Kwh) -> Vehicle:
        """Return a vehicle whose only shift is the next stay, and which must end that with `level`."""
        stay = self.stay
        parked = self._from_here(stay.since, stay.until, self.kwh, level)
        return replace(parked, end=None, breaks=(), max_route_min=None)

    def as_on_shift(self, kwh: Kwh, end_kwh: Kwh) -> Vehicle:
        """Return a vehicle whose only shift is the next one, which it starts with `kwh`."""
        if not self.vehicle.shifts:
            return self.vehicle
        shift = self.shifts[0]
        vehicle = self._from_here(self._starts, shift.end, kwh, end_kwh)
        if not vehicle.end and (former := self.former_end):
            vehicle = replace(vehicle, end=former.at)
        if shift.resumes and self._has_paid:
            vehicle = replace(vehicle, usage_fee=0.0)
        if self._is_live and self._is_cut_off(shift):
            vehicle = replace(vehicle, shift_end=None)  # It would stay on call until then, whatever the day.
        return vehicle

    def park(self, route: Route | None) -> None:
        """Take `route` for the next stay."""
        if route and any(stop.kind == "charge" for stop in route.stops):
            self._append(route)

    def work(self, route: Route | None, shortfalls: list[Shortfall]) -> None:
        """Take `route` for the next shift."""
        if self.owes_end_kwh:
            self._least_when_due = min(self._least_when_due, self.kwh)
        if not self.shifts[0].resumes and not self.is_under_way:
            self._has_paid = False
        if route and any(stop.kind in ("pickup", "dropoff") for stop in route.stops):
            self._has_paid = True
        shift = self.shifts.popleft()
        self.is_first = False
        self._shortfalls += shortfalls
        if route:
            self._append(route)
            if self.vehicle.shifts and not self.vehicle.end:
                self._end_where_it_is(shift)
            self.is_away = False
        self.free = max(self.free, shift.end)
        if self._stops:
            self.free = max(self.free, self._stops[-1].depart)

    def route(self) -> Route | None:
        return Route(self.id, tuple(self._stops)) if self._stops else None

    def shortfalls(self) -> Iterator[Shortfall]:
        """Yield the shortfalls of the whole route. Of those that several shifts have, the worst counts."""
        if not self.vehicle.shifts:
            yield from self._shortfalls
            return
        yield from starts_under_reserve(self.vehicle, self.route())
        yield from lacks_end_kwh(self.vehicle, self.vehicle.end_kwh - self.missing_kwh)
        worst = {each.rule: each for each in sorted(self._shortfalls, key=lambda each: each.amount)}
        yield from (worst[rule] for rule in ("shift_end", "end", "max_km", "max_drive_min") if rule in worst)

    def _is_cut_off(self, shift: Shift) -> bool:
        """Return whether a shift ends only because a plan has to, and neither by a rule nor by an absence."""
        has_no_end = shift.is_implied and self.vehicle.shift_end is None
        return has_no_end and not absence_during(self.vehicle, shift.end, shift.end)

    def _end_where_it_is(self, shift: Shift) -> None:
        """Close the shift of a vehicle that has no end place.

        In a re-plan it stays on call until the shift is over, unless that would count against a rule of work.
        """
        if self._stops[-1].kind == "end":  # It has been sent to its `former_end`.
            return
        if self._is_live and not self.vehicle.breaks and self.vehicle.max_route_min is None:
            wait_until(self._stops, shift.end)
        self._stops.append(halt("end", self.at, self._stops[-1].depart, self.kwh))

    def _from_here(self, since: Time, until: Time, kwh: Kwh, end_kwh: Kwh) -> Vehicle:
        return replace(
            self.vehicle,
            start=self.at,
            initial_kwh=kwh,
            end_kwh=end_kwh,
            shift_start=since,
            shift_end=until,
            shifts=(),
            absences=(),
            closed=(),
        )

    def _append(self, route: Route) -> None:
        """Add a route, with its levels corrected if it was planned from more charge than it needs and has."""
        stops = route.stops
        if unbought := stops[0].arrive_kwh - self.kwh:
            stops = tuple(replace(stop, arrive_kwh=stop.arrive_kwh - unbought) for stop in stops)
        if self._stops:
            wait_until(self._stops, stops[0].depart)
            self._stops += stops[1:]
        else:
            self._stops += stops
        self.at = stops[-1].at
        self.kwh = stops[-1].depart_kwh
