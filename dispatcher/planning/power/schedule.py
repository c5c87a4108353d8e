"""When each charge plugs in, and its power over time."""

import time
from itertools import groupby
from typing import NamedTuple

import numpy as np

from dispatcher.model.plan import PowerStep
from dispatcher.model.scenario import Scenario
from dispatcher.model.units import HOUR, Money, Time
from dispatcher.planning.draft import Draft
from dispatcher.planning.kernels.table import Floats, rows
from dispatcher.planning.power.program import Cell, Program, Span, program_of
from dispatcher.planning.power.repair import repaired
from dispatcher.planning.power.slots import slots_of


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
    """The fleet-wide optimum if that is better, then the powers that came in. Both plug in as early as they can."""
    slots = slots_of(draft)
    incoming = {(slot.vehicle, slot.number): Charging(slot.opens, slot.profile) for slot in slots}
    if not slots or time.perf_counter() > deadline:
        return [incoming]
    program = program_of(draft, slots)
    to_beat = program.incoming_cost - draft.encoded.problem.rates.loyalty - 1e-6
    if _cost_if_alone(program) < to_beat:
        from dispatcher.planning.power.solving import powers_from_scs

        rough = powers_from_scs(program, 0.6 * (deadline - time.perf_counter()))
        kw = None if rough is None else repaired(program, rough)
        if __import__("os").environ.get("V"):
            print("repair", kw is not None and program.cost(kw), to_beat, _cost_if_alone(program))
        if kw is not None and program.cost(kw) < to_beat:
            return [
                {
                    (span.slot.vehicle, span.slot.number): _charging(program, span, kw)
                    for span in program.spans
                },
                incoming,
            ]
    return [incoming]


def _cost_if_alone(program: Program) -> Money:
    """A bound: each vehicle in its cheapest cells, whatever others do. It often shows that nothing can be gained."""
    cells, marks, total = program.cells, program.marks, 0.0
    for _, group in groupby(program.spans, key=lambda span: span.slot.vehicle):
        spans = list(group)
        own, last = slice(spans[0].cells.start, spans[-1].cells.stop), spans[-1].mark
        per_kwh = cells["cost"][own] / cells["gain"][own] - marks["reward"][last]
        order = np.argsort(per_kwh)
        sizes = (cells["most"][own] * cells["gain"][own])[order]
        amount = np.clip(sizes[per_kwh[order] < 0].sum(), marks["least"][last], marks["most"][last])
        total += per_kwh[order] @ np.diff(np.minimum(amount, sizes.cumsum()), prepend=0.0)
    return total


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
