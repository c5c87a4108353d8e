"""What a rolling horizon tells the planner beyond the scenario."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.model.place import Place
from dispatcher.model.plan import Route, Stop
from dispatcher.model.units import Kwh, Money, Time


class Plugged(NamedTuple):
    charger: str
    taken: Kwh
    is_over: bool = False
    ready: Time = 0.0
    """When plugging in is over."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Prospects:
    """What charge, time and position are worth to the work that is not booked yet."""

    demand: tuple[Place, ...] = ()
    """Pickups like those that it will have."""
    km_per_hour: float = 0.0
    """That each vehicle is expected to drive."""
    idle_per_hour: Money = 0.0
    """What a vehicle that is free and well placed may earn."""
    scarcity: float = 0.0
    """How much it matters where and when a vehicle is next free: little while most others are idle."""
    missed_fare: Money = 0.0
    """What a request has lately lost on average, because no vehicle was near enough."""
    worth_empty: Money = 0.0
    """Of a kWh in an empty battery; `worth_full` likewise."""
    worth_full: Money = 0.0
    loyalty: Money = 0.0
    """What a change of plan must gain."""


class Duals(NamedTuple):
    """By id. They only save time: the routing's optimum is the same without them."""

    vehicles: Mapping[str, Money]
    requests: Mapping[str, Money]


@dataclass(frozen=True, slots=True, kw_only=True)
class Outlook:
    previous: Mapping[str, Route]
    promised: Collection[str]
    on_the_road: Collection[str]
    plugged: Mapping[str, Plugged]
    prospects: Prospects
    taken: Mapping[str, Time] = field(default_factory=dict)
    """By charger: until when strangers are taken to hold all the plugs that the fleet does not."""
    others: Sequence[Stop] = ()
    """The charges of vehicles that are not in the scenario."""
    share: float = 1.0
    """Of the fleet, which is in the scenario."""
    duals: Duals | None = None

    @property
    def plugged_in(self) -> dict[str, str]:
        """The charger of each vehicle that is at one now."""
        return {vehicle: plug.charger for vehicle, plug in self.plugged.items() if not plug.is_over}
