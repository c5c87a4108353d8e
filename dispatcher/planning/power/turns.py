"""From mean powers to ones that chargers can run at: a cell under its `min_kw` gets more, for less time.

Between two moments at which any cell of a site begins or ends, such cells take turns, by McNaughton's
wrap-around rule. Each keeps its energy, and so its cost.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from dispatcher.model.plan import PowerStep
from dispatcher.model.power import energy_between, power_bands, power_profile
from dispatcher.model.scenario import Site
from dispatcher.model.units import HOUR, Kw, Kwh, Time
from dispatcher.planning.compiled.table import Floats, rows
from dispatcher.planning.power.program import Cell, Program, Span
from dispatcher.planning.problem.encoding import Encoded
from dispatcher.planning.problem.tables import KWH_EPSILON

_ROUNDING: Kw = 2e-7
_BISECTIONS = 20

Interval = tuple[Time, Time]
Profiles = list[tuple[PowerStep, ...]]
"""By span."""


class Load(NamedTuple):
    """A cell, during one interval."""

    span: int
    cell: int
    mean: Kw
    least: Kw
    most: Kw

    @property
    def is_too_low(self) -> bool:
        return self.mean < self.least - _ROUNDING


class Turns(NamedTuple):
    profiles: Profiles | None
    """None if a cap leaves no room for them."""
    misfits: dict[int, Kw]
    """The cells whose turns pass a cap or raise a peak, each with the least power that it can run at."""


class _Turn(NamedTuple):
    span: int
    begins: float
    ends: float
    """Both as shares of the interval."""
    kw: Kw


def take_turns(encoded: Encoded, program: Program, kw: Floats) -> Turns:
    cells, powers = rows(Cell, program.cells), kw.tolist()
    groups: dict[Site | int, list[int]] = defaultdict(list)
    for number, span in enumerate(program.spans):
        groups[encoded.sites[span.slot.stop.charger] if span.is_shared else number].append(number)
    steps: list[list[PowerStep]] = [[] for _ in program.spans]
    misfits: dict[int, Kw] = {}
    fits = True
    for site, spans in groups.items():
        loads = _loads(encoded, program, spans, cells, powers)
        limit, cap = _limits(site, loads) if isinstance(site, Site) else (math.inf, math.inf)
        for present in [each for each in loads.values() if _turns(each, limit) is None]:
            misfits |= {load.cell: load.least for load in present if load.is_too_low}
            limit = _lowest_limit(present, limit, cap)
        fits = fits and _lay_out(loads, limit, steps)
    profiles = [
        _as_drawn(encoded, span, own, float(kw[span.cells] @ program.cells["gain"][span.cells]))
        for span, own in zip(program.spans, steps, strict=True)
    ]
    whole = [profile for profile in profiles if profile is not None]
    return Turns(whole if fits and len(whole) == len(profiles) else None, misfits)


def _loads(
    encoded: Encoded, program: Program, spans: list[int], cells: Sequence[Cell], kw: list[Kw]
) -> dict[Interval, list[Load]]:
    """In order of time."""
    used = {
        span: [
            cell
            for cell in range(program.spans[span].cells.start, program.spans[span].cells.stop)
            if kw[cell] * cells[cell].hours > 1e-9
        ]
        for span in spans
    }
    edges = sorted({time for own in used.values() for n in own for time in (cells[n].since, cells[n].until)})
    position = {time: number for number, time in enumerate(edges)}
    loads: dict[Interval, list[Load]] = {interval: [] for interval in pairwise(edges)}
    for span, own in used.items():
        slot = program.spans[span].slot
        stored = slot.stop.kwh  # exact with a curve, since no energy then moves between stops
        vehicle, charger = encoded.scenario.vehicles[slot.vehicle], encoded.chargers[slot.stop.charger]
        for number in own:
            cell = cells[number]
            for since, until in pairwise(edges[position[cell.since] : position[cell.until] + 1]):
                mean, least, most = kw[number], min(charger.min_kw, cell.most), cell.most
                level = stored + mean * charger.efficiency * (until - since) / HOUR
                if vehicle.charge_curve and charger.min_kw and not cell.least:  # else it stays as it is
                    accepted = [
                        each / charger.efficiency for each in _accepted(encoded, slot.vehicle, stored, level)
                    ]
                    least, most = min(charger.min_kw, max(accepted)), min(charger.power_kw, *accepted)
                    if most < least:  # the battery sets the pace, so the turn is as long as that takes
                        allowed = [PowerStep(0.0, math.inf, least)]
                        drawn = power_profile(vehicle, charger.efficiency, allowed, stored, level)
                        mean, most = (
                            least * min(1.0, drawn[-1].until / (until - since) if drawn else 0.0),
                            least,
                        )
                loads[since, until].append(Load(span, number, mean, least, max(most, mean)))
                stored = level
    return loads


def _accepted(encoded: Encoded, vehicle: int, low: Kwh, high: Kwh) -> Iterator[Kw]:
    """By the battery, on its way from `low` to `high`."""
    bands = power_bands(encoded.scenario.vehicles[vehicle])
    for band in bands:
        if band.up_to > low + KWH_EPSILON or band is bands[-1]:
            yield band.kw
            if band.up_to >= high - KWH_EPSILON:
                return


def _limits(site: Site, loads: dict[Interval, list[Load]]) -> tuple[Kw, Kw]:
    """The load that costs nothing more, and the most that is allowed."""
    cap = math.inf if site.max_kw is None else site.max_kw
    peak = max((sum(load.mean for load in present) for present in loads.values()), default=0.0)
    return min(cap, max(peak, site.peak_kw)) if site.peak_price_per_kw else cap, cap


def _lowest_limit(loads: list[Load], low: Kw, cap: Kw) -> Kw:
    """From `low` up, at which the turns fit; or else the cap."""
    if _turns(loads, low) is not None:
        return low
    high = min(cap, sum(max(load.mean, load.least) for load in loads))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if _turns(loads, middle) is None else (low, middle)
    return high


def _turns(loads: list[Load], limit: Kw) -> tuple[dict[Load, Kw], int] | None:
    """Who takes turns and at what power, and how many of them draw at once. The others draw steadily.

    If those that are too low do not fit by themselves, the smallest of the others join them.
    """
    by_need = sorted(loads, key=lambda load: (not load.is_too_low, load.mean))
    for count in range(sum(load.is_too_low for load in loads), len(loads) + 1):
        group, room = by_need[:count], limit + _ROUNDING - sum(load.mean for load in by_need[count:])
        if not group:
            return ({}, 0) if room >= 0 else None
        gentlest = {load: max(load.mean, load.least) for load in group}
        if sum(gentlest.values()) <= room:
            return gentlest, count
        for at_once in range(min(count, int(room / max(_ROUNDING, *(load.least for load in group)))), 0, -1):
            for total in (room - _ROUNDING, room):
                powers = {load: min(load.most, max(load.least, total / at_once)) for load in group}
                shares = [load.mean / kw for load, kw in powers.items()]
                if max(shares) <= 1 and sum(shares) <= at_once:
                    return powers, at_once
    return None


def _lay_out(loads: dict[Interval, list[Load]], limit: Kw, steps: list[list[PowerStep]]) -> bool:
    """Adds to `steps`, and returns whether all fits. A turn adjoins its vehicle's last or next if it can."""
    for ((since, until), present), following in zip(loads.items(), [*loads.values(), []][1:], strict=True):
        if (found := _turns(present, limit)) is None:
            return False
        powers, at_once = found
        goes_on = {load.span for load in following}
        running = {load.span for load in present if steps[load.span] and steps[load.span][-1].until == since}
        order = sorted(powers, key=lambda load: (load.span not in running, load.span in goes_on))
        turns = [_Turn(load.span, 0.0, 1.0, load.mean) for load in present if load not in powers]
        for queue in [[load] for load in order] if at_once == len(order) else [order]:
            lanes, shares = 1 if len(queue) == 1 else at_once, [load.mean / powers[load] for load in queue]
            position = 0.0
            for number, load in enumerate(queue):
                if load.span in goes_on and load.span not in running:
                    position = max(position, lanes - sum(shares[number:]))
                turns += _wrapped(_Turn(load.span, position, position + shares[number], powers[load]))
                position += shares[number]
        for span, begins, ends, kw in sorted(turns):
            first, last = (until if at > 1 - 1e-9 else since + at * (until - since) for at in (begins, ends))
            if last > first:
                steps[span].append(PowerStep(first, last, kw))
    return True


