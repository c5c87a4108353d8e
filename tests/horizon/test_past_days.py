"""Where pickups have been at each hour on earlier days."""

from dispatcher.horizon.look_ahead.past_days import PastDays
from dispatcher.model.place import Point
from dispatcher.model.scenario import Request
from dispatcher.model.units import DAY, HOUR
from dispatcher.service.state import serialisation
from scripts.support.scenarios import MORNING

MONDAY = MORNING.timestamp()


def seen(count, time=MONDAY, zone="UTC"):
    requests = [Request(id=str(n), pickup=Point(n, 0), pickup_time=time) for n in range(count)]
    return PastDays().after(requests, MONDAY, zone)


def test_pickups_count_at_their_hour_on_later_days_of_their_kind():
    times = {"later": 600, "tomorrow": DAY + 600, "another hour": DAY + HOUR, "Saturday": 5 * DAY}
    counts = {name: len(seen(12).usual_pickups(MONDAY + after, "UTC")) for name, after in times.items()}
    assert counts == {"later": 0, "tomorrow": 12, "another hour": 0, "Saturday": 0}


def test_the_hour_is_the_local_one_across_a_change_of_the_clocks():
    past, in_summer = seen(12, zone="Europe/Berlin"), MONDAY + 28 * DAY
    assert past.usual_pickups(in_summer - HOUR, "Europe/Berlin")
    assert not past.usual_pickups(in_summer, "Europe/Berlin")


def test_a_few_pickups_tell_nothing_and_of_many_only_the_latest_are_kept():
    assert seen(3).usual_pickups(MONDAY + DAY, "UTC") == []
    assert seen(100).usual_pickups(MONDAY + DAY, "UTC") == [Point(n, 0) for n in range(60, 100)]


def test_what_was_learnt_outlasts_a_restart():
    assert serialisation.load(PastDays, serialisation.dump(seen(12))) == seen(12)
