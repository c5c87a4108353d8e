from dispatcher.horizon.horizon import Horizon
from dispatcher.model.events import Booked, Progress, Telemetry
from dispatcher.model.place import Point
from tests.on_a_line import at, line


def time(minute):
    return at(minute).timestamp()


class ByTheMinute:
    """A horizon, told things by the minute."""

    def __init__(self, *tables, **fields):
        scenario = line(*tables, **fields)
        self.horizon, self.requests = Horizon(scenario), {each.id: each for each in scenario.requests}
        self.apply = self.horizon.apply

    def book(self, *ids):
        for id in ids:
            self.apply(Booked(self.requests[id]))

    def report(self, vehicle, minute, x, kwh, event=None, id=None):
        self.apply(Telemetry(vehicle, time(minute), Point(x, 0), kwh))
        if event:
            self.apply(Progress(vehicle, time(minute), event, id))

    def tick(self, minute):
        tick = self.horizon.tick(time(minute))
        assert "plan_rejected" not in kinds(tick)  # the horizon has put it through `check`
        return tick


def kinds(tick):
    return [alert.kind for alert in tick.alerts]
