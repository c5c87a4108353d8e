"""A ranking as JSON, and as CSV for a spreadsheet."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dispatcher.files.documents import csv_text
from sim.compare.figures import FIGURES
from sim.compare.ranking import Ranking, Row, Spread
from sim.compare.reports.text import verdict
from sim.compare.runs.build import this_build
from sim.compare.runs.folder import FORMAT

_SPREAD_KEYS = ("mean", "sd", "min", "max")


def comparison_document(ranking: Ranking, about: Mapping[str, object]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "build": this_build(),
        **about,
        "by": ranking.by,
        "best": ranking.best and ranking.rows.index(ranking.best),
        "verdict": verdict(ranking),
        "rows": [_row_document(row, ranking) for row in ranking.rows],
    }


def _row_document(row: Row, ranking: Ranking) -> dict[str, Any]:
    gap = ranking.gaps.get(row)
    return {
        "setting": row.setting,
        "figures": {figure: _spread_document(row.spread(figure)) for figure in FIGURES if row.runs},
        "behind_best": gap and {"mean": gap.mean, "margin": gap.margin, "clear": gap.is_clear},
        "runs": [{"seed": seed, **figures} for seed, figures in row.runs.items()],
        "failures": [{"seed": seed, "cause": cause} for seed, cause in row.failures.items()],
    }


def _spread_document(spread: Spread) -> dict[str, float | None]:
    return dict(zip(_SPREAD_KEYS, (spread.mean, spread.sd, spread.min, spread.max), strict=True))


def settings_csv(ranking: Ranking) -> str:
    def line(row: Row) -> dict[str, object]:
        cells: dict[str, object] = {
            "runs": len(row.runs),
            "failed": len(row.failures),
            "best": row is ranking.best,
        }
        if gap := ranking.gaps.get(row):
            cells |= {
                "behind_best": gap.mean,
                "behind_best_margin": gap.margin,
                "behind_best_clear": gap.is_clear,
            }
        for figure in FIGURES if row.runs else ():
            cells |= {
                f"{figure}_{name}": value for name, value in _spread_document(row.spread(figure)).items()
            }
        return cells

    columns = ["runs", "failed", "best", "behind_best", "behind_best_margin", "behind_best_clear"]
    columns += [f"{figure}_{name}" for figure in FIGURES for name in _SPREAD_KEYS]
    return _csv(columns, [(row, line(row)) for row in ranking.rows])


def runs_csv(ranking: Ranking) -> str:
    def lines(row: Row) -> Iterator[Mapping[str, object]]:
        for seed in sorted([*row.runs, *row.failures]):
            yield {"seed": seed, **row.runs.get(seed, {}), "failure": row.failures.get(seed)}

    return _csv(["seed", *FIGURES, "failure"], [(row, line) for row in ranking.rows for line in lines(row)])


def _csv(columns: Sequence[str], lines: Sequence[tuple[Row, Mapping[str, object]]]) -> str:
    # `--vary requests=a.csv,b.csv` has the name of a figure.
    headers = {key: f"{key}.file" if key in columns else key for key in lines[0][0].setting}
    records = (
        {headers[key]: text for key, text in row.setting.items()}
        | {name: _plain(cells[name]) for name in cells}
        for row, cells in lines
    )
    return csv_text([*headers.values(), *columns], records)


def _plain(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return round(value, 4) + 0.0 if isinstance(value, float) else value
