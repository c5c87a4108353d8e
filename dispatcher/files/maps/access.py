"""What OpenStreetMap's tags say of where a car may drive."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import TypeAlias

Tags: TypeAlias = Mapping[str, str]


class Access(IntEnum):
    OPEN = 0
    LOCAL = 1
    """Only on the way to or from a place there."""
    BARRED = 2


_FOR_CARS = ("motorcar", "motor_vehicle", "vehicle")  # the most specific first
ACCESS_KEYS = (*_FOR_CARS, "access")
_OPEN = {"yes", "permissive", "designated", "public", *_FOR_CARS}
_BARRED = {
    *("no", "private", "permit", "restricted", "official", "agricultural", "forestry", "emergency"),
    *("military", "psv", "bus", "minibus", "taxi", "share_taxi", "foot", "bicycle"),
}
_PASSABLE = {
    *("no", "entrance", "arch", "gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam"),
    *("bump_gate", "sally_port", "toll_booth", "border_control", "cattle_grid", "height_restrictor"),
}
_CAR_M = {"maxheight": 2.0, "maxwidth": 1.9}
_METRES = re.compile(r"(\d+(?:[.,]\d+)?) ?m?")
_FEET = re.compile(r"""(\d+) ?(?:'|ft) ?(?:(\d+) ?(?:"|in))?""")


def stated_access(tags: Tags, direction: str = "") -> Access | None:
    """By the most specific tag. A value that is not known, like `destination`, allows no through traffic."""
    keys = (key for each in ACCESS_KEYS for key in (f"{each}:{direction}", each))
    if (rule := next((tags[key] for key in keys if key in tags), None)) is None:
        return None
    values = {each.strip().lower() for each in rule.split(";")}
    return Access.OPEN if values & _OPEN else Access.BARRED if values <= _BARRED else Access.LOCAL


def node_access(tags: Tags) -> Access:
    if _is_too_tight(tags):
        return Access.BARRED
    if (stated := stated_access(tags)) is not None:
        return stated
    barrier = tags.get("barrier", "no")
    is_low_kerb = barrier == "kerb" and (
        tags.get("kerb") in ("lowered", "flush", "no") or tags.get("highway") == "crossing"
    )
    opens = barrier in _PASSABLE and tags.get("locked") != "yes"
    return Access.OPEN if opens or is_low_kerb or tags.get("bollard") == "rising" else Access.BARRED


def way_access(tags: Tags, direction: str) -> Access:
    """`direction` is forward or backward, as against the order of the way's nodes."""
    if (
        _is_too_tight(tags)
        or _is_against_the_flow(tags, direction)
        or "yes" in (tags.get("area"), tags.get("impassable"))
        or "impassable" in (tags.get("smoothness"), tags.get("status"))
        or tags.get("service") == "emergency_access"
    ):
        return Access.BARRED
    if (stated := stated_access(tags, direction)) is not None:
        return stated
    if tags["highway"] == "track":
        return Access.BARRED
    return Access.LOCAL if tags.get("hov") == "designated" else Access.OPEN


def _is_against_the_flow(tags: Tags, direction: str) -> bool:
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    keys = (*(f"oneway:{each}" for each in _FOR_CARS), "oneway")
    oneway = next((tags[key] for key in keys if key in tags), "yes" if implied else "no")
    against = ("-1", "reverse") if direction == "forward" else ("yes", "true", "1")
    return oneway in against or oneway == "reversible"  # its direction changes with the time of day


def _is_too_tight(tags: Tags) -> bool:
    return any(0 < _metres(tags[key]) < needed for key, needed in _CAR_M.items() if key in tags)


def _metres(size: str) -> float:
    """0 for a word such as `default`."""
    if feet := _FEET.fullmatch(size):
        return 0.3048 * (int(feet[1]) + int(feet[2] or 0) / 12)
    return float(metres[1].replace(",", ".")) if (metres := _METRES.fullmatch(size)) else 0.0
