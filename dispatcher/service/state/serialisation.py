"""How the journal writes records: as JSON, under the names that this module fixes.

A Python class or field may be renamed freely. A new field needs a default and a name here. Any other
change needs a new `FORMAT` and an entry in `_UPGRADES`. Named tuples are stored by position, so they may
only grow.
"""

import copy
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter
from pydantic_core import SchemaSerializer, SchemaValidator, core_schema

from dispatcher.horizon import alerts, book, fleet, regulars, site_peaks
from dispatcher.horizon.evidence import battery, calibration, measurements, telemetry
from dispatcher.horizon.logbook import pages
from dispatcher.horizon.look_ahead import demand, past_days
from dispatcher.horizon.memory import Memory
from dispatcher.horizon.points import state as points
from dispatcher.horizon.schedule import work
from dispatcher.model import amounts, events, place, plan, point_events, scenario, travel, windows
from dispatcher.planning.outlook import FutureValue
from dispatcher.service.state.scenario_changes import ScenarioVersion

FORMAT = 2

# Each field as its stored name, or as `stored=python` where the two differ. An event's kind comes first.
_EVENTS: dict[type[events.Event], str] = {
    events.Booked: "Booked request",
    events.Cancelled: "Cancelled id time may_return",
    events.Ordered: "Ordered request is_promised was",
    events.OrderEnded: "OrderEnded id time",
    events.OrderForgotten: "OrderForgotten id",
    events.Telemetry: "Telemetry vehicle time at kwh received is_tracked",
    events.Progress: "Progress vehicle time event id reopens received note",
    events.Availability: "Availability vehicle available",
    events.NewVehicle: "NewVehicle vehicle time",
    events.NewCharger: "NewCharger charger available",
    events.NewClosedDates: "NewClosedDates dates",
    events.NewRoads: "NewRoads roads",
    events.NewPrices: "NewPrices tariff series is_whole",
    events.NewTraffic: "NewTraffic series is_whole",
    events.DayEnds: "DayEnds time",
    events.Confirmed: "Confirmed request edit told was",
    events.Published: "Published day is_published edit requests",
    events.TurnedDown: "TurnedDown request time why is_kept",
    events.Amended: "Amended request was",
    events.Assigned: "Assigned id vehicle",
    events.Reopened: "Reopened id time outcome",
    events.Acknowledged: "Acknowledged id",
    point_events.PresenceChanged: "PresenceChanged charger time presence has_key",
    point_events.OccupancyChanged: "OccupancyChanged charger time connector occupancy",
    point_events.Metered: "Metered charger time connector transaction register kw soc ends tag vehicle",
    point_events.Limited: "Limited charger time connector limits is_refused",
}
_FIELDS: dict[type, str] = {
    **{event: names.partition(" ")[2] for event, names in _EVENTS.items()},
    points.Point: "presence since is_faulted connectors has_key",
    points.Connector: "occupancy last read_at register register_at kw limits refuses unruly_kw",
    points.Transaction: "id since vehicle tag kwh soc metered counted until is_closed",
    points.Count: "time kwh level",
    Memory: "points"
    " fleet chargers tariffs traffic roads closed called_off book experience=demand_history troubles"
    " standing_orders logbooks"
    " taken meter=site_peaks plans alerts calibration measurements future_value schedule published has_news",
    regulars.StandingOrder: "request is_promised booked set_aside ended_at",
    scenario.Repeat: "days until left_out",
    pages.Logbook: "last turns presumed_stops stay sightings metered",
    pages.Stay: "charger since first_kwh highest_read seen was_plugged drawn cost last_drawn",
    work.Work: "in_view duties idle_since",
    events.Duty: "day stops kwh_per_km",
    events.Revision: "vehicle in_view replaces duties",
    events.Edit: "assignments revisions under_way until",
    fleet.VehicleState: "vehicle fix reported progressed heard seen_at left_at is_reckoned silent available"
    " stops aboard busy_until has_served has_left plugged unplugged had_reach overdrawn cornered"
    " device lost waiting_for approach seen_before measuring consumption_factor shift_began"
    " may_stop loads set_up_at began rest breaks_taken gauged"
    " reckoned_use session plug_due plug_due_kwh page_seen undelivered last_rest"
    " reloading_since reloaded_at implied_reload used trail",
    fleet.ImpliedReload: "shown_by loaded loads undelivered reloaded_at",
    battery.Session: "charger since counted_from taken presumed",
    fleet.Rest: "since until counts_as is_presumed",
    fleet.Approach: "request seconds",
    telemetry.Device: "stamp received lags intervals offset believed doubted tracked",
    telemetry.Reading: "time at kwh",
    measurements.Stretch: "vehicle toward first last",
    measurements.Draw: "charger ordered gained kw",
    calibration.Calibration: "pace pace_by_hour consumption power",
    calibration.Ratios: "count weight mean variance",
    fleet.Fix: "time at kwh",
    book.Entry: "request vehicle pickup_at promised aboard presumed last_seen why_not dropoff_at was_planned"
    " is_broken is_insisted declined_by arrived_at reopened_at seen_at_dropoff rescue riding_since"
    " due_off there_at may_be_off told published_on",
    book.Rescue: "at since vehicle pickup_at",
    alerts.Alerts: "open count queued",
    demand.DemandHistory: "km hours revenue served takings takings_at pickups in_view missed_fare"
    " losses notices refused_share past_days",
    past_days.PastDays: "pickups",
    demand.Loss: "time fare at",
    FutureValue: "demand km_per_hour idle_per_hour scarcity missed_fare worth_empty worth_full"
    " change_penalty notice displaced_per_hour gap_per_hour hailed_share",
    site_peaks.SitePeaks: "month is_first_month peaks planned",
    events.Outcome: "request time vehicle why_not presumed pickup_at was_promised"
    " is_pickup_presumed found_nobody told withdrawn_from",
    events.Alert: "kind message vehicle request id time trouble former_vehicle",
    events.Assignment: "request vehicle pickup_at dropoff_at",
    ScenarioVersion: "vehicles chargers tariffs traffic sites end settings closed",
    scenario.Vehicle: "id start end battery_kwh initial_kwh reserve_kwh end_kwh kwh_per_km max_charge_kw"
    " charge_curve usage_fee room shift_start shift_end shifts skills breaks max_route_min"
    " reload max_km max_drive_min max_stops"
    " costs phone absences closed phases id_tags",
    scenario.Reload: "at minutes",
    windows.Window: "earliest latest",
    scenario.Break: "earliest latest minutes days",
    scenario.VehicleCosts: "drive_per_hour charge_per_hour per_km",
    scenario.Shift: "start end days resumes is_implied",
    scenario.Absence: "start end",
    scenario.Request: "id pickup dropoff pickup_time pickup_latest service_min revenue amounts required"
    " repeat version booked_by"
    " vehicle booked_at cancelled_at late_min details skills is_delivery freight shared dropoff_earliest"
    " pickup_windows dropoff_windows priority dropoff_setup_min ready_at returns"
    " dropoff_latest dropoff_service_min setup_min max_ride_min max_detour told_min",
    scenario.Charger: "id at power_kw plugs price_per_kwh tariff site max_kwh efficiency plug_in_min min_kw"
    " phases",
    scenario.Site: "id max_kw peak_price_per_kw peak_kw",
    scenario.CurvePoint: "soc kw",
    scenario.PriceStep: "since price_per_kwh days",
    scenario.TrafficStep: "since factor days",
    travel.RoadChange: "source target factor closed",
    plan.Stop: "kind id at arrive begin depart arrive_kwh km charge_kwh profile late_s details is_break",
    plan.PowerStep: "since until kw",
    plan.Unserved: "request reason detail",
    place.LatLon: "lat lon",
    place.Point: "x y",
    place.Node: "node",
}
KIND_OF = {event: names.partition(" ")[0] for event, names in _EVENTS.items()}
EVENT_KINDS = {kind: event for event, kind in KIND_OF.items()}

