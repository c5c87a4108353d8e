"""Prices, power and the energy bought, as series for the page's charts."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from dispatcher.model.plan import PowerStep
from dispatcher.model.scenario import Charger, Scenario
from dispatcher.model.series import prices_by_charger
from dispatcher.model.units import HOUR, Seconds, Time

_BLINK: Seconds = 1.0
"""One charge that takes over from another does not count as both, however the times are rounded."""


class Draw(NamedTuple):
    charger: str
    step: PowerStep


def energy_document(world: Scenario, draws: Sequence[Draw], since: Time, until: Time) -> dict[str, Any]:
    """Each series is a list of [from, value]. `power` begins with all chargers together."""
    prices = prices_by_charger(world.chargers, world.tariffs)
    site_of = {charger.id: charger.site for charger in world.chargers}
    by_site = defaultdict(list)
    for draw in draws:
        by_site[site_of[draw.charger]].append(draw.step)
    examples = {terms_of(charger): charger for charger in world.chargers}
    spending = (
        (begins, ends, (price or 0.0) * step.kw)
        for charger, step in draws
        for begins, ends, price in prices[charger].spans(step.since, step.until)
    )
    return {
        "prices": [
            {
                "name": name,
                "tariff": examples[name].tariff,
                "steps": [
                    (round(time), price) for time, _, price in prices[examples[name].id].spans(since, until)
                ],
            }
            for name, _ in Counter(map(terms_of, world.chargers)).most_common()
        ],
        "power": [
            {"site": None, "cap": None, "steps": _power(draw.step for draw in draws)},
            *(
                {"site": each.id, "cap": each.max_kw, "steps": _power(by_site[each.id])}
                for each in world.sites
            ),
        ],
        "bought": _running_total((step.since, step.until, step.kw) for _, step in draws),
        "spent": _running_total(spending),
    }


def terms_of(charger: Charger) -> str:
    """A name that chargers share if their prices are the same."""
    if charger.tariff is None:
        return f"flat {charger.price_per_kwh or 0:g}"
    return charger.tariff + ("" if charger.price_per_kwh is None else f", else {charger.price_per_kwh:g}")


def _power(steps: Iterable[PowerStep]) -> list[tuple[int, float]]:
    levels = list(_summed((step.since, step.until, step.kw) for step in steps))
    lasting = [level for level, after in pairwise(levels) if after[0] - level[0] > _BLINK] + levels[-1:]
    runs = groupby(lasting, key=lambda level: abs(round(level[1], 2)))
    return [(round(next(run)[0]), kw) for kw, run in runs]


def _running_total(hourly_rates: Iterable[tuple[Time, Time, float]]) -> list[tuple[int, float]]:
    """It rises in a straight line from each point to the next."""
    points: dict[int, float] = {}
    total = last_time = last_rate = 0.0
    for time, rate in _summed(hourly_rates):
        total += last_rate * (time - last_time) / HOUR
        points[round(time)], last_time, last_rate = round(total, 3), time, rate
    return list(points.items())


def _summed(spans: Iterable[tuple[Time, Time, float]]) -> Iterator[tuple[Time, float]]:
    changes: dict[Time, float] = defaultdict(float)
    for since, until, value in spans:
        changes[since] += value
        changes[until] -= value
    level = 0.0
    for time in sorted(changes):
        level += changes[time]
        yield time, level
