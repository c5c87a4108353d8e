"""When each charge plugs in, and its power over time."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dispatcher.model.plan import PowerStep
from dispatcher.model.scenario import Scenario
from dispatcher.model.units import HOUR, Time
from dispatcher.planning.compiled.table import Floats, rows
from dispatcher.planning.power.program import Cell, Program, Span, program_of
from dispatcher.planning.power.repair import repaired
from dispatcher.planning.power.retiming import variants, with_charges_put_off
from dispatcher.planning.power.screening import may_gain
from dispatcher.planning.power.slots import Slot, slots_of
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
    if time.perf_counter() > deadline or not may_gain(solution, slots, worth_it):
        return [incoming]
    from dispatcher.planning.power.solving import powers_from_scs

    best, program = [incoming], program_of(solution, slots)
    to_beat = program.incoming_cost - 0.1 * worth_it
    for each in (program, *_with_plugs_shared_evenly(solution, slots)):
        seconds = _SOLVER_SHARE * (deadline - time.perf_counter())
        rough = powers_from_scs(each, seconds) if seconds > 0 else None
        kw = None if rough is None else repaired(each, rough)
        if kw is not None and each.cost(kw) < to_beat:
            found = {(span.slot.vehicle, span.slot.number): _charging(each, span, kw) for span in each.spans}
            best, to_beat = [found, incoming], each.cost(kw)
    return best


def _with_plugs_shared_evenly(solution: Solution, slots: list[Slot]) -> Iterator[Program]:
    """A queue at full power leaves no slot any time to flatten a peak."""
    if any(solution.encoded.sites[slot.stop.charger].peak_price_per_kw for slot in slots):
        even = slots_of(solution, evenly=True)
        if any(
            (one.opens, one.closes) != (other.opens, other.closes)
            for one, other in zip(slots, even, strict=True)
        ):
            program = program_of(solution, even)
            if not program.cells["least"].any():  # a charge that has to stay as it is may have lost its plug
                yield program


def _charging(program: Program, span: Span, kw: Floats) -> Charging:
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
    return Charging(span.slot.opens, tuple(steps))
