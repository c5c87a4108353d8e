"""What people call the columns, the likeliest first. Case, spaces and punctuation do not count."""

from functools import cache
from itertools import product

from dispatcher.files.fields import Record
from dispatcher.files.records import ChargerRecord, RequestRecord, TrafficRecord, VehicleRecord
from dispatcher.files.sheets.sheet import loosely

TRAVEL_DATE = (
    "pickup_date travel_date trip_date ride_date journey_date service_date date_of_travel date_of_trip "
    "date_of_journey date_of_service departure_date collection_date job_date shift_date start_date from_date "
    "pickup_day travel_day fahrtdatum reisedatum abholdatum matkapäivä"
)
DATE = "date day datum päivä päivämäärä pvm fecha dato"
"""Of a column that gives the day, where the others give only a time of day."""
BOOKING_DATE = (
    "booking_date booked_date date_booked booked_on date_of_booking order_date request_date created"
)
END_DATE = "end_date to_date shift_end_date"
END = (
    "to until till end end_time ends end_at valid_to valid_until time_to to_time datum_bis bis end_date ende"
)
"""Of a series' rows."""
WEEKDAYS = "days weekdays weekday day_of_week days_of_week day_of_the_week wochentag wochentage tage"
TIME_ZONE = "timezone tz utc_offset zeitzone"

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
        "pickup": f"origin from start pu o source collection collect {_NO_PREFIX}",
        "dropoff": "destination dest to end drop do d delivery deliver set_down target",
        "pickup_time": "pickup_datetime tpep_pickup_datetime lpep_pickup_datetime trip_pickup_datetime "
        "pickup_date_time pickup_at pickup_earliest earliest_pickup departure_time departure start_time "
        "earliest datetime time pickup_window pickup_slot time_slot time_window slot window collection_time "
        "window_start",
        "pickup_latest": "latest_pickup latest_pickup_time latest pickup_until pickup_by window_end "
        "pickup_window_end slot_end until",
        "service_min": "service_minutes service_time_min service_duration_min",
        "revenue": "fare fare_amount fare_amt price total_fare fare_total total_price trip_fare trip_price",
        "load": "passengers passenger_count pax seats no_of_passengers number_of_passengers num_passengers "
        "no_of_pax no_of_seats no_of_people number_of_people persons people riders party_size",
        "booked_at": "booking_time booked request_time requested_at",
        "cancelled_at": "canceled_at",
    },
    VehicleRecord: {
        "id": "vehicle_id vehicle name plate license_plate licence_plate registration",
        "start": f"depot home {_NO_PREFIX}",
        "battery_kwh": "battery_capacity_kwh battery_size_kwh capacity_kwh usable_battery_kwh",
        "initial_kwh": "start_kwh initial_charge_kwh charge_kwh current_kwh initial_percent start_percent "
        "charge_percent initial_charge_percent battery_percent battery_level_percent soc soc_percent "
        "initial_soc initial_soc_percent start_soc_percent state_of_charge state_of_charge_percent",
        "reserve_kwh": "reserve_percent min_soc_percent minimum_soc_percent",
        "end_kwh": "end_percent end_soc_percent target_soc_percent",
        "kwh_per_km": "kwh_km consumption_kwh_km consumption_kwh_per_km "
        "energy_consumption_kwh_per_km "
        "efficiency_kwh_per_km energy_use_kwh_per_km verbrauch_kwh_per_km",
        "max_charge_kw": "max_kw charge_kw max_charging_power_kw max_charge_power_kw charging_power_kw",
        "capacity": "seats passengers",
    },
    ChargerRecord: {
        "id": "charger_id station_id charger station name station_name",
        "at": _NO_PREFIX,
        "power_kw": "kw max_power_kw max_kw rated_power_kw charging_power_kw output_kw leistung_kw",
        "plugs": "connectors ports stalls sockets outlets number_of_plugs",
        "price_per_kwh": "price_kwh cost_per_kwh price_eur_kwh price_usd_kwh energy_price_per_kwh",
    },
    TrafficRecord: {"from": "start time timestamp datetime"},
}

ADDRESS_NAMES: dict[type[Record], dict[str, str]] = {
    RequestRecord: {
        "pickup_address": "pickup pickuplocation pickupplace origin from address streetaddress location",
        "dropoff_address": "dropoff dropofflocation dropoffplace deliveryaddress destination goingto to",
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
