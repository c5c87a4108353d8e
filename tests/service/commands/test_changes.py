"""Vehicles, chargers, prices and roads that change during the day."""

import json

from tests.on_a_line import at, charger, request, van


def test_a_vehicle_that_joins_takes_the_work_of_one_that_drops_out(day):
    today = day([van()], [request("a", 5, 30)])
    today.send("vehicle", vehicle=van("new", 20))
    today.send("vehicle", vehicle={"id": "van"}, available=False)
    today.tick(1)
    assert (today.route(), today.route("new")) == ([], [("pickup", "a")])


def test_a_breakdown_with_a_ride_aboard_keeps_it_aboard_and_calls_for_help(day):
    today = day([van()], [request("a", 0, 1, to=30)])
    today.progress(1, "picked_up", "a")
    today.send("vehicle", id="van", available=False)
    today.tick(60)
    assert (today.status("a"), today.alerts) == (("aboard", False), ["ride_stuck"])


def test_charging_moves_when_a_charger_drops_out_or_joins_or_prices_change(day):
    grid = {"grid": [{"from": at(0), "price_per_kwh": 0.1}]}
    today = day(
        [van(kwh=5, end_kwh=30)], [], [charger("near", 1, tariff="grid"), charger("far", 3)], tariffs=grid
    )
    for type, fields, chosen in [
        ("charger", {"id": "near", "available": False}, "far"),
        ("charger", {"id": "near", "available": True}, "near"),
        ("prices", {"tariff": "grid", "series": [{"from": at(0), "price_per_kwh": 0.9}]}, "far"),
        ("charger", {"charger": charger("free", -1, price=0)}, "free"),
    ]:
        assert today.send(type, **fields).is_urgent
        today.tick(0)
        assert today.route()[0] == ("charge", chosen)


def test_a_closed_road_is_driven_round_and_a_place_behind_it_is_refused(day, tmp_path):
    nodes = {"a": (0, 0), "b": (4, 0), "round": (2, 3), "end": (6, 0)}
    streets = [("a", "b", 4), ("a", "round", 5), ("round", "b", 5), ("b", "end", 2)]
    graph = {
        "nodes": [{"id": id, "x": x, "y": y} for id, (x, y) in nodes.items()],
        "edges": [
            {"source": a, "target": b, "length": 1000 * n, "travel_time": 60 * n} for a, b, n in streets
        ],
    }
    (tmp_path / "map.json").write_text(json.dumps(graph))
    network = {"kind": "roads", "file": str(tmp_path / "map.json")}
    today = day([van()], [request("at b", 4, 30), request("at the end", 6, 60)], network=network)

    def km_planned(closed):
        edges = [{"source": a, "target": b, "closed": closed} for a, b in (("a", "b"), ("b", "end"))]
        today.send("traffic", edges=edges)
        today.tick(0)
        return json.loads(today.store.plan)["totals"]["km"]

    assert km_planned(closed=True) == 10
    assert "closed road" in today.request("at the end")["detail"]
    assert km_planned(closed=False) == 6


def test_a_ride_that_will_run_flat_calls_for_help_and_a_rescuer_takes_it_over(day):
    today = day([van(), van("rescue", 50)], [request("a", 0, 1, to=30)])
    today.progress(1, "picked_up", "a")
    today.report(2, 1, kwh=3)
    today.tick(2)
    assert "ride_stuck" in today.alerts
    today.send("vehicle", id="van", available=False)
    today.progress(50, "picked_up", "a", vehicle="rescue")
    assert (today.vehicle()["aboard"], today.vehicle("rescue")["aboard"]) == (None, "a")
