"""An invented town of any size, as a scenario document."""

import random
from datetime import datetime, timedelta
from typing import Any

Document = dict[str, Any]


def town(rng: random.Random, vehicles: int, chargers: int) -> Document:
    fleet = {"battery_kwh": 40, "reserve_kwh": 3, "kwh_per_km": 0.22}
    return {
        "network": {"kind": "sphere", "speed_kmh": 22},
        "costs": {"drive_per_hour": 12, "charge_per_hour": 4},
        "vehicles": [
            {"id": f"v{n}", "start": place(rng), "initial_kwh": rng.uniform(8, 40), **fleet}
            for n in range(vehicles)
        ],
        "chargers": [
            {"id": f"c{n}", "at": place(rng), "power_kw": 50, "plugs": 4, "price_per_kwh": 0.3}
            for n in range(chargers)
        ],
    }


def place(rng: random.Random) -> Document:
    return {"lat": rng.gauss(48.2, 0.02), "lon": rng.gauss(16.37, 0.03)}


def ride(rng: random.Random, id: str, opens: datetime, **fields: object) -> Document:
    window = {"pickup_time": opens.isoformat(), "pickup_latest": (opens + timedelta(minutes=8)).isoformat()}
    return {
        "id": id,
        "pickup": place(rng),
        "dropoff": place(rng),
        "revenue": rng.uniform(10, 25),
        **window,
        **fields,
    }
