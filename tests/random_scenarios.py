"""Seeded scenarios on a plane or a small grid of streets."""

import json
import random

from scripts.support.scenarios import at


def anything(seed, folder=None, most_requests=14):
    """Uses every field of a scenario, often at awkward values. With `folder`, may write a map there."""
    rng = random.Random(seed)

    def sometimes(chance, **fields):
        return fields if rng.random() < chance else {}

    # Few places and round times make ties, twins and legs of no length.
    places = [{"x": rng.randint(0, 12), "y": rng.randint(0, 12)} for _ in range(rng.choice([3, 8, 30]))]

    def vehicle(number):
        battery = rng.choice([5, 10, 30])
        begins = rng.choice([0, 0, 40])
        curve = [{"soc": soc, "kw": rng.choice([3, 20, 80])} for soc in (0.1, 0.7, 1)]
        return {
            "id": f"v{number}",
            "start": rng.choice(places),
            "battery_kwh": battery,
            "initial_kwh": battery * rng.choice([0, 1, rng.random(), rng.random()]),
            "kwh_per_km": rng.choice([0, 0.2, 0.3, 0.3, 0.6]),
            "shift_start": at(begins),
            **sometimes(0.4, end=rng.choice(places)),
            **sometimes(0.3, reserve_kwh=battery * 0.15),
            **sometimes(0.25, end_kwh=battery * rng.choice([0.5, 1])),
            **sometimes(0.3, max_charge_kw=rng.choice([7, 40])),
            **sometimes(0.3, charge_curve=curve),
            **sometimes(0.3, usage_fee=rng.choice([3, 40])),
            **sometimes(0.4, capacity=rng.randint(1, 5)),
            **sometimes(0.4, shift_end=at(begins + rng.choice([30, 120, 240]))),
        }

    vehicles = [vehicle(number) for number in range(rng.randint(1, 4))]

    def request(number):
        opens = rng.choice([rng.uniform(-5, 180), 20 * rng.randint(0, 9)])
        return {
            "id": f"r{number}",
            "pickup": rng.choice(places),
            "pickup_time": at(opens),
            "revenue": rng.choice([-1, 0, 5, 20, 20, 40]),
            **sometimes(0.7, dropoff=rng.choice(places)),
            **sometimes(0.5, pickup_latest=at(opens + rng.choice([3, 15, 120]))),
            **sometimes(0.5, service_min=rng.choice([1, 10])),
            **sometimes(0.4, load=rng.randint(1, 4)),
            **sometimes(0.15, required=True),
            **sometimes(0.1, vehicle=rng.choice(vehicles)["id"]),
            **sometimes(0.6, booked_at=at(opens - rng.choice([-2, 0, 15, 60]))),
            **sometimes(0.1, cancelled_at=at(opens - rng.choice([-5, 0, 2, 30]))),
        }

    def charger(number):
        return {
            "id": f"c{number}",
            "at": rng.choice(places),
            "power_kw": rng.choice([7, 22, 100]),
            **sometimes(0.6, price_per_kwh=rng.choice([-0.1, 0.1, 0.5])),
            **sometimes(0.4, tariff="grid"),
            **sometimes(0.7, plugs=rng.choice([0, 1, 1, 1, 1, 2])),
            **sometimes(0.4, site="yard"),
            **sometimes(0.2, max_kwh=rng.choice([1, 4])),
        }

    network = {"kind": "plane", "speed_kmh": rng.choice([25, 60])}
    if folder and rng.random() < 0.5:
        network = {"kind": "roads", "file": _streets(rng, folder / f"{seed}.json"), "max_snap_m": 1500}
    prices = [None, -0.2, 0.1, 0.3, 0.6]
    scenario = {
        "start": at(0),
        **sometimes(0.5, end=at(rng.choice([150, 200]))),
        "network": network,
        "costs": {
            **sometimes(0.8, drive_per_hour=10),
            **sometimes(0.5, charge_per_hour=4),
            **sometimes(0.3, per_km=0.2),
        },
        "vehicles": vehicles,
        "requests": [request(number) for number in range(rng.randint(0, most_requests))],
        "chargers": [charger(number) for number in range(rng.randint(0, 4))],
        "sites": [{"id": "yard", "max_kw": rng.choice([5, 25]), **sometimes(0.3, peak_price_per_kw=0.1)}],
        "tariffs": {
            "grid": [{"from": at(m), "price_per_kwh": rng.choice(prices)} for m in (10, 45, 70, 130)]
        },
        **sometimes(
            0.5, traffic=[{"from": at(m), "factor": rng.choice([0.7, 1, 2.5])} for m in (20, 50, 110)]
        ),
        "dispatch": {"step_s": rng.choice([120, 300]), "horizon_min": rng.choice([45, 180])},
    }
    for each in scenario["chargers"]:
        each |= sometimes(0.3, efficiency=0.85) | sometimes(0.3, plug_in_min=rng.choice([1, 7]))
    scenario["sites"][0] |= sometimes(0.2, peak_kw=4) | sometimes(0.15, max_kw=None, peak_price_per_kw=0.5)
    return scenario


