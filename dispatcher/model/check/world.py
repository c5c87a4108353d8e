"""The scenario as the rules consult it."""

from datetime import datetime
from zoneinfo import ZoneInfo

from dispatcher.model.check.traffic import Traffic
from dispatcher.model.place import Place
from dispatcher.model.scenario import Scenario, Vehicle
from dispatcher.model.units import Km, Time

KM_TOLERANCE: Km = 0.001


class World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.network = scenario.network
        self.traffic = Traffic(scenario.traffic)
        self.vehicles = {vehicle.id: vehicle for vehicle in scenario.vehicles}
        self.requests = {request.id: request for request in scenario.requests}
        self.chargers = {charger.id: charger for charger in scenario.chargers}
        self._zone = ZoneInfo(scenario.timezone)

    def earliest_departure(self, vehicle: Vehicle) -> Time:
        if vehicle.shift_start is None:
            return self.scenario.start
        return max(self.scenario.start, vehicle.shift_start)

    def km_between(self, origin: Place, destination: Place) -> Km | None:
        """None if there is no way, because one of them is off the map."""
        if origin == destination:
            return 0.0
        if self.network.off_map(origin) or self.network.off_map(destination):
            return None
        return self.network.leg(origin, destination).km

    def clock(self, time: Time) -> str:
        """The local time, with a date only if it is not the scenario's first day."""
        try:
            moment = datetime.fromtimestamp(round(time, 3), self._zone)
        except (OverflowError, OSError, ValueError):
            return "a time beyond the calendar"
        text = moment.time().isoformat("milliseconds" if moment.microsecond else "seconds")
        first_day = datetime.fromtimestamp(self.scenario.start, self._zone).date()
        return text if moment.date() == first_day else f"{text} on {moment.date()}"


def figure(number: float) -> str:
    """To three decimals, which shows any breach of a tolerance, less the trailing zeros."""
    return f"{number:z,.3f}".rstrip("0").rstrip(".")
