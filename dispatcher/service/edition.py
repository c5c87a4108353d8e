"""The scenario file as the daemon last saw it, so that an edit between two runs takes effect and no more."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from dispatcher.horizon.memory import Memory
from dispatcher.model import events
from dispatcher.model.errors import InputError
from dispatcher.model.place import Place
from dispatcher.model.scenario import Charger, PriceStep, Scenario, Site, TrafficStep, Vehicle
from dispatcher.model.units import Time


@dataclass(frozen=True, slots=True)
class Edition:
    vehicles: dict[str, Vehicle]
    chargers: dict[str, Charger]
    tariffs: dict[str, tuple[PriceStep, ...]]
    traffic: tuple[TrafficStep, ...]
    sites: tuple[Site, ...]
    end: Time | None
    settings: dict[str, Any]
    """The timezone, network, costs and dispatch, as an export writes them."""

    @classmethod
    def of(cls, scenario: Scenario, settings: dict[str, Any]) -> Self:
        vehicles = {each.id: each for each in scenario.vehicles}
        chargers = {each.id: each for each in scenario.chargers}
        return cls(
            vehicles,
            chargers,
            dict(scenario.tariffs),
            scenario.traffic,
            scenario.sites,
            scenario.end,
            settings,
        )

    def changes_since(self, old: "Edition", memory: Memory, now: Time) -> Iterator[events.Event]:
        """What is as it was in the file stays as commands have left it."""
        for name, series in self.tariffs.items():
            if series != old.tariffs.get(name):
                yield events.NewPrices(name, series)
        if self.traffic != old.traffic:
            yield events.NewTraffic(self.traffic)
        for id in old.vehicles | self.vehicles:
            if id in self.vehicles and self.vehicles[id] != old.vehicles.get(id):
                yield events.NewVehicle(self.vehicles[id], now)
            if (id in self.vehicles) != (id in old.vehicles):
                yield events.Availability(id, id in self.vehicles)
        for id in old.chargers | self.chargers:
            if id not in self.chargers:
                yield events.NewCharger(memory.chargers[id].charger, available=False)
            elif self.chargers[id] != old.chargers.get(id):
                yield events.NewCharger(
                    self.chargers[id], id not in old.chargers or memory.chargers[id].available
                )


def require_on_map(memory: Memory, scenario: Scenario) -> None:
    places: list[tuple[str, Place | None]] = []
    for id, state in memory.fleet.items():
        ends = (state.fix.at, state.vehicle.end, state.aboard.dropoff if state.aboard else None)
        places += [(f"A place of vehicle {id}", place) for place in ends if state.available]
    places += [(f"Charger {id}", each.charger.at) for id, each in memory.chargers.items() if each.available]
    for name, place in places:
        if place and (fault := scenario.network.off_map(place)):
            raise InputError(
                f"{name} in the state folder {fault}. Go back to the old network, or use a new folder."
            )
