"""When each charge plugs in, and its power over time."""

import time
from typing import NamedTuple

from dispatcher.model.plan import PowerStep
from dispatcher.model.scenario import Scenario
from dispatcher.model.units import HOUR, Time
from dispatcher.planning.draft import Draft
from dispatcher.planning.kernels.table import Floats, rows
from dispatcher.planning.power.program import Cell, Program, Span, program_of
from dispatcher.planning.power.repair import repaired
from dispatcher.planning.power.screening import may_gain
from dispatcher.planning.power.slots import slots_of

_SOLVER_SHARE = 0.6
"""Of the time left. The rest is for the repair."""


class Charging(NamedTuple):
    begin: Time
    profile: tuple[PowerStep, ...]


Schedule = dict[tuple[int, int], Charging]
"""By vehicle and the number of its call. A charge that is not in it stays as the charging stage has it."""


def timing_matters(scenario: Scenario) -> bool:
    dispatch = scenario.dispatch
    if dispatch.method in ("nearest", "mip") or dispatch.as_printed:
        return False
    has_limits = any(site.max_kw is not None or site.peak_price_per_kw for site in scenario.sites)
    return has_limits or any(charger.tariff is not None for charger in scenario.chargers)


def schedules_for(draft: Draft, deadline: float) -> list[Schedule]:
    """The fleet-wide optimum if it is better, then the powers that came in. Both plug in early."""
    slots = slots_of(draft)
    incoming = {(slot.vehicle, slot.number): Charging(slot.opens, slot.profile) for slot in slots}
    worth_it = draft.encoded.problem.rates.loyalty + 1e-6
    if time.perf_counter() > deadline or not may_gain(draft, slots, worth_it):
        return [incoming]
    from dispatcher.planning.power.solving import powers_from_scs

    program = program_of(draft, slots)
    rough = powers_from_scs(program, _SOLVER_SHARE * (deadline - time.perf_counter()))
    kw = None if rough is None else repaired(program, rough)
    if kw is None or program.cost(kw) > program.incoming_cost - 0.1 * worth_it:
        return [incoming]
    best = {(span.slot.vehicle, span.slot.number): _charging(program, span, kw) for span in program.spans}
    return [best, incoming]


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
