from dataclasses import replace

from dispatcher.horizon.fleet import Fix, VehicleState
from dispatcher.model.place import Point
from dispatcher.model.plan import PowerStep, halt
from dispatcher.model.scenario import Vehicle
from dispatcher.planning.outlook import Plugged
from dispatcher.service.http.live_track import power_drawn, track_of
from dispatcher.service.state.vehicle_history import VehicleHistory

HOME, JUNCTION, DOOR, TOWN = (Point(x, 0) for x in (0, 1, 5, 9))
VAN = Vehicle(id="van", start=HOME, battery_kwh=40, initial_kwh=20, kwh_per_km=1)
RIDE = (halt("pickup", DOOR, 300, 15, 5, "a"), halt("dropoff", TOWN, 540, 11, 4, "a"))


def van(fix, *stops, **fields):
    route = (halt("start", fix.at, min(fix.time, 60), fix.kwh), *stops)
    return VehicleState(VAN, fix, reported=fix.time, stops=route, has_left=True, **fields)


def test_a_vehicle_that_is_reckoned_to_its_next_junction_is_on_its_way():
    track = track_of(van(Fix(60, JUNCTION, 19), *RIDE, is_reckoned=True), [], now=50)
    assert track.marks[0] == (50, "drive", "a", 19)
    assert track.trips[0] == (50, 300, JUNCTION, DOOR)


def test_a_report_that_is_newer_than_the_look_at_it_sets_no_waiting_vehicle_moving():
    (footprint,) = VehicleHistory().news(
        van(Fix(400, DOOR, 15), replace(RIDE[0], begin=900, depart=900)), now=390
    )
    assert footprint.mark.activity == "wait"


def test_a_vehicle_far_behind_its_plan_stays_where_it_has_reported():
    track = track_of(van(Fix(600, JUNCTION, 19), *RIDE), [], now=610)
    assert (track.at, [trip.depart > 610 for trip in track.trips]) == (JUNCTION, [True, True])


def test_a_pause_in_a_charge_holds_the_plug_and_draws_nothing():
    profile = (PowerStep(0, 600, 30), PowerStep(1200, 1800, 12))
    charge = replace(halt("charge", HOME, 0, 20, id="post"), depart=1800, charge_kwh=7, profile=profile)
    state, trail = van(Fix(0, HOME, 20), charge, plugged=Plugged("post", 0)), VehicleHistory()
    footprints = [each for now in range(0, 1500, 60) for each in trail.news(state, now)]
    assert [each.mark[:2] for each in footprints] == [(0, "charge"), (600, "hold"), (1200, "charge")]
    assert [draw.step for draw in power_drawn(state, footprints, 1500)] == [
        PowerStep(0, 600, 30),
        PowerStep(1200, 1500, 12),
        PowerStep(1500, 1800, 12),
    ]
