"""Decides when each charge plugs in, and its power over time."""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from dispatcher.model.plan import PowerStep
from dispatcher.model.scenario import Scenario
from dispatcher.model.units import HOUR, Money, Time
from dispatcher.planning.compiled.table import Floats, rows
from dispatcher.planning.power.handover import slots_by_price
from dispatcher.planning.power.program import Cell, Program, Span, program_of
from dispatcher.planning.power.repair import repaired
from dispatcher.planning.power.retiming import variants, with_charges_put_off
from dispatcher.planning.power.screening import may_gain
from dispatcher.planning.power.slots import Slot, slots_of
from dispatcher.planning.power.turns import Profiles
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.solution import Solution

_SOLVER_SHARE = 0.6
"""The solver gets this share of the time that is left, and the repair gets the rest."""


class Charging(NamedTuple):
    begin: Time
    profile: tuple[PowerStep, ...]


Schedule = dict[tuple[int, int], Charging]
"""The keys are a vehicle and the number of its stop. A charge with no entry stays as it was planned."""


def timing_matters(scenario: Scenario) -> bool:
    """Tell whether the method schedules power, and a tariff, cap or demand charge makes that worthwhile."""
    dispatch = scenario.dispatch
    if not dispatch.looks_ahead or dispatch.method == "mip" or dispatch.as_printed:
        return False
    has_limits = any(site.max_kw is not None or site.peak_price_per_kw for site in scenario.sites)
    return has_limits or any(charger.tariff is not None for charger in scenario.chargers)


def power_schedules(solutions: Sequence[Solution], deadline: float) -> Iterator[tuple[Solution, Schedule]]:
    """Yield candidate solutions with their schedules: at least one, and exactly one in a re-plan.

    The `solutions` must come best first.
    """
    encoded = solutions[0].encoded
    if not timing_matters(encoded.scenario):
        yield solutions[0], {}
    elif encoded.outlook:
        solution = with_charges_put_off(solutions[0])
        yield solution, schedules_for(solution, deadline)[0]
    else:
        for number, solution in enumerate(variants(solutions)):
            if number and time.perf_counter() > deadline:
                return
            yield from ((solution, schedule) for schedule in schedules_for(solution, deadline))


def schedules_for(solution: Solution, deadline: float) -> list[Schedule]:
    """Return the fleet's cheapest schedule, if it is better than the planned powers, and then those.

    In both, vehicles plug in as early as they can.
    """
    slots = slots_of(solution)
    incoming = {(slot.vehicle, slot.number): Charging(slot.opens, slot.profile) for slot in slots}
    # Another schedule changes every charge, so it has to gain enough for each.
    worth_it = solution.encoded.problem.rates.change_penalty * max(1, len(slots)) + 1e-6
    if time.perf_counter() > deadline:
        return [incoming]
    by_price = slots_by_price(solution, slots, worth_it, deadline)
    may_improve = may_gain(solution, slots, worth_it)
    if not by_price and not may_improve:
        return [incoming]
    best = [incoming]
    program = program_of(solution, slots)
    to_beat = program.incoming_cost - 0.1 * worth_it
    programs = _with_other_handovers(solution, slots, by_price)
    if may_improve:
        programs = chain([program], programs)
    for each in programs:
        cost, profiles = _solved(solution.encoded, each, to_beat, deadline)
        if cost < to_beat:
            found = {
                (span.slot.vehicle, span.slot.number): Charging(span.slot.opens, profile)
                for span, profile in zip(each.spans, profiles, strict=True)
            }
            best = [found, incoming]
            to_beat = cost
    return best


def _solved(encoded: Encoded, program: Program, to_beat: Money, deadline: float) -> tuple[Money, Profiles]:
    """Solve the program, and return its cost and profiles. The cost is infinite if no schedule is found."""
    from dispatcher.planning.power.least_power import followable
    from dispatcher.planning.power.solving import powers_from_scs

    seconds = _SOLVER_SHARE * (deadline - time.perf_counter())
    kw = None
    if seconds > 0 and (rough := powers_from_scs(program, seconds)) is not None:
        kw = repaired(program, rough)
    least = [encoded.chargers[span.slot.stop.charger].min_kw for span in program.spans]
    if kw is None:
        if not any(least):
            return math.inf, []
        return followable(encoded, program, None, deadline) or (math.inf, [])
    profiles = [_profile(program, span, kw) for span in program.spans]
    is_too_low = any(step.kw < own for profile, own in zip(profiles, least, strict=True) for step in profile)
    if is_too_low and program.cost(kw) < to_beat:
        return followable(encoded, program, kw, deadline) or (math.inf, [])
    return program.cost(kw), profiles


def _with_other_handovers(
    solution: Solution, slots: list[Slot], by_price: list[Slot] | None
) -> Iterator[Program]:
    """Yield the program again for other ways to share the plugs' time.

    In a queue at full power, no charge has the time to flatten a peak or to pause for a dear hour.
    """
    has_peaks = any(solution.encoded.sites[slot.stop.charger].peak_price_per_kw for slot in slots)
    evenly = slots_of(solution, evenly=True) if has_peaks else None
    for others in (evenly, by_price):
        if others and _times(others) != _times(slots) and all(map(_keeps_its_break, others)):
            program = program_of(solution, others)
            if not program.cells["least"].any():  # a charge that has to stay as it is may have lost its plug
                yield program


def _keeps_its_break(slot: Slot) -> bool:
    return not slot.stop.rests or (slot.opens == slot.stop.begin and slot.closes >= slot.stop.done)


def _times(slots: list[Slot]) -> list[tuple[Time, Time]]:
    return [(slot.opens, slot.closes) for slot in slots]


def _profile(program: Program, span: Span, kw: Floats) -> tuple[PowerStep, ...]:
    """Turn the powers of a slot's cells into as few steps as possible."""
    steps: list[PowerStep] = []
    for cell, power in zip(rows(Cell, program.cells[span.cells]), kw[span.cells].tolist(), strict=True):
        if power * cell.hours < 1e-9:
            continue
        step = PowerStep(cell.since, cell.until, power)
        if not span.is_shared and not cell.slope:  # with the supply to itself, it may as well be done sooner
            step = PowerStep(
                cell.since, min(cell.until, cell.since + power / cell.most * cell.hours * HOUR), cell.most
            )
        if steps and steps[-1].until == step.since and abs(steps[-1].kw - step.kw) < 1e-9:
            steps[-1] = PowerStep(steps[-1].since, step.until, step.kw)
        else:
            steps.append(step)
    return tuple(steps)
