"""What a rolling horizon tells the planner beyond the scenario."""

from collections.abc import Container, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self, TypeAlias

from dispatcher.model.place import Place
from dispatcher.model.plan import Route, Stop
from dispatcher.model.under_way import UnderWay
from dispatcher.model.units import HOUR, MINUTE, Kwh, Money, Seconds, Time

Ids: TypeAlias = Set[str] | Sequence[str]


class Plugged(NamedTuple):
    charger: str
    taken: Kwh
    is_over: bool = False
    ready: Time = 0.0
    """Plugging in is over at this time, and power can flow from then on."""


class LookAheadParameters(NamedTuple):
    """The weights of the look-ahead, which were chosen on replays of several days.

    Profit moves little with any one of them. But if the product of `idle_share` and `most_displaced` is
    doubled, good fares are turned down for nothing.
    """

    usual_kmh: float = 25.0
    """Vehicles are taken to drive at this speed until a plan shows their true one."""
    driving_share: float = 0.5
    """A vehicle keeps the charge to drive for this share of the rest of its day."""
    idle_share: float = 0.5
    """An hour in which a vehicle cannot take work loses this share of its recent hourly takings."""
    full_share: float = 0.8
    """In a full battery a kWh is worth this share of its price, which is too little to go and buy it."""
    empty_share: float = 0.1
    """In an empty battery a kWh is worth its price, plus this share of what it earns."""
    change_share: float = 0.003
    """A change of plan must gain this share of a fare."""
    nuisance_share: float = 0.02
    """A request that somebody relies on must gain this share of a fare by changing vehicle."""
    short_stop_share: float = 0.15
    """A charging stop that takes less than `least_charge` costs this share of a fare."""
    least_charge: Kwh = 1.5
    least_charge_share: float = 0.1
    """This share of the battery counts in place of `least_charge`, if it is less."""

    # These weigh where and when a vehicle is next free.
    scarcity_when_idle: float = 0.3
    scarcity_when_busy: float = 2.2
    wait_share: float = 0.35
    """The time by which a pickup lies into its window costs this share of the worth of idle time."""
    short_window: Seconds = 10 * MINUTE
    """Waiting through a longer window costs no more than through this one, so that parcels are bundled."""

    # These say how much of the past is learnt from, and how far ahead it is applied.
    takings_memory: Seconds = HOUR
    misses_memory: int = 20
    """The mean fare that is missed is taken over about this many requests."""
    prices_ahead: Seconds = 6 * HOUR
    """The price of a kWh is averaged over this much of the time ahead."""
    fewest_pickups: int = 10
    """Fewer pickups than this do not show where the demand lies."""
    most_pickups: int = 50
    most_past_pickups: int = 40
    """This many pickups of past days are kept for each hour of the day."""
    past_days_lead: Seconds = 10 * MINUTE
    """Vehicles move this long ahead of the usual demand."""
    losses_memory: Seconds = 8 * HOUR
    """A lost fare counts toward starting another vehicle for this long."""
    most_losses: int = 100

    # These price the time that bookings still to come may want.
    most_notices: int = 50
    short_notice: float = 0.9
    """A notice under this share of the horizon is a new booking's. Others came into view as time passed."""
    notice_share: float = 1.5
    """Beyond this multiple of the median notice, no booking at short notice is taken to be known yet."""
    shortest_notice: Seconds = 15 * MINUTE
    usual_approach: Seconds = 4 * MINUTE
    refusals_memory: int = 40
    """The share of requests that found no vehicle is taken over about this many."""
    displaced_share: float = 10.0
    """An hour's ride costs this many idle hours, times the share of requests that found no vehicle."""
    most_displaced: float = 1.1
    """An hour's ride costs at most this many idle hours, lest an overloaded fleet turn good fares down."""
    hail_notice: Seconds = 5 * MINUTE
    """A request with less notice than this is hailed."""
    gap_share: float = 1.0
    """An hour's charge that is put off costs this many idle hours."""

    # These decide whether an idle vehicle moves toward the demand.
    spare_share: float = 0.1
    """It must keep this share of its battery, beyond the way to a charger."""
    least_time_left: Seconds = HOUR / 2
    """It must have this much of its day left once it is there."""
    missed_fares_won: float = 2.0
    """Getting all the way there is taken to win this many missed fares."""


LOOK_AHEAD = LookAheadParameters()


