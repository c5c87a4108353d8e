"""Charge points that keep and read TxDefaultProfiles as OCPP says, and as a depot would be sent them."""

import math
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

VOLTS = 230


class Profile(NamedTuple):
    id: int
    place: tuple
    """Its station, connector, purpose and stack level."""
    since: float
    until: float
    periods: list
    """The time from which each holds, its watts, and its amps a phase if it is in amps."""


class ChargePoints:
    def __init__(self, station_of=lambda charger: charger, most_periods=1024):
        self.profiles, self._station_of, self._most_periods = [], station_of, most_periods

    def send(self, entries):
        """A profile replaces the station's with its id, and any with its connector, purpose and level."""
        for entry in entries:
            new = _read(entry["charger"], entry["payload"])
            assert len(new.periods) <= self._most_periods
            station = self._station_of(new.place[0])
            self.profiles = [
                old
                for old in self.profiles
                if old.place != new.place and (self._station_of(old.place[0]), old.id) != (station, new.id)
            ] + [new]
        return self

    def watts(self, charger, connector, time):
        """By the highest level in force. With none, there is no limit. Under 6 A, nothing flows."""
        own = [each for each in self.profiles if each.place[:2] == (charger, connector)]
        in_force = [each for each in own if each.since <= time < each.until]
        if not in_force:
            return math.inf
        periods = max(in_force, key=lambda each: each.place[-1]).periods
        _, watts, amps = [period for period in periods if period[0] <= time][-1]
        return 0 if amps is not None and amps < 6 else watts

    def moments(self, since):
        """At which a limit may change."""
        times = {time for each in self.profiles for time in (each.until, *(p[0] for p in each.periods))}
        return sorted({since, *(time for time in times if since < time < math.inf)})

    def highest_kw(self, connectors, since):
        """That vehicles on all of these could draw together, at any time."""
        return max(sum(self.watts(*each, time) for each in connectors) for time in self.moments(since)) / 1000

    def kwh(self, charger, connector, since, until, most_kw=math.inf):
        times = [*(time for time in self.moments(since) if time < until), until]
        return sum(
            min(most_kw, self.watts(charger, connector, begin) / 1000) * (end - begin) / 3600
            for begin, end in pairwise(times)
        )


def _read(charger, payload):
    if "evseId" in payload:
        connector, profile = payload["evseId"], payload["chargingProfile"]
        id, (schedule,) = profile["id"], profile["chargingSchedule"]
    else:
        connector, profile = payload["connectorId"], payload["csChargingProfiles"]
        id, schedule = profile["chargingProfileId"], profile["chargingSchedule"]
    start, periods = datetime.fromisoformat(schedule["startSchedule"]).timestamp(), []
    for period in schedule["chargingSchedulePeriod"]:
        amps = period["limit"] if schedule["chargingRateUnit"] == "A" else None
        watts = period["limit"] if amps is None else amps * VOLTS * period.get("numberPhases", 3)
        periods.append((start + period["startPeriod"], watts, amps))
    times = [time for time, *_ in periods]
    assert (times[0], times) == (start, sorted(set(times)))
    place = charger, connector, profile["chargingProfilePurpose"], profile["stackLevel"]
    return Profile(id, place, start, start + schedule.get("duration", math.inf), periods)
