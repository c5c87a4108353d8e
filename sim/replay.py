"""A simulated day, dispatched by the rolling horizon in this process."""

from collections.abc import Callable

from dispatcher.horizon.horizon import Horizon, Tick
from dispatcher.model.day import Day
from dispatcher.model.events import Event, Outcome
from dispatcher.model.scenario import Scenario
from dispatcher.model.units import Time
from dispatcher.planning.choices import require_rolling
from dispatcher.planning.warm_up import warm_up
from sim.day import Simulation, Word


def replay(scenario: Scenario, seed: int = 0, on_tick: Callable[[Tick], object] = lambda _: None) -> Day:
    warm_up(scenario=require_rolling(scenario))
    return Simulation(scenario, seed, _Local(scenario, on_tick), scenario.dispatch.step_s).run()


class _Local:
    def __init__(self, scenario: Scenario, on_tick: Callable[[Tick], object]) -> None:
        self._horizon, self._on_tick = Horizon(scenario), on_tick
        self._outcomes: list[Outcome] = []

    def tell(self, event: Event) -> None:
        self._outcomes += self._horizon.apply(event)

    def ask(self, now: Time) -> Word:
        tick = self._horizon.tick(now)
        self._on_tick(tick)
        outcomes, self._outcomes = [*self._outcomes, *tick.outcomes], []
        given_up = [outcome.why_not for outcome in outcomes if outcome.why_not]
        return Word(tick.routes or {}, given_up, tick.alerts, self._horizon.open_requests)