T = TypeVar("T")


def _with_one_aboard(stored: dict[str, Any]) -> dict[str, Any]:
    """Format 1 keeps a vehicle's first ride apart from the rest, and a plain load apart from the others."""
    fields = dict(stored)
    if not isinstance(fields.get("aboard"), list):
        first = fields.get("aboard")
        fields["aboard"] = [first, *fields.pop("also_aboard", ())] if first else []
    if load := fields.pop("load", 0.0):
        fields["loads"] = {**fields.get("loads", {}), amounts.PLAIN: load}
    return fields


def _with_an_outcome(stored: dict[str, Any]) -> dict[str, Any]:
    """In format 1, a report that corrects a finished request holds only the request."""
    reopens = stored.get("reopens")
    if not reopens or "request" in reopens:
        return stored
    return {**stored, "reopens": {"request": reopens, "time": stored["time"], "presumed": True}}


def _with_an_edit(stored: dict[str, Any]) -> dict[str, Any]:
    """In format 1 a yes names the requests and the charges of its vehicles, but not their stops.

    The next tick plans those again from the assignments.
    """
    if "edit" in stored:
        return stored
    revisions = [{"vehicle": id} for id in stored["charges"]]
    return {
        "request": stored["request"],
        "edit": {"assignments": stored["assignments"], "revisions": revisions},
    }


