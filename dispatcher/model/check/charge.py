"""A stop at a charger, as the energy that flows over time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dispatcher.model.check.journey import Journey, Visit
from dispatcher.model.check.power_limit import PowerLimit
from dispatcher.model.check.prices import Period, price_periods
from dispatcher.model.check.verdict import Rule, Violation
from dispatcher.model.plan import Stop
from dispatcher.model.scenario import Charger, Scenario
from dispatcher.model.units import HOUR, MINUTE, Kwh, Seconds, Time


class Draw(NamedTuple):
    """Energy drawn at a steady power, before losses. In a faulty plan it may take no time at all."""

    since: Time
    until: Time
    kwh: Kwh

    @property
    def seconds(self) -> Seconds:
        return self.until - self.since


@dataclass(frozen=True, slots=True)
class Charge:
    journey: Journey
    visit: Visit
    charger: Charger
    limit: PowerLimit
    ready: Time
    """When plugging in is over."""
    draws: tuple[Draw, ...]

    def purchases(self, scenario: Scenario) -> Iterator[tuple[Period, Kwh]]:
        """The energy drawn in each period of one price."""
        for draw in self.draws:
            for period in price_periods(scenario, self.charger, draw.since, draw.until):
                share = (period.until - period.since) / draw.seconds if draw.seconds else 1.0
                yield period, share * draw.kwh

    def violation(self, rule: Rule, deed: str) -> Violation:
        return self.journey.violation(rule, self.visit, deed)


def charges_of(journey: Journey, plugged_in: str | None) -> Iterator[Charge]:
    """A route that begins by going on at the charger `plugged_in` need not plug in again."""
    for visit in journey.visits:
        if (charger := visit.charger) is not None:
            goes_on = charger.id == plugged_in and visit.number == 1
            ready = visit.stop.begin + (0.0 if goes_on else charger.plug_in_min * MINUTE)
            draws = _draws(visit.stop, ready, charger.efficiency)
            yield Charge(journey, visit, charger, PowerLimit(journey.vehicle, charger), ready, draws)


def _draws(stop: Stop, ready: Time, efficiency: float) -> tuple[Draw, ...]:
    if not stop.profile:
        steady = Draw(ready, max(ready, stop.depart), stop.charge_kwh / efficiency)
        return (steady,) if steady.kwh > 0 else ()
    return tuple(
        Draw(step.since, step.until, step.kw * (step.until - step.since) / HOUR)
        for step in stop.profile
        if step.kw > 0 and step.until > step.since
    )
