"""The commands: their shapes, their limits, and reading one from a frame."""

import json
from datetime import tzinfo
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, Field, StrictBool, model_validator

from dispatcher.files import records
from dispatcher.files.fields import AnyPlace, Count, Id, Instant, NonNegative, Positive, Record, becomes
from dispatcher.files.issues import Issues, shown, suggestion
from dispatcher.files.validation import validate
from dispatcher.model.events import Milestone
from dispatcher.model.scenario import PriceStep, Request, TrafficStep
from dispatcher.model.travel import RoadChange
from dispatcher.wire.messages import ErrorCode

MOST_BYTES = 1 << 20
MOST_ID_CHARACTERS = 200

R = TypeVar("R", bound=BaseModel)


class RefusalError(Exception):
    def __init__(self, code: ErrorCode, message: str) -> None:
        super().__init__(message)
        self.code = code


def _short(id: str) -> str:
    if len(id) > MOST_ID_CHARACTERS:
        raise ValueError(f"{shown(id)} is too long. Use at most {MOST_ID_CHARACTERS} characters.")
    return id


def _in_order(steps: tuple[Any, ...]) -> tuple[Any, ...]:
    series = tuple(sorted(dict.fromkeys(steps), key=lambda step: step.since))
    if len({step.since for step in series}) < len(series):
        raise ValueError("has two values for one instant. Keep one.")
    return series


Name = Annotated[Id, AfterValidator(_short)]


class _Command(Record):
    key: Name | None = None
    """A command with a key that was seen before does nothing."""
    _as_sent: str = ""

    @property
    def as_sent(self) -> str:
        """Its JSON with sorted fields, if it has a key."""
        return self._as_sent


class _Booking(records.RequestRecord):
    id: Name


class Book(_Command):
    type: Literal["request"]
    request: Annotated[_Booking, becomes(Request)]


class Cancel(_Command):
    type: Literal["cancel"]
    id: Name


class Report(_Command):
    type: Literal["telemetry"]
    vehicle: Name
    time: Instant
    at: AnyPlace
    kwh: NonNegative


class Advance(_Command):
    type: Literal["progress"]
    vehicle: Name
    time: Instant
    event: Milestone
    id: Name


class Change(Record):
    """The id and the fields to set, which are checked once they are merged with what is known."""

    model_config = Record.model_config | {"extra": "allow"}

    id: Name
    available: StrictBool | None = None

    @model_validator(mode="before")
    @classmethod
    def _may_be_only_an_id(cls, given: Any) -> Any:
        return {"id": given} if isinstance(given, str) else given


class _ChangeCommand(_Command):
    available: StrictBool | None = None

    @model_validator(mode="before")
    @classmethod
    def _may_be_flat(cls, given: Any) -> Any:
        """The record's fields may stand beside `type`."""
        if given["type"] in given or "id" not in given:
            return given
        outer = {name: given[name] for name in ("type", "key") if name in given}
        return outer | {given["type"]: {name: value for name, value in given.items() if name not in outer}}


class ChangeVehicle(_ChangeCommand):
    type: Literal["vehicle"]
    vehicle: Change


class ChangeCharger(_ChangeCommand):
    type: Literal["charger"]
    charger: Change


class Prices(_Command):
    type: Literal["prices"]
    tariff: Name
    series: Annotated[
        tuple[Annotated[records.PriceRecord, becomes(PriceStep)], ...], AfterValidator(_in_order)
    ]


_Factor = Annotated[Positive, Field(le=1000)]


class _Slowdown(records.TrafficRecord):
    factor: _Factor


class _Edge(Record):
    source: Name
    target: Name
    factor: _Factor = 1.0
    closed: StrictBool = False


class Traffic(_Command):
    type: Literal["traffic"]
    series: Annotated[tuple[Annotated[_Slowdown, becomes(TrafficStep)], ...], AfterValidator(_in_order)] = ()
    edges: tuple[Annotated[_Edge, becomes(RoadChange)], ...] = ()


class SetClock(_Command):
    type: Literal["clock"]
    time: Instant
    hold: StrictBool = False


class Replan(_Command):
    type: Literal["replan"]


class Snapshot(_Command):
    type: Literal["snapshot"]
    finished: Annotated[Count, Field(le=1_000_000)] = 10_000


class Status(_Command):
    type: Literal["status"]
    id: Name


Query = Snapshot | Status
Order = (
    Book | Cancel | Report | Advance | ChangeVehicle | ChangeCharger | Prices | Traffic | SetClock | Replan
)
Command = Order | Query
BY_TYPE: dict[str, type[Command]] = {
    get_args(each.model_fields["type"].annotation)[0]: each for each in get_args(Command)
}


def parse(frames: list[bytes], zone: tzinfo) -> Command:
    if len(frames) != 1:
        raise RefusalError("malformed", f"A command is one frame of JSON, and this has {len(frames)}.")
    if len(frames[0]) > MOST_BYTES:
        raise RefusalError(
            "too_large", f"It has {len(frames[0]):,} bytes, and the limit is {MOST_BYTES:,}. Split it."
        )
    try:
        document = json.loads(frames[0].decode())
    except (ValueError, RecursionError) as error:
        raise RefusalError("malformed", f"It is not JSON in UTF-8: {str(error)[:200]}.") from None
    kind = document.get("type") if isinstance(document, dict) else None
    if not isinstance(kind, str):
        raise RefusalError("malformed", 'A command is a JSON object with a type, like {"type": "snapshot"}.')
    if kind not in BY_TYPE:
        raise RefusalError("invalid", f"type: {shown(kind)} is not known. {suggestion(kind[:50], BY_TYPE)}")
    command = valid(BY_TYPE[kind], document, zone, kind)
    if command.key:
        command._as_sent = json.dumps(document, sort_keys=True)
    return command


def valid(record: type[R], given: object, zone: tzinfo, where: str) -> R:
    issues = Issues()
    if (checked := validate(record, given, zone, where, issues)) is None:
        raise RefusalError("invalid", str(issues.error())[:2000])
    return checked
