"""What energy costs at a charger."""

from bisect import bisect_right
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from dispatcher.model.scenario import Charger, Scenario
from dispatcher.model.units import Money, Time


class Period(NamedTuple):
    since: Time
    until: Time
    price_per_kwh: Money | None
    """None where nobody may charge."""


def price_periods(scenario: Scenario, charger: Charger, since: Time, until: Time) -> Iterator[Period]:
    """The time from `since` to `until`, cut wherever the tariff has a step. There is always one period."""
    if charger.tariff is None:
        yield Period(since, until, charger.price_per_kwh or 0.0)
        return
    steps = scenario.tariffs.get(charger.tariff, ())
    upcoming = bisect_right(steps, since, key=attrgetter("since"))
    while True:
        listed = steps[upcoming - 1].price_per_kwh if upcoming else None
        price = charger.price_per_kwh if listed is None else listed
        if upcoming == len(steps) or steps[upcoming].since >= until:
            yield Period(since, until, price)
            return
        yield Period(since, steps[upcoming].since, price)
        since, upcoming = steps[upcoming].since, upcoming + 1
