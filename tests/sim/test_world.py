"""What the simulated world tells a dispatcher."""

import random
from datetime import UTC

from dispatcher.files.times import format_time, parse_time
from sim.world import as_sent


def test_a_time_is_rounded_as_a_message_would_round_it():
    draws = random.Random(0)
    times = [draws.uniform(-1e9, 4e9) for _ in range(2000)] + [0.0, 60.0, 0.9999996, 1.7e9 + 2**-7]
    assert [as_sent(time) for time in times] == [parse_time(format_time(time, "UTC"), UTC) for time in times]
