"""AC supplies: phases, and the least current that a charge point can offer, which is 6 A by IEC 61851."""

from dispatcher.model.units import Kw

LEAST_AMPS = 6
USUAL_VOLTS = 230.0
SPLIT_PHASE_VOLTS = 120.0
"""Of each half of a North American supply."""
_MOST_ON_ONE_PHASE: Kw = 8.0
_MOST_AC: Kw = 22.2
_FAST_AC = (43.0, 44.0)
"""63 A on three phases. DC chargers are not made in this size."""


def usual_phases(power_kw: Kw) -> int:
    return 1 if power_kw <= _MOST_ON_ONE_PHASE else 3


def ac_min_kw(power_kw: Kw, phases: int, volts: float = USUAL_VOLTS) -> Kw:
    return min(power_kw, round(LEAST_AMPS * phases * volts / 1000, 3))


def usual_min_kw(power_kw: Kw) -> Kw:
    """Of a charger of which only the power is known. Zero for one that is taken to be DC."""
    is_ac = power_kw <= _MOST_AC or _FAST_AC[0] <= power_kw <= _FAST_AC[1]
    return ac_min_kw(power_kw, usual_phases(power_kw)) if is_ac else 0.0
