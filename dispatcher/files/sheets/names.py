"""What people call the columns, the likeliest first. Case, spaces and punctuation do not count."""

from functools import cache
from itertools import product

from dispatcher.files.fields import Record
from dispatcher.files.records import ChargerRecord, RequestRecord, TrafficRecord, VehicleRecord
from dispatcher.files.sheets.sheet import loosely

DATE = "date pickup_date trip_date day datum"
"""Of a column that gives the day, where the others give only a time of day."""

_PARTS = {
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "x": "x x_km",
    "y": "y y_km",
    "node": "node node_id",
    "address": "address addr",
}
_NO_PREFIX = "_"
_NAMES: dict[type[Record], dict[str, str]] = {
    RequestRecord: {
        "id": "request_id booking_id trip_id ride_id order_id job_id booking_ref booking_no booking_number "
        "reference ref booking request trip",
        "pickup": f"origin from start pu o source {_NO_PREFIX}",
        "dropoff": "destination dest to end drop do d",
        "pickup_time": "pickup_datetime tpep_pickup_datetime lpep_pickup_datetime trip_pickup_datetime "
        "pickup_date_time pickup_at pickup_earliest earliest_pickup departure_time departure start_time "
        "earliest datetime time",
        "pickup_latest": "latest_pickup latest_pickup_time latest",
        "service_min": "service_minutes service_time_min",
        "revenue": "fare fare_amount fare_amt price",
        "load": "passengers passenger_count pax seats",
        "booked_at": "booking_time booked request_time requested_at",
        "cancelled_at": "canceled_at",
    },
    VehicleRecord: {
        "id": "vehicle_id vehicle name plate license_plate licence_plate registration",
        "start": f"depot home {_NO_PREFIX}",
        "battery_kwh": "battery_capacity_kwh battery_size_kwh capacity_kwh",
        "initial_kwh": "start_kwh initial_charge_kwh charge_kwh current_kwh",
        "kwh_per_km": "kwh_km consumption_kwh_km consumption_kwh_per_km",
        "max_charge_kw": "max_kw charge_kw max_charging_power_kw",
        "capacity": "seats passengers",
    },
    ChargerRecord: {
        "id": "charger_id station_id charger station name station_name",
        "at": _NO_PREFIX,
        "power_kw": "kw max_power_kw max_kw rated_power_kw",
        "plugs": "connectors ports stalls sockets outlets number_of_plugs",
        "price_per_kwh": "price_kwh cost_per_kwh price_eur_kwh price_usd_kwh",
    },
    TrafficRecord: {"from": "start time timestamp datetime"},
}

ADDRESS_NAMES: dict[type[Record], dict[str, str]] = {
    RequestRecord: {
        "pickup_address": "pickup pickuplocation pickupplace origin from address streetaddress location",
        "dropoff_address": "dropoff dropofflocation dropoffplace deliveryaddress destination to",
    },
    VehicleRecord: {"start_address": "startlocation depot home address location"},
    ChargerRecord: {"address": "streetaddress location"},
}
"""What holds an address only in a table that has no coordinates."""


@cache
def common_names(record: type[Record], field: str, part: str | None) -> tuple[str, ...]:
    names = [field, *_NAMES.get(record, {}).get(field, "").split()]
    if part:
        if part == "address":  # beside coordinates, a plain `Address` is a detail of the row
            names = [name for name in names if name != _NO_PREFIX]
        pairs = list(product(names, _PARTS[part].split()))
        names = [place + each for place, each in pairs] + [each + place for place, each in pairs]
    return tuple(dict.fromkeys(map(loosely, names)))
