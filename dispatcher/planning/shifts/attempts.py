"""Attempts at a plan for vehicles with several shifts, of which the best is kept.

The first attempt lets each round take whatever pays. The others hold work or charge back for later rounds.
"""

import math
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import dropwhile
from typing import NamedTuple, get_args

from dispatcher.model.assessment.time_off import naming_time_off
from dispatcher.model.errors import InputError
from dispatcher.model.plan import Reason, Stop, lateness_in
from dispatcher.model.scenario import Request, Scenario
from dispatcher.model.units import KWH_TOLERANCE, Money, Seconds
from dispatcher.planning.methods import Budget
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.pipeline import Planned
from dispatcher.planning.shifts.overview import overview_of
from dispatcher.planning.shifts.parking import SAME_PLACE
from dispatcher.planning.shifts.purchases import Outlet, targets_for_stays, targets_with_shifts
from dispatcher.planning.shifts.rounds import OutOfTimeError, Rounds, Sketch
from dispatcher.planning.shifts.setting import Intent, Setting, share_of
from dispatcher.planning.shifts.turns import charge_to_keep

# These are shares of the time that is left.
_FIRST_SHARE_WITH_CHOICES = 0.35
_ATTEMPT_SHARE = 0.9
_OVERVIEW_SHARE = 0.4
_PURCHASES_SHARE = 0.3
_SKETCH_SHARES = 0.3, 0.75
"""Where vehicles charge, a sketch gets a share between these two, according to the number of rounds."""
_TIME_FOR_A_STAY: Seconds = 0.01
_WRITING_UP: Seconds = 1e-4
"""This is kept back from the time limit for each request and shift, to join the routes and check them."""

_SMALL = 40
"""Up to this many requests and shifts together, single changes to the best attempt are tried too."""
_WORK_FOR_CHANGES = 300
"""The number of those changes is at most this, divided by the number of requests and shifts."""
_LEAST_GAIN: Money = 1e-3
_NOTICEABLY_LATER: Seconds = 1.0
_WANT_OF_MEANS: tuple[Reason, ...] = ("fleet_busy", "too_heavy", "out_of_range")
"""A request that was left out for one of these reasons might be served if other work made way."""


def plan_shifts(scenario: Scenario, outlook: Outlook | None, budget: Budget) -> Planned:
    dispatch = scenario.dispatch
    if dispatch.method == "mip" or dispatch.as_printed:
        vehicle = next(each for each in scenario.vehicles if each.shifts)
        method = "--as-printed" if dispatch.as_printed else "mip"
        rule = "absences" if vehicle.absences else "shifts"
        raise InputError(
            f"{method} does not model: {rule} (vehicle {vehicle.id}). "
            "Give shift_start and shift_end instead, or use --method ilp as it comes."
        )
    attempts = _Attempts(Setting(scenario, outlook), budget)
    if dispatch.looks_ahead:
        with suppress(OutOfTimeError):
            attempts.improve()
    return _with_time_off_named(attempts.best.planned, scenario)


def _with_time_off_named(planned: Planned, scenario: Scenario) -> Planned:
    if not any(vehicle.absences or vehicle.closed for vehicle in scenario.vehicles):
        return planned
    requests = {request.id: request for request in scenario.requests}
    unserved = (naming_time_off(scenario, requests[why.request], why) for why in planned.plan.unserved)
    return planned._replace(plan=replace(planned.plan, unserved=tuple(unserved)))


class _Attempt(NamedTuple):
    intent: Intent
    sketch: Sketch
    served_in: dict[str, int]
    planned: Planned


