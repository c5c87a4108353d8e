"""What the horizon knows, written as an ordinary scenario for the planner and the checker."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from dispatcher.horizon import depot
from dispatcher.horizon.fleet import VehicleState
from dispatcher.horizon.memory import Memory
from dispatcher.model.plan import Route, Stop
from dispatcher.model.scenario import Scenario
from dispatcher.model.series import Traffic
from dispatcher.planning.outlook import Outlook, Prospects
from dispatcher.planning.planner import Planned


class Situation(NamedTuple):
    scenario: Scenario
    """Each vehicle starts from where it is next free."""
    outlook: Outlook
    fleet: Mapping[str, VehicleState]
    """As reckoned for now."""
    fixed: Mapping[str, tuple[Stop, ...]]

    def following(self, planned: Planned) -> dict[str, VehicleState]:
        """The vehicles, with their new orders."""
        ahead = {route.vehicle: route for route in planned.plan.routes}
        return {
            id: depot.following(state, self.fixed[id], ahead.get(id), id not in planned.out_of_reach)
            for id, state in self.fleet.items()
        }


def situation_of(memory: Memory, world: Scenario, vehicles: Iterable[str]) -> Situation:
    """For these vehicles and the requests of `world`, with no prospects."""
    network, traffic, now = world.network, Traffic(world.traffic), world.start
    fleet = {id: depot.reckoned(memory.fleet[id], network, traffic, now) for id in vehicles}
    fixed = {id: depot.fixed_stops(state, network, traffic, now) for id, state in fleet.items()}
    starts = tuple(depot.starting_from(state, fixed[id][-1]) for id, state in fleet.items())
    outlook = Outlook(
        previous={id: Route(id, state.stops) for id, state in fleet.items() if state.stops},
        promised={id for id, entry in memory.book.items() if entry.promised},
        on_the_road={id for id, state in fleet.items() if depot.is_away(state, network, now)},
        plugged={id: plug for id, state in fleet.items() if (plug := state.plugged or state.unplugged)},
        taken=memory.taken,
        prospects=Prospects(),
    )
    return Situation(replace(world, vehicles=starts), outlook, fleet, fixed)
