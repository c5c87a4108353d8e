"""What all the attempts at one plan have in common, and what sets one attempt apart."""

import math
import time
from collections.abc import Container, Mapping
from dataclasses import dataclass, field

from dispatcher.model.scenario import Scenario
from dispatcher.model.units import Kwh
from dispatcher.planning.methods import Budget
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.shifts.parking import Parking
from dispatcher.planning.shifts.parts import KnownParts, Parts
from dispatcher.planning.shifts.roster import Roster
from dispatcher.planning.shifts.rota import Rota
from dispatcher.planning.shifts.turns import TurnId


class Setting:
    def __init__(self, scenario: Scenario, outlook: Outlook | None) -> None:
        self.scenario = scenario
        self.outlook = outlook
        self.parking = Parking(scenario)
        self.rota = Rota(scenario, outlook)
        self._known: KnownParts = {}

    def new_parts(self) -> Parts:
        return Parts(self.scenario, self.outlook, self._known)

    def new_rosters(self, ends_as_before: Container[str] = ()) -> dict[str, Roster]:
        return {
            vehicle.id: Roster(
                self.scenario,
                vehicle,
                self.rota.shifts[vehicle.id],
                self.outlook,
                ends_as_before=vehicle.id in ends_as_before,
            )
            for vehicle in self.scenario.vehicles
        }


@dataclass(frozen=True, kw_only=True)
class Intent:
    """What the rounds are told about the later ones, which they cannot see for themselves."""

    not_before: Mapping[str, int] = field(default_factory=dict)
    """For each request that is held back, the number of the first round that may serve it."""
    keeps: Mapping[TurnId, Kwh] = field(default_factory=dict)
    """The charge that a shift must leave for later work."""
    going_home: frozenset[str] = frozenset()
    """These vehicles drive to their end place in the first shift in which they have nothing else to do."""
    self_reliant: frozenset[str] = frozenset()
    """These vehicles end each shift with all of their `end_kwh`, and do not count on the stay after it."""
    ends_as_before: frozenset[str] = frozenset()
    """These vehicles end each shift where the last plan had them do so, and with as much charge."""


def share_of(budget: Budget, share: float) -> Budget:
    """Return a budget with that share of the time that is left."""
    if budget.deadline == math.inf:
        return budget
    now = time.perf_counter()
    return budget._replace(deadline=now + share * (budget.deadline - now))