@dataclass(frozen=True, slots=True, kw_only=True)
class FutureValue:
    """What charge, time and position are worth to the work that is not booked yet."""

    demand: tuple[Place, ...] = ()
    """The work that is not booked yet is expected to have pickups like these."""
    km_per_hour: float = 0.0
    """Each vehicle is expected to drive this far in an hour."""
    idle_per_hour: Money = 0.0
    """A vehicle that is free and well placed may earn this much in an hour."""
    notice: Seconds = HOUR
    """The share of the demand that is not booked yet rises with the time ahead, up to this far ahead."""
    displaced_per_hour: Money = 0.0
    """The work that is not booked yet loses this much by each hour of a ride."""
    hailed_share: float = 0.0
    """This share of the work that is not booked yet will be hailed, so any driving may displace it."""
    gap_per_hour: Money = 0.0
    """The work that is not booked yet loses this much by each hour of a charge."""
    scarcity: float = 0.0
    """This weighs where and when a vehicle is next free, which matters little while most others are idle."""
    missed_fare: Money = 0.0
    """This much has lately been lost for each request, on average, because no vehicle was near enough."""
    worth_empty: Money = 0.0
    """A kWh is worth this much in an empty battery, and `worth_full` in a full one."""
    worth_full: Money = 0.0
    change_penalty: Money = 0.0
    """A change of plan has to gain this much, so that plans do not flap."""


class Margin(NamedTuple):
    """A pickup is planned to be reached early by this share of the driving that leads up to it."""

    share: float = 0.0
    usual_drive: Seconds = 0.0


class Duals(NamedTuple):
    """The routing LP's dual values by id. They only save time: its optimum is the same without them."""

    vehicles: Mapping[str, Money]
    requests: Mapping[str, Money]


@dataclass(frozen=True, slots=True, kw_only=True)
class Outlook:
    previous: Mapping[str, Route]
    promised: Ids
    on_the_road: Ids
    plugged: Mapping[str, Plugged]
    future_value: FutureValue
    taken: Mapping[str, Time] = field(default_factory=dict)
    """Until the time given for a charger, strangers are taken to hold every plug that the fleet does not."""
    others: Sequence[Stop] = ()
    """The plan cannot move these charges, such as those of vehicles that are not in the scenario."""
    share: float = 1.0
    """The search gets this share of a tick's usual work, as when only part of the fleet is planned."""
    duals: Duals | None = None
    margin: Margin = field(default_factory=Margin)
    may_be_late: Mapping[str, Seconds] = field(default_factory=dict)
    """Each of these requests is still served this long after its window, if nobody can be there sooner.

    That holds for the window of its dropoff too, but not for the limits on its ride.
    """
    is_lenient: bool = False
    """Any request in `may_be_late` may be late, and not only those that the last plan now makes so."""
    relied_on: Ids = ()
    """Somebody counts on the vehicles that these requests have in the `previous` routes."""
    declined: Mapping[str, Ids] = field(default_factory=dict)
    """For each request, these are the vehicles whose drivers will not take it."""
    fee_paid: Ids = ()
    """These vehicles have served in the shift under way. The plan's bill still has their whole fee."""
    under_way: Mapping[str, UnderWay] = field(default_factory=dict)
    """This describes each route that has begun, if anything is shared or there are rules of work."""

    @property
    def plugged_in(self) -> dict[str, str]:
        """The charger of each vehicle that is at one now."""
        return {vehicle: plug.charger for vehicle, plug in self.plugged.items() if not plug.is_over}

    def without(self, vehicles: Container[str]) -> Self:
        """Return the outlook with nothing left of these vehicles."""
        return replace(
            self,
            previous={id: route for id, route in self.previous.items() if id not in vehicles},
            on_the_road={id for id in self.on_the_road if id not in vehicles},
            plugged={id: plug for id, plug in self.plugged.items() if id not in vehicles},
            fee_paid={id for id in self.fee_paid if id not in vehicles},
            under_way={id: each for id, each in self.under_way.items() if id not in vehicles},
        )

    def joined_with(self, part: "Outlook") -> Self:
        """Return the outlook with what `part` says of its own vehicles and requests added."""
        return replace(
            self,
            previous={**self.previous, **part.previous},
            promised={*self.promised, *part.promised},
            on_the_road={*self.on_the_road, *part.on_the_road},
            plugged={**self.plugged, **part.plugged},
            may_be_late={**self.may_be_late, **part.may_be_late},
            declined={**self.declined, **part.declined},
            fee_paid={*self.fee_paid, *part.fee_paid},
            under_way={**self.under_way, **part.under_way},
        )
