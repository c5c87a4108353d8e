"""A scenario on another tariff."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from dispatcher.files.faults import Faults, listed, shown
from dispatcher.files.tables.reader import TableReader
from dispatcher.files.times import find_zone
from dispatcher.model.errors import InputError
from dispatcher.model.scenario import Scenario
from sim.compare.axes import as_number


def with_tariff(scenario: Scenario, text: str) -> Scenario:
    """`text` is one of its tariffs, a flat price, or a file of prices."""
    if not scenario.chargers:
        raise InputError("the scenario has no chargers. Give it one.")
    terms: dict[str, Any] = {"tariff": text}
    if text in scenario.tariffs:
        pass
    elif (price := as_number(text)) is not None and math.isfinite(price):
        terms = {"tariff": None, "price_per_kwh": price}
        if text.isdigit() and price >= 10:
            warning = f"--tariff: reads {text} as the price of one kWh. Write decimals with a point."
            scenario = replace(scenario, warnings=(*scenario.warnings, warning))
    elif os.path.isfile(text):  # noqa: PTH113 (pathlib raises on a name that is too long)
        faults = Faults()
        reader = TableReader("", Path(), find_zone(scenario.timezone), faults)
        tariffs = reader.read({"tariffs": {text: text}}).tariffs
        faults.raise_any()
        warnings = (*scenario.warnings, *faults.warnings)
        scenario = replace(scenario, tariffs={**scenario.tariffs, **tariffs}, warnings=warnings)
    else:
        known = listed(scenario.tariffs) or "it has none"
        raise InputError(
            f"{shown(text)} is not one of the scenario's tariffs ({known}), nor a file."
            " Give one of those, a flat price per kWh, or a file of prices."
        )
    # Beside chargers on a tariff, one with a price of its own is someone else's.
    any_on_tariff = any(each.tariff for each in scenario.chargers)
    chargers = (
        replace(each, **terms) if each.tariff or not any_on_tariff else each for each in scenario.chargers
    )
    return replace(scenario, chargers=tuple(chargers))