def _wrapped(turn: _Turn) -> list[_Turn]:
    """What passes the interval's end goes to its beginning, in the next lane."""
    lane = math.floor(turn.begins)
    begins, ends = turn.begins - lane, turn.ends - lane
    rest = [turn._replace(begins=0.0, ends=min(begins, ends - 1))] if ends > 1 + 1e-9 else []
    return [*rest, turn._replace(begins=begins, ends=min(1.0, ends))]


def _as_drawn(
    encoded: Encoded, span: Span, steps: list[PowerStep], gain: Kwh
) -> tuple[PowerStep, ...] | None:
    """With like steps joined, and under the curve. None if that does not give the `gain`."""
    vehicle, charger = encoded.scenario.vehicles[span.slot.vehicle], encoded.chargers[span.slot.stop.charger]
    if vehicle.charge_curve and charger.min_kw:
        kwh = span.slot.stop.kwh
        steps = list(power_profile(vehicle, charger.efficiency, steps, kwh, kwh + gain))
    joined: list[PowerStep] = []
    for step in steps:
        if joined and joined[-1].until == step.since and abs(joined[-1].kw - step.kw) < 2 * _ROUNDING:
            step = PowerStep(joined[-1].since, step.until, min(joined.pop().kw, step.kw))
        joined.append(step)
    is_whole = abs(charger.efficiency * energy_between(joined) - gain) < 10 * KWH_EPSILON
    return tuple(joined) if is_whole else None
