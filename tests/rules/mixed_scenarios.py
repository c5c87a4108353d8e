"""Seeded scenarios that mix shared rides, deliveries, fuel, charging and the rules of work."""

import random
from datetime import timedelta

import dispatcher
from tests.on_a_line import at


def tiny(seed):
    """Small enough for `exhaustive`."""
    return dispatcher.load(document(seed, requests=3, vehicles=1 + seed % 2, hours=1))


def booked_through_the_day(seed, **settings):
    day, draw = document(seed, requests=10, vehicles=2 + seed % 2, hours=2), random.Random(seed)
    for each in day["requests"]:
        if "pickup" in each and draw.random() < 0.7:
            time = each.get("pickup_time") or each["dropoff_earliest"]
            each["booked_at"] = max(at(0), time - timedelta(minutes=draw.randint(3, 30)))
    day["dispatch"] |= {"step_s": 120, "confirm": seed % 3 == 0}
    return dispatcher.load(day | settings)


def document(seed, requests, vehicles, hours):
    draw = random.Random(seed)
    places = [{"x": draw.randint(0, 12), "y": draw.randint(0, 12)} for _ in range(3 + requests)]
    has_kinds = draw.random() < 0.5

    def sometimes(share, **fields):
        return fields if draw.random() < share else {}

    def amount(seats, wheelchairs):
        return {"seats": seats, "wheelchairs": wheelchairs} if has_kinds else seats

    def vehicle(number):
        start, rest = draw.choice(places), draw.randint(15, 45 * hours)
        battery = {"battery_kwh": 12, "initial_kwh": draw.randint(3, 12), "kwh_per_km": 0.25}
        return {
            "id": f"v{number}",
            "start": start,
            "capacity": amount(draw.randint(2, 4), draw.randint(0, 1)),
            **sometimes(0.7, **battery, reserve_kwh=draw.choice([0, 1])),
            **sometimes(0.5, end=start),
            **sometimes(0.3, shift_end=at(60 * hours + draw.randint(20, 60))),
            **sometimes(0.3, usage_fee=3),
            **sometimes(0.6, skills=["ramp"]),
            **sometimes(0.3, max_route_min=draw.randint(40, 80) * hours),
            **sometimes(0.3, costs={"per_km": 0.2}),
            **sometimes(0.4, breaks=[{"earliest": at(rest), "latest": at(rest + 25), "minutes": 10}]),
        }

    def request(number):
        pickup, dropoff = draw.sample(places, 2)
        minute, slack = draw.randint(10, 40 + 60 * (hours - 1)), draw.choice([5, 15, 30])
        leaving = {"pickup": pickup, "pickup_time": at(minute), "pickup_latest": at(minute + slack)}
        arriving = {"dropoff_earliest": at(minute + 10), "dropoff_latest": at(minute + 15 + slack)}
        limits = sometimes(0.4, max_ride_min=draw.randint(12, 25)) | sometimes(0.2, max_detour=1.6)
        carried = {"dropoff": dropoff, "dropoff_service_min": draw.choice([0, 1])}
        kind = draw.choices(
            [
                leaving | carried | limits | {"service_min": draw.choice([0, 2])},
                {"pickup": pickup} | arriving | carried | limits,
                leaving | carried | {"freight": True},
                carried | sometimes(0.5, **arriving),
                leaving | {"service_min": 2},
            ],
            weights=[4, 2, 1.5, 1.5, 1],
        )[0]
        return {
            "id": f"r{number}",
            "revenue": draw.randint(5, 15),
            "load": amount(draw.randint(1, 2), int(draw.random() < 0.15)),
            **kind,
            **sometimes(0.25, shared=draw.random() < 0.5),
            **sometimes(0.3, setup_min=2),
            **sometimes(0.15, skills=["ramp"]),
            **sometimes(0.15, required=True),
        }

    return {
        "start": at(0),
        "network": {"kind": "plane", "speed_kmh": 60},
        "costs": {
            "drive_per_hour": 6,
            **sometimes(0.4, detour_per_hour=6),
            **sometimes(0.3, charge_per_hour=3),
        },
        "dispatch": {"shared": draw.random() < 0.8, **sometimes(0.2, max_detour=2)},
        "vehicles": [vehicle(number) for number in range(vehicles)],
        "requests": [request(number) for number in range(requests)],
        "chargers": [{"id": "post", "at": draw.choice(places), "power_kw": 30, "price_per_kwh": 0.2}],
    }
