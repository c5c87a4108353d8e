"""What a re-plan must know of a route that has begun. The planner and the checker both take it."""

from dataclasses import dataclass
from typing import NamedTuple

from dispatcher.model.units import Time


class Aboard(NamedTuple):
    """A ride or a delivery that is in the vehicle at its start.

    Its request is in the scenario, whole, `required` and pinned to the vehicle. The route has only its
    dropoff, where it counts as served. Its load takes up room from the start.
    """

    request: str
    since: Time
    """When the service at its pickup ended. Its detour is priced from then."""
    due: Time
    """The latest that its dropoff may begin, in place of `dropoff_latest` and the limits on its ride."""


@dataclass(frozen=True, kw_only=True)
class UnderWay:
    """The vehicle takes no further delivery in this shift, since those are loaded at its beginning.

    Its `breaks` are dated, and are those that it still owes: one that was taken is gone, one that is
    overdue has a later `latest`, and what is left of one under way begins exactly when it is next free.
    """

    began: Time
    """When the route began, for whether it needs a break."""
    aboard: tuple[Aboard, ...] = ()
    """Setting them down in this order, at once, meets every `due`.

    As far as the last rider, it also keeps the reserve and needs no break. Freight may need a charge.
    """
    ends_by: Time | None = None
    """What `max_route_min` leaves of this shift, in its place. It binds, and is excused, as `shift_end`."""
    has_set_up: bool = False
    """Its start counts as a pickup or dropoff, so a first stop at that place needs no setup."""
