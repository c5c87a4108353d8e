"""Shared rides, deliveries, breaks and fuel. Each case is valid, and then bent by one step."""

import pytest

from dispatcher.model.check import check
from dispatcher.model.scenario import ANY_TIME, Break, Costs, Dispatch, VehicleCosts
from dispatcher.model.under_way import Aboard, UnderWay
from tests.model.check.line import (
    at,
    broken,
    charge,
    charger,
    km,
    plan,
    request,
    route,
    scenario,
    stop,
    vehicle,
)

FUEL = {"battery_kwh": 0, "initial_kwh": 0, "kwh_per_km": 0}


def visit(kind, id, x, arrive, **times):
    return stop(kind, id, x=x, arrive=arrive, kwh=0, **times)


TOGETHER = plan(
    route(
        visit("pickup", "a", 10, 10),
        visit("pickup", "b", 5, 15),
        visit("dropoff", "b", 15, 25),
        visit("dropoff", "a", 20, 30),
    )
)


def two_rides(a=(), b=(), van=(), **fields):
    return scenario(
        vehicle(**FUEL | dict(van)),
        request("a", **{"dropoff": km(20)} | dict(a)),
        request("b", **{"pickup": km(5), "pickup_time": at(15), "dropoff": km(15)} | dict(b)),
        **{"dispatch": Dispatch(shared=True)} | fields,
    )


@pytest.mark.parametrize(
    ("changes", "rules"),
    [
        ({}, set()),
        ({"a": {"shared": False}}, {"ride"}),
        ({"b": {"shared": False}}, {"ride"}),
        ({"a": {"freight": True}, "b": {"shared": False}}, set()),
        ({"a": {"max_ride_min": 20, "max_detour": 2}}, set()),
        ({"a": {"max_ride_min": 19.9}}, {"ride_time"}),
        ({"dispatch": Dispatch(shared=True, max_detour=1.9)}, {"ride_time"}),
        ({"a": {"dropoff_earliest": at(30), "dropoff_latest": at(30), "pickup_time": ANY_TIME}}, set()),
        ({"a": {"dropoff_earliest": at(31)}}, {"window"}),
        ({"a": {"dropoff_latest": at(29)}}, {"window"}),
        ({"b": {"dropoff_service_min": 1}}, {"service_time"}),
        ({"b": {"skills": ("lift",)}, "van": {"skills": ("lift", "pets")}}, set()),
        ({"b": {"skills": ("lift", "pets")}, "van": {"skills": ("lift",)}}, {"skills"}),
        (
            {"a": {"loads": {"seats": 1}}, "b": {"loads": {"seats": 2}}, "van": {"capacities": {"seats": 3}}},
            set(),
        ),
        (
            {"a": {"loads": {"seats": 2}}, "b": {"loads": {"seats": 2}}, "van": {"capacities": {"seats": 3}}},
            {"capacity"},
        ),
        ({"b": {"loads": {"bikes": 1}}, "van": {"capacities": {"seats": 3}}}, {"capacity"}),
        ({"van": {"max_route_min": 30}}, set()),
        ({"van": {"max_route_min": 29}}, {"max_route_min"}),
        ({"van": {"breaks": (Break(at(20), at(31), 10),)}}, set()),
        ({"van": {"breaks": (Break(at(-11), at(20), 10),)}}, set()),
        ({"van": {"breaks": (Break(at(20), at(29), 10),)}}, {"break"}),
        ({"van": {"breaks": (Break(8.25 * 3600, 8.4 * 3600, 10, days=(0,)),)}}, {"break"}),
        ({"van": {"breaks": (Break(8.25 * 3600, 8.4 * 3600, 10, days=(1,)),)}}, set()),
    ],
)
def test_two_rides_together(changes, rules):
    assert set(broken(two_rides(**changes), TOGETHER)) == rules


def test_own_rates_and_detours_are_billed():
    day = two_rides(
        van={"costs": VehicleCosts(per_km=1)}, costs=Costs(drive_per_hour=6, per_km=9, detour_per_hour=12)
    )
    assert check(day, TOGETHER).objective == pytest.approx(3 + 30 + 2)


def test_setup_is_spent_once_at_one_door():
    day = two_rides(
        a={"setup_min": 2}, b={"setup_min": 2, "pickup": km(10), "pickup_time": at(12), "dropoff": km(20)}
    )

    def stops(leaves):
        return plan(
            route(
                visit("pickup", "a", 10, 10, depart=12),
                visit("pickup", "b", 10, 12),
                visit("dropoff", "a", 20, 22, depart=leaves),
                visit("dropoff", "b", 20, leaves),
            )
        )

    assert (broken(day, stops(24)), broken(day, stops(23))) == ([], ["service_time"])


def test_a_delivery_fills_the_van_from_the_start_and_cannot_join_one_that_has_left():
    parcel = request(
        "a", pickup=km(20), dropoff=km(20), pickup_time=ANY_TIME, is_delivery=True, freight=True, load=8
    )
    day = scenario(vehicle(**FUEL, capacity=10), parcel, request("b", pickup_latest=at(60), load=8))
    after = plan(route(visit("dropoff", "a", 20, 20), visit("pickup", "b", 10, 30)))
    before = plan(route(visit("pickup", "b", 10, 10), visit("dropoff", "a", 20, 20)))
    assert (broken(day, after), broken(day, before)) == ([], ["capacity"])
    assert check(day, after).totals.served == 2
    assert broken(day, after, under_way={"v": UnderWay(began=at(-5))}) == ["ride"]


@pytest.mark.parametrize(
    ("freight", "is_break", "minutes", "rules"),
    [
        (True, True, 10, []),
        (False, True, 10, ["ride"]),
        (True, False, 10, ["break"]),
        (True, True, 11, ["break"]),
    ],
)
def test_a_charge_as_the_break(freight, is_break, minutes, rules):
    van = vehicle(breaks=(Break(at(10), at(12), minutes),))
    day = scenario(van, request(dropoff=km(20), freight=freight), charger(at=km(10)))
    stops = route(
        stop("pickup", "a", x=10, arrive=10, kwh=40),
        charge(5, x=10, arrive=10, depart=20, kwh=40, is_break=is_break),
        stop("dropoff", "a", x=20, arrive=30, kwh=35),
    )
    assert broken(day, plan(stops)) == rules


def test_one_stop_is_not_two_breaks():
    day = scenario(vehicle(**FUEL, breaks=(Break(at(0), at(5), 2),) * 2), request())
    stops = route(visit("break", None, 0, 0, depart=4), visit("via", None, 2, 6))
    assert "break" in broken(day, plan(stops))


def test_a_ride_aboard_in_a_re_plan_must_be_set_down_when_due():
    day, down = scenario(vehicle(**FUEL), request(dropoff=km(20))), plan(route(visit("dropoff", "a", 20, 20)))

    def faults(made, due):
        return broken(
            day, made, under_way={"v": UnderWay(began=at(-9), aboard=(Aboard("a", at(-5), at(due)),))}
        )

    assert (faults(down, 20), faults(down, 19)) == ([], ["window"])
    assert "ride" in faults(plan(), 20)
