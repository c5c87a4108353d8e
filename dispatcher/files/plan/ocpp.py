"""A plan's charges as OCPP SetChargingProfile payloads. docs/reference/energy.md describes them."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from itertools import chain, count
from typing import Any, NamedTuple

from dispatcher.model.errors import InputError
from dispatcher.model.plan import Plan, Stop
from dispatcher.model.power import power_of
from dispatcher.model.units import TIME_TOLERANCE

VERSIONS = ("1.6", "2.0.1")
_MOST_PERIODS = 1024
"""In 2.0.1. A longer schedule is cut off there."""


class _Session(NamedTuple):
    vehicle: str
    stop: Stop


def charging_profiles(plan: Plan, version: str, connectors: Mapping[str, int]) -> list[dict[str, Any]]:
    """One for each plug in use: `charger`, `connector`, the `vehicles` in turn, and the `payload`."""
    if version not in VERSIONS:
        raise InputError(f"There is no OCPP version {version!r} here. Use {' or '.join(VERSIONS)}.")
    if wrong := [name for name, number in connectors.items() if not isinstance(number, int) or number < 1]:
        raise InputError(
            f"The connector of {wrong[0]} is {connectors[wrong[0]]!r}. Give a whole number from 1."
        )
    at_charger = defaultdict(list)
    for route in plan.routes:
        for stop in route.stops:
            if stop.kind == "charge" and stop.id is not None and stop.depart > stop.begin:
                at_charger[stop.id].append(_Session(route.vehicle, stop))
    return [
        {
            "charger": charger,
            "connector": connector,
            "vehicles": [session.vehicle for session in sessions],
            "payload": _payload(version, connector, _schedule([session.stop for session in sessions])),
        }
        for charger in sorted(at_charger)
        for connector, sessions in sorted(_by_plug(at_charger[charger], connectors).items())
    ]


def _by_plug(sessions: list[_Session], connectors: Mapping[str, int]) -> dict[int, list[_Session]]:
    """A vehicle's first charge is on its connector, if that is known. Others take the lowest that is free."""
    plugs: dict[int, list[_Session]] = defaultdict(list)
    known = dict(connectors)

    def is_free(plug: int, session: _Session) -> bool:
        return not plugs.get(plug) or plugs[plug][-1].stop.depart <= session.stop.begin + TIME_TOLERANCE

    for session in sorted(
        sessions, key=lambda each: (each.stop.begin, each.vehicle not in connectors, each.vehicle)
    ):
        own = known.pop(session.vehicle, None)
        plugs[next(plug for plug in chain([own] if own else [], count(1)) if is_free(plug, session))].append(
            session
        )
    return plugs


def _schedule(stops: Sequence[Stop]) -> dict[str, Any]:
    """Times are rounded alike on every plug, and watts down, so that a site's cap still holds."""
    start, end = _second(stops[0].begin), _second(stops[-1].depart)
    watts = {start: 0}
    for step in chain.from_iterable(map(power_of, stops)):
        if (since := _second(step.since)) < (until := _second(step.until)):
            watts |= {since: max(0, math.floor(1000 * step.kw + 1e-6)), until: 0}
    periods: list[dict[str, int]] = []
    for time, limit in sorted(watts.items()):
        if not periods or (limit != periods[-1]["limit"] and time < end):
            periods.append({"startPeriod": time - start, "limit": limit})
    return {
        "startSchedule": f"{datetime.fromtimestamp(start, UTC):%Y-%m-%dT%H:%M:%SZ}",
        "duration": periods[_MOST_PERIODS]["startPeriod"] if len(periods) > _MOST_PERIODS else end - start,
        "chargingRateUnit": "W",
        "chargingSchedulePeriod": periods[:_MOST_PERIODS],
    }


def _second(time: float) -> int:
    """Off the half second, where two times that differ only by rounding would part."""
    return math.floor(time + 0.4873)


def _payload(version: str, connector: int, schedule: dict[str, Any]) -> dict[str, Any]:
    """The id is the connector's, so that a later plan's profile replaces this one."""
    profile = {
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
    }
    if version == "1.6":
        profile |= {"chargingProfileId": connector, "chargingSchedule": schedule}
        return {"connectorId": connector, "csChargingProfiles": profile}
    profile |= {"id": connector, "chargingSchedule": [{"id": connector, **schedule}]}
    return {"evseId": connector, "chargingProfile": profile}
