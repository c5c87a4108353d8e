"""What the office should do about each kind of alert, and whom it should ring."""

from typing import Literal, NamedTuple

Person = Literal["rider", "driver"]


class Advice(NamedTuple):
    title: str
    to_do: str
    ring: tuple[Person, ...] = ()
    """Only these people's numbers are shown, so that no number stands under advice to ring somebody else."""


_RIDER: tuple[Person, ...] = ("rider",)
_DRIVER: tuple[Person, ...] = ("driver",)
_BOTH: tuple[Person, ...] = ("driver", "rider")
_FOR_THE_OPERATOR = "Tell whoever looks after the dispatcher."

ADVICE = {
    "storage": Advice("Changes cannot be saved", f"Write bookings down on paper. {_FOR_THE_OPERATOR}"),
    "ride_stuck": Advice("Stuck on the way", "Ring the driver, and tell the rider what will happen.", _BOTH),
    "promise_broken": Advice("Promise broken", "Ring the rider, and offer another time.", _RIDER),
    "ride_called_off": Advice("Called off by a closed date", "Ring the rider: nobody will come.", _RIDER),
    "promise_restored": Advice("Promise can be kept", "Ring the rider back: the ride is on again.", _RIDER),
    "vehicle_lost": Advice(
        "No word from a vehicle", "Ring the driver. If it cannot go on, take it out of service.", _DRIVER
    ),
    "required_unserved": Advice(
        "No vehicle for a booking", "Free a vehicle, or ring the rider and offer another time.", _RIDER
    ),
    "running_late": Advice("Running late", "Ring the rider with the new time.", _RIDER),
    "less_late": Advice("Sooner after all", "Ring the rider back with the earlier time.", _RIDER),
    "delivery_failed": Advice(
        "Could not be delivered", "Ring the customer. To try again, reopen it and give it a new time.", _RIDER
    ),
    "ride_moved": Advice("Moved to another vehicle", "Tell both drivers, and correct their sheets.", _DRIVER),
    "out_of_reach": Advice("No charger in reach", "Ring the driver, and agree where to charge.", _DRIVER),
    "request_dropped": Advice(
        "Lost its vehicle", "Give it a vehicle, or ring the rider and offer another time.", _RIDER
    ),
    "ride_unconfirmed": Advice(
        "Not confirmed", "Ask the driver what happened. Reopen the booking if this is wrong.", _DRIVER
    ),
    "not_plugged_in": Advice("Not plugged in", "Ask the driver to plug in, and to report it.", _DRIVER),
    "charger_offline": Advice("Charger off line", "See to the charger as the message says."),
    "charger_disobeys": Advice("Charger ignores its limit", "Check the charger, or take it out of service."),
    "shortfall": Advice("Cannot end its day as asked", "Ask the driver for the battery's level.", _DRIVER),
    "silent": Advice("Not reporting", "Ask the driver to keep the driver's page open.", _DRIVER),
    "low_charge": Advice("Battery under plan", "The plan is mended. Ring the driver if it goes on.", _DRIVER),
    "off_route": Advice("Behind its plan", "The plan is mended. Ring the driver if it goes on.", _DRIVER),
    "plug_taken": Advice("Plugs taken", "If they stay taken, take the charger out of service."),
    "charger_mismatch": Advice("Wrong number of plugs", _FOR_THE_OPERATOR),
    "prices_ending": Advice("Prices run out", "Ask whoever feeds in the electricity prices for new ones."),
    "solve_failed": Advice("Planning failed", f"The last plan stands. {_FOR_THE_OPERATOR}"),
    "plan_rejected": Advice("A route was rejected", _FOR_THE_OPERATOR),
}
"""The gravest kinds come first."""

_RANKS = {kind: rank for rank, kind in enumerate(ADVICE)}


def advice_on(kind: str) -> Advice:
    return ADVICE.get(kind) or Advice(kind.replace("_", " ").capitalize(), _FOR_THE_OPERATOR)


def rank_of(kind: str) -> int:
    return _RANKS.get(kind, len(_RANKS))
