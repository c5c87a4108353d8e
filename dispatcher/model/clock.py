"""Times and spans in sentences."""

from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

from dispatcher.model.units import HOUR, MINUTE, Seconds, Time


@lru_cache(4096)  # the same requests are explained at every tick
def time_of_day(time: Time, timezone: str) -> str:
    return datetime.fromtimestamp(time, ZoneInfo(timezone)).strftime("%H:%M")


def span(seconds: Seconds) -> str:
    if seconds < MINUTE:
        return f"{max(1.0, seconds):.0f} s"
    return f"{seconds / MINUTE:.0f} min" if seconds < 3 * HOUR else f"{seconds / HOUR:.1f} h"
