"""Writing down one vehicle's stops, as planned or as driven."""

from dispatcher.model.place import Node, Place
from dispatcher.model.plan import Stop, StopKind
from dispatcher.model.records import replace
from dispatcher.model.units import Km, Kwh, Time

_BLANK = Stop(kind="via", at=Node(""), arrive=0.0, begin=0.0, depart=0.0, arrive_kwh=0.0)
"""To change one takes half as long as to make one."""


def stay(kind: StopKind, at: Place, times: tuple[Time, Time, Time], kwh: Kwh, km: Km, id: str | None) -> Stop:
    arrive, begin, depart = times
    return replace(
        _BLANK, kind=kind, id=id, at=at, arrive=arrive, begin=begin, depart=depart, arrive_kwh=kwh, km=km
    )


def halt(kind: StopKind, at: Place, time: Time, kwh: Kwh, km: Km = 0.0, id: str | None = None) -> Stop:
    """A stop that takes no time."""
    return stay(kind, at, (time, time, time), kwh, km, id)


def wait_until(stops: list[Stop], time: Time) -> None:
    """Stay where the last stop is. After a charge that is a stop of its own, so as to free the plug."""
    last = stops[-1]
    if time <= last.depart:
        return
    if last.kind == "start":
        stops[-1] = halt("start", last.at, time, last.arrive_kwh)
    elif last.kind in ("charge", "pickup"):
        stops.append(
            replace(halt("via", last.at, last.depart, last.arrive_kwh + last.charge_kwh), depart=time)
        )
    else:
        stops[-1] = replace(last, depart=time)
