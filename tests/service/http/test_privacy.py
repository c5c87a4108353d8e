import json

from dispatcher.service.http.live_scene import LiveScene
from dispatcher.views.report import plan_html, report_html
from tests.on_a_line import checked, checked_day, line, request, van
from tests.views.test_scene import scene_in

DETAILS = {"private_key": "private text", "pickup_address": "1 Private Road"}
RIDES = [
    request("done", 1, 2, to=2, details=DETAILS),
    request("later", 3, 30, to=5, details=DETAILS),
    request("too far", 500, 20, details=DETAILS),
]


def assert_has_rides_but_no_details(text):
    assert all(ride["id"] in text for ride in RIDES)
    assert not [each for each in (*DETAILS, *DETAILS.values()) if each in text]


def test_a_report_holds_no_details():
    scenario = line([van()], RIDES)
    day, plan = checked_day(scenario), checked(scenario)
    assert any(stop.details == DETAILS for route in plan.routes for stop in route.stops)
    for page in (report_html(day), plan_html(scenario, plan)):
        assert_has_rides_but_no_details(page + json.dumps(scene_in(page)))


def test_the_live_scene_holds_no_details(day):
    today = day([van()], RIDES)
    live = LiveScene(today.store.scenario, today.store.journal, follows=True)
    for minute in (1, 10, 60):
        today.tick(minute)
        assert today.request("later")["details"] == DETAILS
        assert_has_rides_but_no_details(json.dumps([live.document(), live.geometry.ground()]))
