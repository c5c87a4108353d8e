"""A plan as a table for drivers: a row for each stop."""

import re

from dispatcher.files.documents import csv_text
from dispatcher.files.fields import SPELLINGS, place_document
from dispatcher.files.times import format_time
from dispatcher.model.plan import Plan
from dispatcher.model.units import time_of_day

# A spreadsheet that expects another delimiter starts a new cell at a semicolon or tab, even inside quotes.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-+=@\uff0b\uff0d\uff1d\uff20])""")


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
        }
        for route in plan.routes
        for number, stop in enumerate(route.stops, 1)
    ]
    place = [part for parts in SPELLINGS for part in parts if any(part in row for row in rows)]
    columns = ["vehicle", "stop", "time", "kind", "id", *place, "arrive", "begin", "depart"]
    text = csv_text(
        [*columns, "km", "arrive_kwh", "charge_kwh"],
        ({name: _never_a_formula(value) for name, value in row.items()} for row in rows),
    )
    return text if text.isascii() else f"\N{BYTE ORDER MARK}{text}"  # or Excel would take it for a code page


def _never_a_formula(value: object) -> object:
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value