def _streets(rng, path):
    """A grid whose streets differ in speed by direction, so that the fastest way is not the shortest."""
    side = range(0, 13, 2)
    nodes = [{"id": f"{x},{y}", "x": x, "y": y} for x in side for y in side]
    edges = [
        {"source": a["id"], "target": b["id"], "length": 2000, "travel_time": rng.choice([80, 200, 400])}
        for a in nodes
        for b in nodes
        if abs(a["x"] - b["x"]) + abs(a["y"] - b["y"]) == 2
    ]
    path.write_text(json.dumps({"directed": True, "nodes": nodes, "edges": edges}))
    return str(path)


def tiny(seed):
    """Small and plain enough for `brute_force`: no traffic, tariffs, curves or shared plugs."""
    rng = random.Random(seed)

    def place():
        return {"x": rng.uniform(0, 20), "y": rng.uniform(0, 20)}

    def sometimes(chance, **fields):
        return fields if rng.random() < chance else {}

    def request(number):
        opens = rng.uniform(10, 150)
        return {
            "id": f"r{number}",
            "pickup": place(),
            "pickup_time": at(opens),
            "revenue": rng.uniform(2, 30),
            "load": rng.randint(0, 3),
            **sometimes(0.6, dropoff=place()),
            **sometimes(0.4, pickup_latest=at(opens + rng.uniform(5, 60))),
            **sometimes(0.5, service_min=4),
            **sometimes(0.2, required=True),
        }

    def vehicle(number):
        return {
            "id": f"v{number}",
            "start": place(),
            "battery_kwh": 14,
            "initial_kwh": rng.uniform(2, 12),
            "reserve_kwh": rng.choice([0, 1]),
            "kwh_per_km": 0.3,
            **sometimes(0.3, end=place()),
            **sometimes(0.3, shift_end=at(rng.uniform(90, 240))),
            **sometimes(0.3, usage_fee=5),
            **sometimes(0.4, capacity=rng.randint(2, 4)),
        }

    chargers = rng.choice([0, 1, 1, 2])
    return {
        "start": at(0),
        "network": {"kind": "plane", "speed_kmh": 45},
        "costs": {"drive_per_hour": 10, "charge_per_hour": 3},
        "vehicles": [vehicle(number) for number in range(rng.randint(1, 2))],
        "requests": [request(number) for number in range(2 if chargers == 2 else 3)],
        "chargers": [
            {
                "id": f"c{number}",
                "at": place(),
                "power_kw": rng.choice([11, 60]),
                "price_per_kwh": rng.random(),
            }
            for number in range(chargers)
        ],
    }


def _few(vehicles, requests, **fields):
    """Vehicles with charge to spare unless they say otherwise, and ids for all."""
    usual = {"battery_kwh": 900, "initial_kwh": 900, "kwh_per_km": 0.2}
    return {
        "start": at(0),
        "network": {"kind": "plane", "speed_kmh": 60},
        "costs": {"per_km": 1},
        "vehicles": [{"id": f"v{number}", **usual, **each} for number, each in enumerate(vehicles)],
        "requests": [{"id": f"r{number}", **each} for number, each in enumerate(requests)],
        **fields,
    }


def _around(rng, x, spread):
    return {"x": x + rng.uniform(-spread, spread), "y": rng.uniform(-spread, spread)}


def _window(rng, opens, widths):
    opens = rng.randint(*opens)
    return {"pickup_time": at(opens), "pickup_latest": at(opens + rng.choice(widths))}


def tiny_with_a_far_group(seed):
    """Requests that pay for the way out only together, and a near one that pays alone."""
    rng, depot = random.Random(seed), {"x": 0, "y": 0}
    far, count = rng.uniform(25, 60), rng.randint(2, 3)
    group = [
        {
            "pickup": _around(rng, far, 1),
            "revenue": far * rng.uniform(1.8, 3) / count,
            **_window(rng, (60, 70), [200]),
        }
        for _ in range(count)
    ]
    near = {"pickup": _around(rng, -2, 1), "revenue": 8, **_window(rng, (5, 120), [0, 300])}
    vehicle = {"start": depot, "end": depot, "shift_end": at(rng.choice([200, 600]))}
    return _few([vehicle], [*group, near])


