"""Speed limits as OpenStreetMap writes them."""

import re
from statistics import fmean

DEFAULT_SPEED_KMH = 30.0
KM_PER_MILE = 1.609344
_SPEED_LIMIT = re.compile(r"(\d{1,3}(?:\.\d+)?)\s*(?:(mph)|km/?h|kph)?")


def speed_limit_kmh(maxspeed: object) -> float | None:
    """Where streets were merged there is a list of limits, which GraphML holds as text."""
    parts = re.split(r"[][,;|'\"]", str(maxspeed).lower())
    limits = [match.groups() for part in parts if (match := _SPEED_LIMIT.fullmatch(part.strip()))]
    return fmean(float(limit) * (KM_PER_MILE if mph else 1) for limit, mph in limits) if limits else None
