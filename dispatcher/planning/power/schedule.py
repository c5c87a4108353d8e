"""When each charge plugs in, and its power over time."""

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
"""Of the time left. The rest is for the repair."""


class Charging(NamedTuple):
    begin: Time
    profile: tuple[PowerStep, ...]


Schedule = dict[tuple[int, int], Charging]
"""By vehicle and the number of its stop. A charge that is not in it stays as the charging stage has it."""


def timing_matters(scenario: Scenario) -> bool:
    dispatch = scenario.dispatch
    if not dispatch.looks_ahead or dispatch.method == "mip" or dispatch.as_printed:
        return False
    has_limits = any(site.max_kw is not None or site.peak_price_per_kw for site in scenario.sites)
    return has_limits or any(charger.tariff is not None for charger in scenario.chargers)


def power_schedules(solutions: Sequence[Solution], deadline: float) -> Iterator[tuple[Solution, Schedule]]:
    """The candidates: always one, and no more in a re-plan. `solutions` come best first."""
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
    """The fleet-wide optimum if it is better, then the powers that came in. Both plug in early."""
    slots = slots_of(solution)
    incoming = {(slot.vehicle, slot.number): Charging(slot.opens, slot.profile) for slot in slots}
    worth_it = solution.encoded.problem.rates.change_penalty + 1e-6
    if time.perf_counter() > deadline:
        return [incoming]
    by_price, may_improve = (
        slots_by_price(solution, slots, worth_it, deadline),
        may_gain(solution, slots, worth_it),
    )
    if not by_price and not may_improve:
        return [incoming]
    best, program = [incoming], program_of(solution, slots)
    to_beat = program.incoming_cost - 0.1 * worth_it
    for each in chain([program] if may_improve else [], _with_other_handovers(solution, slots, by_price)):
        cost, profiles = _solved(solution.encoded, each, to_beat, deadline)
        if cost < to_beat:
            found = {
                (span.slot.vehicle, span.slot.number): Charging(span.slot.opens, profile)
                for span, profile in zip(each.spans, profiles, strict=True)
            }
            best, to_beat = [found, incoming], cost
    return best


def _solved(encoded: Encoded, program: Program, to_beat: Money, deadline: float) -> tuple[Money, Profiles]:
    """The cost is infinite if no schedule is found."""
    from dispatcher.planning.power.least_power import followable
    from dispatcher.planning.power.solving import powers_from_scs

    seconds = _SOLVER_SHARE * (deadline - time.perf_counter())
    rough = powers_from_scs(program, seconds) if seconds > 0 else None
    kw = None if rough is None else repaired(program, rough)
    least = [encoded.chargers[span.slot.stop.charger].min_kw for span in program.spans]
    if kw is None:
        return (followable(encoded, program, None, deadline) if any(least) else None) or (math.inf, [])
    profiles = [_profile(program, span, kw) for span in program.spans]
    is_too_low = any(step.kw < own for profile, own in zip(profiles, least, strict=True) for step in profile)
    if is_too_low and program.cost(kw) < to_beat:
        return followable(encoded, program, kw, deadline) or (math.inf, [])
    return program.cost(kw), profiles


def _with_other_handovers(
    solution: Solution, slots: list[Slot], by_price: list[Slot] | None
) -> Iterator[Program]:
    """A queue at full power leaves no slot any time to flatten a peak, or to pause for a dear hour."""
    has_peaks = any(solution.encoded.sites[slot.stop.charger].peak_price_per_kw for slot in slots)
    for others in (
        slots_of(solution, evenly=True) if has_peaks else None,
        by_price,
    ):
        if others and _times(others) != _times(slots) and all(map(_keeps_its_break, others)):
            program = program_of(solution, others)
            if not program.cells["least"].any():  # a charge that has to stay as it is may have lost its plug
                yield program


def _keeps_its_break(slot: Slot) -> bool:
    return not slot.stop.rests or (slot.opens == slot.stop.begin and slot.closes >= slot.stop.done)


def _times(slots: list[Slot]) -> list[tuple[Time, Time]]:
    return [(slot.opens, slot.closes) for slot in slots]


def _profile(program: Program, span: Span, kw: Floats) -> tuple[PowerStep, ...]:
    steps: list[PowerStep] = []
    for cell, power in zip(rows(Cell, program.cells[span.cells]), kw[span.cells].tolist(), strict=True):
        if power * cell.hours < 1e-9:
            continue
        step = PowerStep(cell.since, cell.until, power)
        if not span.is_shared and not cell.slope:  # with the supply to itself, it may as well be done sooner
            step = PowerStep(
                cell.since, min(cell.until, cell.since + power / cell.most * cell.hours * HOUR), cell.most
            )
        goes_on = steps and steps[-1].until == step.since and abs(steps[-1].kw - step.kw) < 1e-9
        steps.append(PowerStep(steps.pop().since, step.until, step.kw) if goes_on else step)
    return tuple(steps)
