"""Trip records of the New York City Taxi and Limousine Commission.

Their columns are among the common names, so only their rows need care.
"""

import re
from dataclasses import replace

from dispatcher.files.sheets.sheet import Line, Sheet
from dispatcher.files.tables.file_settings import TableFile

_OWN_TIMES = ("tpep_pickup_datetime", "lpep_pickup_datetime", "trip_pickup_datetime")
_CABS = ("vendor_id", "medallion", "dispatching_base_num")
_ZONES = {"pulocationid": "pickup_node", "dolocationid": "dropoff_node"}
_COORDINATE = re.compile(r"(pickup|dropoff|start|end)(lat|lon)")
_ZERO = re.compile(r"-?0*[.,]?0+")


def fits(sheet: Sheet) -> bool:
    has_cab = sheet.find(*_CABS) is not None and sheet.find("pickup_datetime") is not None
    return has_cab or sheet.find(*_OWN_TIMES) is not None


def adapt(sheet: Sheet, _: TableFile) -> Sheet:
    coordinates = [n for n, name in enumerate(sheet.names) if _COORDINATE.match(name)]
    if not coordinates and sheet.find(*_ZONES) is not None:
        problem = "has taxi zones in place of coordinates, as since July 2016. They are read as nodes"
        sheet.collector.issues.warn(sheet.collector.origin, f"{problem}, for a matrix between the zones.")
        names = [_ZONES.get(name, cell) for name, cell in zip(sheet.names, sheet.header.cells, strict=True)]
        return replace(sheet, header=Line(sheet.header.number, names))
    rows = []
    for row in sheet.rows:
        if any(not row.cells[n] or _ZERO.fullmatch(row.cells[n]) for n in coordinates):
            sheet.collector.leave_out(
                row.number, "a coordinate is zero or empty, as when the meter has no position."
            )
        else:
            rows.append(row)
    return replace(sheet, rows=rows)