def tiny_in_traffic(seed):
    """Jams that may be waited out or got ahead of, on the way out, with a rider, and on the way home."""
    rng = random.Random(seed)

    def request():
        ride = {"dropoff": _around(rng, 0, 15), "service_min": 3} if rng.random() < 0.6 else {}
        window = _window(rng, (30, 330), [0, 0, 20, 120])
        return {"pickup": _around(rng, 0, 15), "revenue": rng.uniform(15, 70), **window, **ride}

    vehicles = [
        {"start": _around(rng, 0, 15), "end": rng.choice([None, _around(rng, 0, 15)]), "shift_end": at(540)}
        for _ in range(rng.randint(1, 2))
    ]
    changes = sorted(rng.sample(range(0, 480, 30), 5))
    traffic = [{"from": at(minute), "factor": rng.choice([1, 1, 2, 3])} for minute in changes]
    return _few(vehicles, [request() for _ in range(3)], costs={"drive_per_hour": 60}, traffic=traffic)


def tiny_with_unlike_chargers(seed):
    """A fast dear charger, and a slow cheap one that has time for only some of the energy."""
    rng, spread = random.Random(seed), random.Random(-seed).choice([0, 2, 6])
    vehicle = {"start": _around(rng, 0, spread), "battery_kwh": 60, "initial_kwh": rng.uniform(4, 12)}
    vehicle |= {"shift_end": at(rng.randint(200, 400)), "end_kwh": rng.choice([0, 30, 50])}
    ride = {"pickup": _around(rng, 0, spread), "dropoff": _around(rng, 20 if vehicle["end_kwh"] else 180, 5)}
    requests = [ride | {"revenue": 200, **_window(rng, (60, 120), [0, 60])}] * (rng.random() < 0.7)
    chargers = [
        {"id": id, "at": _around(rng, 0, spread), "power_kw": kw, "price_per_kwh": rng.uniform(*prices)}
        for id, kw, prices in (("fast", 100, (0.6, 0.9)), ("slow", rng.choice([7, 11]), (0.1, 0.3)))
    ]
    return _few([vehicle], requests, costs={"per_km": 0.1}, chargers=chargers)


def tiny_on_a_matrix(seed, folder):
    """Many a direct leg is slower and longer than a way by other nodes."""
    rng, nodes, path = random.Random(seed), "ABCD", folder / f"{seed}.csv"
    rows = [[a, *(0 if a == b else rng.choice([5, 10, 90]) for b in nodes)] for a in nodes]
    path.write_text("\n".join(",".join(map(str, row)) for row in [["min", *nodes], *rows]))
    vehicle = {"start": {"node": "A"}, "end": rng.choice([None, {"node": "A"}])}
    vehicle |= {"shift_end": at(rng.choice([80, 300])), "initial_kwh": rng.choice([10, 900])}
    requests = [
        {"pickup": {"node": node}, "revenue": rng.choice([1, 15, 60]), "required": rng.random() < 0.3}
        | _window(rng, (5, 30), [0, 20, 40])
        for node in nodes[1:]
    ]
    return _few([vehicle], requests, network={"kind": "matrix", "file": str(path), "speed_kmh": 60})


def with_shifts(seed, folder=None):
    """As `anything`, but most vehicles have several shifts, and many end them at a charger."""
    rng, scenario = random.Random(f"shifts {seed}"), anything(seed, folder)
    yards = [charger["at"] for charger in scenario["chargers"]]
    for number, vehicle in enumerate(scenario["vehicles"]):
        if number and rng.random() < 0.2:
            continue
        del vehicle["shift_start"]
        vehicle.pop("shift_end", None)
        time, vehicle["shifts"] = rng.choice([-10, 0, 30]), []
        repeats = rng.random() < 0.3
        for _ in range(rng.randint(1, 3)):
            times = at(time), at(time := time + rng.choice([20, 45, 80]))
            start, end = (str(each)[11:16] if repeats else each for each in times)
            vehicle["shifts"].append({"start": start, "end": end})
            time += rng.choice([0, 10, 40])
        if yards and rng.random() < 0.7:
            vehicle["end"] = rng.choice(yards)
            vehicle["start"] = rng.choice([vehicle["start"], vehicle["end"]])
    return scenario
