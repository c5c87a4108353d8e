"""Station lists of the US Alternative Fuels Data Center, which count plugs by level and give no power."""

import re
from dataclasses import replace
from typing import NamedTuple

from dispatcher.files.issues import listed, shown
from dispatcher.files.sheets.sheet import Line, Sheet
from dispatcher.files.tables.file_settings import TableFile, warn_of_free_charging


class _Level(NamedTuple):
    name: str
    kw: float
    columns: tuple[str, ...]


_LEVELS = (
    _Level("DC fast", 50, ("EV DC Fast Count", "ev_dc_fast_num")),
    _Level("level 2", 7.2, ("EV Level2 EVSE Num",)),
    _Level("level 1", 1.4, ("EV Level1 EVSE Num",)),
)
_CLOSED = {"P": "planned", "T": "unavailable for now"}


def fits(sheet: Sheet) -> bool:
    return any(sheet.find(*level.columns) is not None for level in _LEVELS)


def adapt(sheet: Sheet, source: TableFile) -> Sheet:
    """Each station becomes one charger, of its fastest level."""
    collector, rows, mixed, private = sheet.collector, [], [], []
    for row in sheet.rows:
        counts = {level: sheet.cell(row, *level.columns) for level in _LEVELS}
        levels = [level for level, count in counts.items() if not re.fullmatch(r"[0.,]*", count)]
        if (fuel := sheet.cell(row, "Fuel Type Code").upper()) not in ("ELEC", ""):
            collector.leave_out(row.number, f"its fuel is {shown(fuel)}.")
        elif status := _CLOSED.get(sheet.cell(row, "Status Code").upper()):
            collector.leave_out(row.number, f"it is {status}.")
        elif not levels:
            collector.leave_out(row.number, "it lists no plugs.")
        else:
            kw = source.defaults.get("power_kw", levels[0].kw)
            rows.append(Line(row.number, [*row.cells, str(kw), counts[levels[0]]]))
            if len(levels) > 1:
                mixed.append(str(row.number))
            if sheet.cell(row, "Access Code", "Groups With Access Code").lower().startswith("private"):
                private.append(str(row.number))

    issues = collector.issues
    if "power_kw" not in source.defaults:
        assumed = listed(f"{level.kw:g} kW for {level.name}" for level in _LEVELS)
        issues.warn(collector.origin, f"gives no power, so the defaults are used: {assumed}.")
    warn_of_free_charging(source, issues)
    for numbers, remark in (
        (mixed, "also have slower plugs, which are not used"),
        (private, "are private, and are kept"),
    ):
        if numbers:
            lines = listed(numbers, issues.most_listed)
            issues.warn(collector.origin, f"{len(numbers):,} station(s) {remark}: {collector.unit}s {lines}.")
    return replace(
        sheet, header=Line(sheet.header.number, [*sheet.header.cells, "power_kw", "plugs"]), rows=rows
    )
