"""Means and spreads, and whether the best setting can be told from the others."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, stdev
from typing import NamedTuple

from scipy.special import stdtrit

from sim.compare.axes import Setting, label
from sim.compare.figures import FIGURES, Figures

_RISK = 0.05
_ROUNDING = 1e-6


class Spread(NamedTuple):
    mean: float
    sd: float | None
    """None with one run."""
    min: float
    max: float


class Gap(NamedTuple):
    """How much worse than the best, on the days that both have."""

    mean: float
    margin: float | None
    """Half of its confidence interval; None with one day."""

    @property
    def is_clear(self) -> bool:
        return self.margin is not None and self.mean - self.margin > _ROUNDING

    @property
    def is_nil(self) -> bool:
        return abs(self.mean) + (self.margin or 0.0) <= _ROUNDING


@dataclass(frozen=True, eq=False)
class Row:
    setting: Setting
    runs: Mapping[int, Figures]
    """By seed, as is the next."""
    failures: Mapping[int, str]

    def values(self, figure: str) -> list[float]:
        return [run[figure] for run in self.runs.values()]

    def mean(self, figure: str) -> float:
        return fmean(self.values(figure))

    def spread(self, figure: str) -> Spread:
        values = self.values(figure)
        return Spread(fmean(values), stdev(values) if len(values) > 1 else None, min(values), max(values))


@dataclass(frozen=True)
class Ranking:
    rows: Sequence[Row]
    by: str
    best: Row | None
    """None if every run failed."""
    gaps: Mapping[Row, Gap]
    """Of each other row that shares a day with it."""

    @cached_property
    def constants(self) -> Setting:
        """What all rows have in common."""
        first = self.rows[0].setting
        return {
            key: text for key, text in first.items() if all(row.setting[key] == text for row in self.rows)
        }

    def name(self, row: Row) -> str:
        return label({key: text for key, text in row.setting.items() if key not in self.constants})


def rank(rows: Sequence[Row], by: str) -> Ranking:
    sign = 1 if FIGURES[by].more_is_better else -1
    # A row that lacks a run may lack a bad day, so it cannot win against one that has them all.
    best = max(
        (row for row in rows if row.runs), key=lambda row: (len(row.runs), sign * row.mean(by)), default=None
    )
    if best is None:
        return Ranking(rows, by, None, {})
    gaps = {}
    for row in rows:
        behind = [
            sign * (best.runs[seed][by] - run[by]) for seed, run in row.runs.items() if seed in best.runs
        ]
        if behind and row is not best:
            gaps[row] = Gap(fmean(behind), _margin(behind, len(rows) - 1))
    return Ranking(rows, by, best, gaps)


def _margin(differences: Sequence[float], rivals: int) -> float | None:
    """A paired t interval. The rivals share the risk (Bonferroni), since among many one wins by luck."""
    if (days := len(differences)) < 2:
        return None
    return float(stdtrit(days - 1, 1 - _RISK / 2 / rivals)) * stdev(differences) / math.sqrt(days)
