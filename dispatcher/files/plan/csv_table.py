"""A plan as a table for drivers: a row for each stop."""

from dispatcher.files.documents import DETAIL_PREFIX, csv_text
from dispatcher.files.fields import SPELLINGS, place_document
from dispatcher.files.times import format_time
from dispatcher.model.plan import Plan
from dispatcher.model.units import time_of_day

_BEFORE_PLACE = ("vehicle", "stop", "time", "kind", "id")
_AFTER_PLACE = ("arrive", "begin", "depart", "km", "arrive_kwh", "charge_kwh")
_OWN = {*_BEFORE_PLACE, *_AFTER_PLACE, "late_s", "break", *(part for parts in SPELLINGS for part in parts)}


def plan_csv(plan: Plan) -> str:
    rows = [
        {
            "vehicle": route.vehicle,
            "stop": number,
            "time": time_of_day(stop.begin, plan.timezone),
            "kind": stop.kind,
            "id": stop.id,
            **place_document(stop.at),
            **{
                name: format_time(getattr(stop, name), plan.timezone)
                for name in ("arrive", "begin", "depart")
            },
            "km": round(stop.km, 3),
            "arrive_kwh": None if stop.kind == "start" else round(stop.arrive_kwh, 3) + 0.0,
            "charge_kwh": round(stop.charge_kwh, 3) if stop.kind == "charge" else None,
            "late_s": round(stop.late_s, 1) if stop.late_s else None,
            "break": "true" if stop.is_break else None,
            **{_detail_column(key): text for key, text in stop.details.items()},
        }
        for route in plan.routes
        for number, stop in enumerate(route.stops, 1)
    ]
    place = [part for parts in SPELLINGS for part in parts if any(part in row for row in rows)]
    used = [name for name in ("late_s", "break") if any(row[name] is not None for row in rows)]
    keys = (key for route in plan.routes for stop in route.stops for key in stop.details)
    text = csv_text(
        [*_BEFORE_PLACE, *place, *_AFTER_PLACE, *used, *dict.fromkeys(map(_detail_column, keys))],
        rows,
        guarded=True,
    )
    return text if text.isascii() else f"\N{BYTE ORDER MARK}{text}"  # or Excel would take it for a code page


def _detail_column(key: str) -> str:
    return DETAIL_PREFIX + key if key.lower() in _OWN or key.startswith(DETAIL_PREFIX) else key
