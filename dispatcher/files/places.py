"""Places, in and out."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from dispatcher.files.faults import shown
from dispatcher.files.fields import Id, Number, Record
from dispatcher.model.place import LatLon, Node, Place, Point

SPELLINGS = (("lat", "lon"), ("x", "y"), ("node",))
_MEND = "Give lat and lon, or x and y, or node."


class PlaceRecord(Record):
    lat: Number | None = None
    lon: Number | None = None
    x: Number | None = None
    y: Number | None = None
    node: Id | None = None


def place_document(place: Place) -> dict[str, Any]:
    if isinstance(place, LatLon):
        return {"lat": place.lat, "lon": place.lon}
    if isinstance(place, Point):
        return {"x": place.x, "y": place.y}
    return {"node": place.node}


def _with_named_parts(value: object) -> object:
    if isinstance(value, list | tuple):
        raise ValueError(f"{shown(value)} is a bare pair, which does not say which number is which. {_MEND}")
    if not isinstance(value, Mapping):
        raise ValueError(f"{shown(value)} is not a place. {_MEND}")
    return value


def _place(record: PlaceRecord) -> Place:
    given = {key: value for key, value in vars(record).items() if value is not None}
    match tuple(given):
        case ("lat", "lon"):
            return _on_earth(**given)
        case ("x", "y"):
            return Point(**given)
        case ("node",):
            return Node(**given)
        case (half,):
            other = {"lat": "lon", "lon": "lat", "x": "y", "y": "x"}[half]
            raise ValueError(f"has {half} but no {other}. Add {other}.")
    raise ValueError(f"has {', '.join(given) or 'nothing in it'}, which is not one place. {_MEND}")


def _on_earth(lat: float, lon: float) -> LatLon:
    if abs(lon) <= 90 < abs(lat) <= 180:
        raise ValueError(f"lat {lat} is beyond ±90, so lat and lon look swapped. Try lat {lon}, lon {lat}.")
    if abs(lat) > 90 or abs(lon) > 180:
        raise ValueError(f"lat {lat}, lon {lon} is not on Earth. Give degrees: lat in ±90, lon in ±180.")
    return LatLon(lat, lon)


AnyPlace = Annotated[PlaceRecord, BeforeValidator(_with_named_parts), AfterValidator(_place)]