class _Attempts:
    def __init__(self, setting: Setting, budget: Budget) -> None:
        self._setting = setting
        self._rota = setting.rota
        self._is_live = bool(setting.outlook)
        self._promised = setting.outlook.promised if setting.outlook else ()
        self._size = len(self._rota.requests) + sum(map(len, self._rota.shifts.values()))
        budget = budget._replace(deadline=budget.deadline - _WRITING_UP * self._size)
        self._budget = budget
        self._stays_took: Seconds = 0.0
        share = _ATTEMPT_SHARE
        if self._is_live or not setting.scenario.dispatch.looks_ahead:
            share = 1.0
        elif self._rota.has_choices() or self._size <= _SMALL:
            share = _FIRST_SHARE_WITH_CHOICES
        began = time.perf_counter()
        self.best = self._attempt(Intent(), share_of(budget, share), give_up_at=math.inf)
        self._first_took = time.perf_counter() - began
        self._tried = [Intent()]
        if self._size <= _SMALL:  # No single attempt should use up the time that many could share.
            self._budget = budget._replace(uses_it_all=False)

    def improve(self) -> None:
        if not self._is_live:
            self._try_charging_on_shift(self.best)
        self._try_ending_as_before()
        self._try_an_overview()
        self._try_priorities_first()
        if self._is_live:
            return
        if strays := self._strays():
            self._try(replace(self.best.intent, going_home=strays))
        if self._size <= _SMALL and self._setting.scenario.dispatch.method == "auto":
            self._try_single_changes()

    def _attempt(self, intent: Intent, budget: Budget, give_up_at: float) -> _Attempt:
        """Sketch the routes and add the stays.

        If a vehicle counted on a stay for its `end_kwh` in vain, all is planned again without its doing so.
        If that happens a second time, no vehicle counts on a stay.
        """
        setting = self._setting
        while True:
            sketch = Rounds(setting, intent, give_up_at).sketch(share_of(budget, self._sketch_share(budget)))
            targets = {}
            if setting.scenario.dispatch.looks_ahead:
                deadline = share_of(budget, _PURCHASES_SHARE).deadline
                targets = targets_for_stays(setting.scenario, setting.parking, sketch.turns, deadline)
            rounds = Rounds(setting, intent, give_up_at)
            began = time.perf_counter()
            planned = rounds.complete(sketch, targets, budget)
            self._stays_took = time.perf_counter() - began
            let_down = rounds.let_down()
            if not let_down:
                return _Attempt(intent, sketch, rounds.outcome.served_in, planned)
            if intent.self_reliant:
                let_down = frozenset(self._rota.shifts)
            intent = replace(intent, self_reliant=let_down)

    def _has_time_for(self, seconds: Seconds) -> bool:
        return time.perf_counter() + seconds < self._budget.deadline

    def _sketch_share(self, budget: Budget) -> float:
        if not self._setting.parking.chargers:
            return 1.0
        least, most = _SKETCH_SHARES
        left = max(_TIME_FOR_A_STAY, budget.deadline - time.perf_counter())
        return min(most, max(least, 1 - _TIME_FOR_A_STAY * len(self._rota.rounds) / left))

    def _try(self, intent: Intent) -> bool:
        """Make an attempt unless it has been made, and tell whether it is the best so far."""
        intent = replace(intent, self_reliant=frozenset())
        if intent in self._tried:
            return False
        self._tried.append(intent)
        before = self.best
        attempt = self._attempt(intent, share_of(self._budget, _ATTEMPT_SHARE), self._budget.deadline)
        self._keep_if_better(attempt)
        if not self._is_live and (self._size <= _SMALL or self.best is attempt):
            self._try_charging_on_shift(attempt)
        return self.best is not before

    def _try_charging_on_shift(self, attempt: _Attempt) -> None:
        """Move purchases from the stays into the hours of the shifts, where those are cheaper."""
        setting = self._setting
        for outlet in get_args(Outlet):
            if not self._has_time_for(self._stays_took):
                return
            budget = share_of(self._budget, _OVERVIEW_SHARE)
            deadline = share_of(budget, _PURCHASES_SHARE).deadline
            turns = attempt.sketch.turns
            if targets := targets_with_shifts(setting.scenario, setting.parking, turns, outlet, deadline):
                rounds = Rounds(setting, attempt.intent, self._budget.deadline)
                planned = rounds.complete(attempt.sketch, targets, budget)
                self._keep_if_better(attempt._replace(served_in=rounds.outcome.served_in, planned=planned))

    def _try_ending_as_before(self) -> None:
        """Have a vehicle end its shifts as in the last plan, if a later shift now loses or delays a promise.

        Each shift is planned for itself, so it may end too far from that promise, or with too little charge.
        """
        if not (outlook := self._setting.outlook):
            return
        late = lateness_in(self.best.planned.plan)

        def is_harmed(was: Stop) -> bool:
            if was.kind not in ("pickup", "dropoff") or not was.id or was.id not in self._promised:
                return False
            return was.id not in self.best.served_in or late.get(was.id, 0.0) > was.late_s + _NOTICEABLY_LATER

        vehicles = frozenset(
            id
            for id, route in outlook.previous.items()
            if any(map(is_harmed, dropwhile(lambda stop: stop.kind != "end", route.stops)))
        )
        if vehicles:
            self._try(replace(self.best.intent, ends_as_before=vehicles))

    def _try_an_overview(self) -> None:
        """Hold each request back for the round that serves it when all shifts are planned at once."""
        served_in = self.best.served_in
        crowded_out = self._crowded_out()
        could_wait = any(self._rota.rounds_for[id][-1] > number for id, number in served_in.items())
        lacks_charge = any(why.reason == "out_of_range" for why in self.best.planned.plan.unserved)
        if self._is_live:
            is_worth_it = could_wait and bool(crowded_out)
        else:
            is_worth_it = could_wait or lacks_charge or self._size <= _SMALL
        if is_worth_it:
            self._follow_an_overview(self._rota.requests)

    def _follow_an_overview(self, requests: list[Request]) -> None:
        if not self._has_time_for(self._first_took):
            return
        rounds_for = self._rota.rounds_for
        firsts = [numbers[0] for numbers in rounds_for.values() if numbers]
        if not firsts or len(self._rota.rounds) == 1:
            return
        # Work that waits needs at most about as many rounds again as the best attempt uses.
        last_round = 2 * max([*firsts, *self.best.served_in.values()]) + 3
        requests = [each for each in requests if rounds_for[each.id]]
        budget = share_of(self._budget, _OVERVIEW_SHARE)
        overview = overview_of(self._setting, self.best.sketch, requests, last_round, budget)
        if self._is_live and not any(each.id in overview.served_in for each in self._crowded_out()):
            return
        not_before = {id: number for id, number in overview.served_in.items() if number > rounds_for[id][0]}
        going_home = frozenset[str]()
        if not self._is_live:
            going_home = self._strays() & {id for id, _ in overview.working}
        self._try(Intent(not_before=not_before, keeps=overview.keeps))
        self._try(Intent(not_before=not_before))
        self._try(Intent(not_before=not_before, keeps=overview.keeps, going_home=going_home))

    def _try_priorities_first(self) -> None:
        """If work that must be done is left out, sketch such work alone, and make way for what that serves.

        The other work first leaves the charge that it needs. If that is not enough, the other work waits.
        """
        candidates = self._rota.requests
        if self._is_live:  # A promise may also be out of reach because of where other work ends.
            crowded_out = {each.id for each in self._crowded_out()}
            candidates = [each for each in candidates if each.id in crowded_out or each.id in self._promised]
        left_out = [
            each.id
            for each in candidates
            if self._has_priority(each) and each.id not in self.best.served_in
            if any(number > 0 for number in self._rota.rounds_for[each.id])
        ]
        optional = [each.id for each in self._rota.requests if not self._has_priority(each)]
        if not left_out or self.best.served_in.keys().isdisjoint(optional):
            return
        intent = self.best.intent
        never = dict.fromkeys(optional, len(self._rota.rounds))
        alone = replace(intent, not_before={**intent.not_before, **never}, keeps={})
        rounds = Rounds(self._setting, alone, self._budget.deadline)
        sketch = rounds.sketch(share_of(self._budget, _OVERVIEW_SHARE))
        served_in = rounds.outcome.served_in
        if self._priorities(served_in) <= self._priorities(self.best.served_in):
            return
        intent = replace(intent, keeps=charge_to_keep(self._setting.parking, sketch.turns))
        self._try(intent)
        if self._priorities(served_in) > self._priorities(self.best.served_in):
            last = max(served_in.get(id, 0) for id in left_out)
            self._try(replace(intent, not_before={**intent.not_before, **dict.fromkeys(optional, last)}))

    def _try_single_changes(self) -> None:
        """Keep making the first change that helps, until none does or the work allowed is done."""
        most = len(self._tried) + _WORK_FOR_CHANGES // self._size
        while any(self._try(intent) for intent in self._changes() if len(self._tried) < most):
            pass

    def _changes(self) -> Iterator[Intent]:
        """Yield the best intent with one vehicle sent home or not, or with some work put off by a round."""
        intent, sketch, served_in, _ = self.best
        if not sketch.turns and all(each.start == each.end for each in self._setting.scenario.vehicles):
            return  # The shifts do not depend on each other, so the overview has left nothing to find.
        for id in sorted(self._strays()):
            yield replace(intent, going_home=intent.going_home ^ {id})
        groups = [[id] for id in served_in]
        for number in sorted(set(served_in.values())):
            groups.append([id for id, own in served_in.items() if own == number])
        for group in groups:
            put_off = {id: served_in[id] + 1 for id in group}
            yield replace(intent, not_before={**intent.not_before, **put_off})

    def _strays(self) -> frozenset[str]:
        """Return the vehicles with several shifts that start away from their end place."""
        network = self._setting.scenario.network
        return frozenset(
            each.id
            for each in self._setting.scenario.vehicles
            if each.end and len(self._rota.shifts[each.id]) > 1
            if network.leg(each.start, each.end).km > SAME_PLACE
        )

    def _crowded_out(self) -> list[Request]:
        ids = {why.request for why in self.best.planned.plan.unserved if why.reason in _WANT_OF_MEANS}
        return [each for each in self._rota.requests if each.id in ids]

    def _has_priority(self, request: Request) -> bool:
        return request.required or request.id in self._promised

    def _keep_if_better(self, attempt: _Attempt) -> None:
        if self._beats(attempt, self.best):
            self.best = attempt

    def _beats(self, new: _Attempt, old: _Attempt) -> bool:
        """Compare by shortfalls, then by promises, priorities and required requests, lateness and money.

        A re-plan puts work off only so as to serve more. If it did so to save driving, a parcel could be
        put off again every day.
        """
        shortfalls = _shortfalls(new.planned), _shortfalls(old.planned)
        if _has_more(*shortfalls) or not new.planned.out_of_reach <= old.planned.out_of_reach:
            return False
        if _has_more(*reversed(shortfalls)) and not self._is_live:
            return True
        if self._priorities(new.served_in) != self._priorities(old.served_in):
            return self._priorities(new.served_in) > self._priorities(old.served_in)
        late, was_late = (sum(lateness_in(each.planned.plan).values()) for each in (new, old))
        if abs(late - was_late) > _NOTICEABLY_LATER:
            return late < was_late
        if self._is_live and len(new.served_in) <= len(old.served_in):
            return False
        return (new.planned.plan.objective or 0.0) < (old.planned.plan.objective or 0.0) - _LEAST_GAIN

    def _priorities(self, served: Collection[str]) -> tuple[int, int, int]:
        """Count the promises that are served, add up the priorities, and count the required requests."""
        promises = sum(id in served for id in self._promised)
        required = [each for each in self._rota.requests if each.required and each.id in served]
        count_of = self._setting.scenario.dispatch.count_of
        priorities = sum(each.priority * count_of(each) for each in required)
        return promises, priorities, sum(map(count_of, required))


def _shortfalls(planned: Planned) -> dict[tuple[str, str], float]:
    return {(each.vehicle, each.rule): each.amount for each in planned.plan.shortfalls}


def _has_more(shortfalls: dict[tuple[str, str], float], others: dict[tuple[str, str], float]) -> bool:
    """Tell whether any vehicle falls further short of a rule than it does in `others`."""
    return any(
        key not in others or amount > others[key] + KWH_TOLERANCE / 2 for key, amount in shortfalls.items()
    )
