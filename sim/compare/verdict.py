"""A ranking in words."""

from collections.abc import Iterator

from sim.compare.figures import FAILINGS, FIGURES
from sim.compare.ranking import Ranking, Row

_FAR_FEWER = 0.95


def plus_minus(figure: str, mean: float, either_way: float | None) -> str:
    shape = f"z,.{FIGURES[figure].decimals}f"
    return format(mean, shape) + ("" if either_way is None else f" ±{either_way:{shape}}")


def verdict(ranking: Ranking) -> list[str]:
    best, rows, sentences = ranking.best, ranking.rows, []
    if best and ranking.gaps:
        sentences += [
            f"Best by {ranking.by}: {ranking.name(best)}.",
            *_lead(ranking),
            *_failings(ranking, best),
        ]
    if best and len(best.runs) > 1 and not any(map(_varies, rows)):
        sentences.append("Every seed gave the same figures, so they show nothing of the spread.")
    if failed := sum(len(row.failures) for row in rows):
        total = failed + sum(len(row.runs) for row in rows)
        sentences.append(
            f"{failed} of {total} runs failed, and are left out. The same command tries them again."
        )
    return sentences


def _varies(row: Row) -> bool:
    return any(len(set(row.values(figure))) > 1 for figure in FIGURES)


def _lead(ranking: Ranking) -> Iterator[str]:
    second, gap = min(ranking.gaps.items(), key=lambda pair: pair[1].mean)
    lead = f"It leads {ranking.name(second)} by {plus_minus(ranking.by, *gap)}"
    if gap.is_nil:
        yield f"It ties with {ranking.name(second)} on every day."
    elif gap.margin is None:
        yield f"{lead}, on one day alone."
    elif gap.is_clear:
        yield f"{lead}, which is more than chance."
    else:
        yield f"{lead}, which may be chance. More --seeds narrow that."
    rest = [each for row, each in ranking.gaps.items() if row is not second and each.margin is not None]
    if close := sum(not each.is_clear for each in rest):
        yield f"Its lead may also be chance over {close} of the {len(rest)} settings behind that."


def _failings(ranking: Ranking, best: Row) -> Iterator[str]:
    busiest = max(ranking.gaps, key=lambda row: row.mean("served_percent"))
    ours, theirs = best.mean("served_percent"), busiest.mean("served_percent")
    if not FIGURES[ranking.by].more_is_better and ours < _FAR_FEWER * theirs:
        rival = ranking.name(busiest)
        yield f"But it does less work: {ours:.0f}% served, against {theirs:.0f}% with {rival}."
    for figure in FAILINGS:
        safest = min(ranking.gaps, key=lambda row: (row.mean(figure), ranking.gaps[row].mean))
        if best.mean(figure) > safest.mean(figure):
            yield (
                f"But mind its {figure}: {best.mean(figure):.3g} a day, "
                f"against {safest.mean(figure):.3g} with {ranking.name(safest)}."
            )
