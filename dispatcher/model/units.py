"""Unit aliases for signatures, and how closely plans hold."""

from typing import TypeAlias

Time: TypeAlias = float
"""An instant, in seconds since 1970-01-01T00:00Z."""

Seconds: TypeAlias = float
Km: TypeAlias = float
Kw: TypeAlias = float
Kwh: TypeAlias = float
Money: TypeAlias = float

MINUTE: Seconds = 60.0
HOUR: Seconds = 3600.0

TIME_TOLERANCE: Seconds = 0.01
KWH_TOLERANCE: Kwh = 0.001
