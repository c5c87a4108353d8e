"""The ways to say where something is."""

from dataclasses import dataclass
from typing import TypeAlias

from dispatcher.model.units import Km


@dataclass(frozen=True)
class LatLon:
    lat: float
    lon: float


@dataclass(frozen=True)
class Point:
    x: Km
    y: Km


@dataclass(frozen=True)
class Node:
    node: str


Place: TypeAlias = LatLon | Point | Node


@dataclass(frozen=True)
class Address:
    """As input gives it. It is looked up before a scenario or an event holds it, so it is no `Place`."""

    address: str