# Each of these turns the fields of a record of format 1 into today's, and leaves today's as they are.
_UPGRADES: dict[type, Callable[[Any], Any]] = {
    events.Confirmed: _with_an_edit,
    scenario.Request: amounts.with_one_load,
    scenario.Vehicle: amounts.with_one_capacity,
    fleet.VehicleState: _with_one_aboard,
    events.Progress: _with_an_outcome,
}


def dump(value: object) -> str:
    return _codec(type(value))[0].to_json(value, by_alias=True).decode()  # type: ignore[arg-type]


def load(kind: type[T], text: str) -> T:
    value: T = _codec(kind)[1].validate_json(text)  # type: ignore[arg-type]
    return value


def pack(memory: Memory, plan: str | None) -> bytes:
    """Return a snapshot as two lines of JSON, compressed.

    A large fleet's snapshot is a megabyte of text, and one is written at every tick.
    """
    return zlib.compress(f"{dump(memory)}\n{plan or ''}".encode(), level=1)


def unpack(packed: bytes) -> tuple[Memory, str | None]:
    memory, _, plan = zlib.decompress(packed).decode().partition("\n")
    return load(Memory, memory), plan or None


@cache
def _codec(kind: type) -> tuple[SchemaSerializer, SchemaValidator]:
    schema = copy.deepcopy(TypeAdapter(kind).core_schema)
    _give_stored_names(schema)
    serializer = SchemaSerializer(schema)
    reading = copy.deepcopy(schema)
    _add_upgrades(reading)
    return serializer, SchemaValidator(reading)


def _add_upgrades(schema: Any) -> None:
    """Have each record in `_UPGRADES` brought up to date before its fields are read."""
    if isinstance(schema, dict | list):
        for part in schema.values() if isinstance(schema, dict) else schema:
            _add_upgrades(part)
    if isinstance(schema, dict) and schema.get("type") == "dataclass" and schema["cls"] in _UPGRADES:
        upgrade = _UPGRADES[schema["cls"]]
        schema["schema"] = core_schema.no_info_before_validator_function(upgrade, schema["schema"])


def _give_stored_names(schema: Any) -> None:
    """Give each field of the schema its stored name.

    A field that has none raises KeyError, so that no name gets into a state folder by accident.
    """
    if isinstance(schema, dict) and schema.get("type") == "dataclass":
        stored = {each.split("=")[-1]: each.split("=")[0] for each in _FIELDS[schema["cls"]].split()}
        for field in schema["schema"]["fields"]:
            field["validation_alias"] = field["serialization_alias"] = stored[field["name"]]
    if isinstance(schema, dict | list):
        for part in schema.values() if isinstance(schema, dict) else schema:
            _give_stored_names(part)
