"""A ranking on the terminal."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sim.compare.axes import label
from sim.compare.figures import FAILINGS, FIGURES, HEADLINES
from sim.compare.ranking import Ranking, Row
from sim.compare.verdict import plus_minus, verdict


def show(ranking: Ranking, seeds: int) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    unbounded = console.options.update_width(sys.maxsize)
    table = _table(ranking, is_wide=True)
    if console.is_terminal and console.measure(table, options=unbounded).maximum > console.width:
        table = _table(ranking, is_wide=False)
    console.width = console.measure(table, options=unbounded).maximum  # a number must never be cut
    console.print(table)
    print()
    if ranking.constants:
        print(f"All with {label(ranking.constants)}.")
    if seeds > 1:
        print(f"Means of {seeds} days ± their standard deviation.")
        if ranking.gaps:
            print("Behind best: ± a 95% interval, with ~ if it may be chance.")
    for sentence in verdict(ranking):
        print(sentence)


def _table(ranking: Ranking, is_wide: bool) -> Table:
    rows, by = ranking.rows, ranking.by
    failings = [figure for figure in FAILINGS if any(any(row.values(figure)) for row in rows)]
    varied = (key for key in rows[0].setting if key not in ranking.constants)
    columns = {key.replace(".", ".\n"): [row.setting[key] for row in rows] for key in varied}
    for figure in dict.fromkeys([by, *HEADLINES, *["stranded"] * is_wide, *failings]):
        has_spread = figure == by or (is_wide and figure not in FAILINGS)
        columns[FIGURES[figure].title.replace(" ", "\n", 1)] = [
            _cell(row, figure, has_spread) for row in rows
        ]
        if figure == by and ranking.gaps:
            columns["Behind\nbest"] = [_behind(row, ranking) for row in rows]
    if any(row.failures for row in rows):
        columns["Failed\nruns"] = [str(len(row.failures)) for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1 if is_wide else 0))
    for title in columns:
        table.add_column(Text(title), justify="right")
    for row, cells in zip(rows, zip(*columns.values(), strict=True), strict=True):
        table.add_row(*map(Text, cells), style="bold" if row is ranking.best else None)
    return table


def _cell(row: Row, figure: str, has_spread: bool) -> str:
    if not row.runs:
        return "-"
    spread = row.spread(figure)
    return plus_minus(figure, spread.mean, spread.sd if has_spread else None)


def _behind(row: Row, ranking: Ranking) -> str:
    if (gap := ranking.gaps.get(row)) is None:
        return "best" if row is ranking.best else "-"
    if gap.is_nil:
        return "tie"
    return ("" if gap.is_clear or gap.margin is None else "~") + plus_minus(ranking.by, *gap)
