import math

import pytest

from dispatcher.model.place import LatLon, Node, Point
from dispatcher.network.straight_lines import Plane, Sphere

KM_PER_DEGREE = 111.19508


def test_a_leg_on_a_plane_is_straight():
    assert Plane(30).leg(Point(1, 1), Point(4, 5)) == (600, 5)


@pytest.mark.parametrize(
    ("origin", "destination", "degrees"),
    [
        (LatLon(50, 8), LatLon(51, 8), 1),
        (LatLon(0, 179.5), LatLon(0, -179.5), 1),
        (LatLon(89, 0), LatLon(89, 180), 2),
        (LatLon(0, 0), LatLon(0, 180), 180),
        (LatLon(50, 8), LatLon(50, 8), 0),
    ],
)
def test_a_leg_on_a_sphere_is_a_great_circle_times_the_detour(origin, destination, degrees):
    km = 1.5 * degrees * KM_PER_DEGREE
    assert Sphere(60, detour=1.5).leg(origin, destination) == pytest.approx((60 * km, km))


def test_each_network_takes_one_kind_of_place():
    places = [Point(0, 0), LatLon(0, 0), Node("a")]
    assert [Plane(1).off_map(place) is None for place in places] == [True, False, False]
    assert [Sphere(1).off_map(place) is None for place in places] == [False, True, False]


@pytest.mark.parametrize(
    ("seconds", "waypoint"),
    [(-5, (Point(0, 0), 0, 0)), (150, (Point(1.5, 2), 150, 2.5)), (900, (Point(6, 8), 600, 10))],
)
def test_a_vehicle_can_turn_anywhere_between_the_ends(seconds, waypoint):
    assert Plane(60).around(Point(0, 0), Point(6, 8), seconds) == (waypoint, waypoint)


def test_turning_on_a_sphere_neither_gains_nor_loses_distance():
    sphere, origin, destination = Sphere(60), LatLon(60, 170), LatLon(65, -160)
    here, _ = sphere.around(origin, destination, 30_000)
    assert sphere.leg(origin, here.at) == pytest.approx((30_000, 500))
    assert sphere.leg(here.at, destination).km == pytest.approx(sphere.leg(origin, destination).km - 500)


def test_the_metric_gives_the_same_leg_without_a_table():
    sphere, places = Sphere(40, detour=1.2), [LatLon(52.5, 13.4), LatLon(48.1, 11.6)]
    metric = sphere.metric(places, 2)
    km = metric.detour * 2 * metric.radius_km * math.asin(math.dist(*metric.points) / (2 * metric.radius_km))
    assert metric.legs.size == 0
    assert sphere.leg(*places) == pytest.approx((km * metric.seconds_per_km, km))


def test_a_metric_of_no_places_keeps_its_shape():
    assert Plane(1).metric([], 0).points.shape == (0, 3)
