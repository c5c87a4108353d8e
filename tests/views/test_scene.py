import json
import re
from dataclasses import replace
from itertools import accumulate

import networkx as nx
import pytest

import dispatcher
from dispatcher.model.place import LatLon, Node, Point
from dispatcher.model.plan import PowerStep, halt
from dispatcher.network.roads import Roads
from dispatcher.network.straight_lines import Sphere
from dispatcher.views.energy import Draw, energy_document
from dispatcher.views.geometry import MapGeometry
from dispatcher.views.report import plan_html, report_html
from dispatcher.views.timeline import marks_of
from scripts.support.scenarios import MORNING, at
from tests.on_a_line import charger, line, request, van
from tests.random_scenarios import anything

HERE, THERE, T0 = Point(0, 0), Point(5, 0), MORNING.timestamp()


def scene_in(html):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', html)[1])["scene"]


def spots(steps):
    return list(zip(accumulate(steps[::2]), accumulate(steps[1::2]), strict=True))


def street(*places):
    graph = nx.MultiDiGraph(nx.path_graph([str(number) for number in range(len(places))]))
    nx.set_edge_attributes(graph, 60, "seconds")
    nx.set_edge_attributes(graph, 1, "km")
    nx.set_node_attributes(graph, {str(number): place for number, place in enumerate(places)}, "at")
    return Roads(graph)


def test_a_way_follows_the_streets_round_corners_and_skips_straight_junctions():
    geometry = MapGeometry(street(Point(0, 0), Point(1, 0), Point(2, 0), Point(2, 1)), [])
    assert spots(geometry.way(Node("0"), Node("3"), search=False)) == [(0, 0), (2000, 1000)]
    assert spots(geometry.way(Node("0"), Node("3"))) == [(0, 0), (2000, 0), (2000, 1000)]
    assert spots(geometry.way(Node("1"), Node("3"), search=False)) == [(1000, 0), (2000, 0), (2000, 1000)]


def test_nodes_without_coordinates_or_off_the_map_are_not_drawn():
    geometry = MapGeometry(street(Point(0, 0), None, Point(2, 0), Point(2, 0), Point(2, 1)), [])
    assert [geometry.spot(Node(name)) for name in ("1", "2", "lost")] == [None, (2000, 0), None]
    assert spots(geometry.way(Node("0"), Node("4"))) == [(0, 0), (2000, 0), (2000, 1000)]
    assert MapGeometry(street(None, None), [Node("0")]).ground() == {"kind": None, "streets": []}


def test_the_earth_is_drawn_in_web_mercator():
    geometry = MapGeometry(Sphere(30), [LatLon(0, 0)])
    assert (geometry.ground()["kind"], geometry.spot(LatLon(45, 90))) == ("earth", (10_018_754, 5_621_521))


def test_a_paused_charge_holds_the_plug_and_a_loss_does_not_overfill_the_battery():
    profile = (PowerStep(100, 1900, 20), PowerStep(3700, 5500, 60))
    charge = replace(
        halt("charge", THERE, 60, 4, id="c"), begin=100, depart=6000, charge_kwh=36, profile=profile
    )
    assert marks_of([halt("start", HERE, 0, 5), charge]) == [
        (0, "drive", "c", 5),
        (60, "wait", "c", 4),
        (100, "charge", "c", 4),
        (1900, "hold", "c", 13),
        (3700, "charge", "c", 13),
        (5500, "hold", "c", 40),
        (6000, "idle", None, 40),
    ]


def test_a_turn_on_the_way_is_part_of_a_ride_only_while_one_is_aboard():
    kinds = [("start", None), ("pickup", "a"), ("via", None), ("dropoff", "a"), ("via", None)]
    stops = [halt(kind, Point(n, 0), 60 * n, 9, id=id) for n, (kind, id) in enumerate(kinds)]
    doing = [(mark.activity, mark.subject) for mark in marks_of(stops)]
    assert doing == [("drive", "a"), ("serve", "a"), ("serve", "a"), ("drive", None), ("idle", None)]


def test_power_adds_up_by_site_and_a_handover_does_not_count_twice():
    prices = [{"from": at(0), "price_per_kwh": 0.1}, {"from": at(90), "price_per_kwh": -0.3}]
    chargers = [charger("a", site="yard", price=None, tariff="grid"), charger("b", site="yard"), charger("c")]
    world = line([van()], [], chargers, sites=[{"id": "yard", "max_kw": 50}], tariffs={"grid": prices})
    steps = {"b": (0, 3600.004, 50), "a": (3600, 7200, 40), "c": (0, 7200, 10)}
    draws = [Draw(id, PowerStep(T0 + since, T0 + until, kw)) for id, (since, until, kw) in steps.items()]
    document = energy_document(world, draws, T0, T0 + 7200)
    assert [(each["site"], each["cap"], [kw for _, kw in each["steps"]]) for each in document["power"]] == [
        (None, None, [60, 50, 0]),
        ("yard", 50, [50, 40, 0]),
    ]
    assert (document["bought"][-1][1], document["spent"][-1][1]) == (110, 0.2 * 70 + 0.1 * 20 - 0.3 * 20)


def test_a_breakdown_shows_on_the_timeline_and_among_the_alerts():
    settings = {"breakdowns_per_day": 100, "repair_min": 10}
    day = dispatcher.replay(line([van()], [request("a", 0, 0, to=60)], simulation=settings))
    scene = scene_in(report_html(day))
    broke = [round(event.time) for event in day.events if event.type == "breakdown"]
    assert broke
    assert [time for time, activity, *_ in scene["vehicles"][0]["marks"] if activity == "out"] == broke
    assert [alert["time"] for alert in scene["alerts"] if alert["kind"] == "breakdown"] == broke


def test_the_scene_of_any_plan_agrees_with_its_totals(tmp_path):
    for seed in range(25):
        scenario = dispatcher.load(anything(seed, tmp_path))
        plan = dispatcher.solve(scenario)
        scene = scene_in(plan_html(scenario, plan))
        bought, spent = ((scene[name] or [(0, 0)])[-1][1] for name in ("bought", "spent"))
        assert (bought, spent) == pytest.approx((plan.energy.drawn_kwh, plan.totals.energy_cost), abs=0.01)
        assert sum("picked" in each for each in scene["requests"]) == plan.totals.served
        assert {each["id"] for each in scene["requests"] if "reason" in each} == {
            why.request for why in plan.unserved
        }
        for vehicle in scene["vehicles"]:
            times = [mark[0] for mark in vehicle["marks"]]
            assert times == sorted(times), seed
