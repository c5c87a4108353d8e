import pytest

from tests.on_a_line import at, charger, km, request, solved, van


@pytest.mark.parametrize(
    ("vehicle", "request_", "reason", "words"),
    [
        (van(), request("a", 42, 30), "too_late", "van, would arrive 12 min after 08:30"),
        (van(capacity=3), request("a", 1, 30, load=4), "too_heavy", "load is 4, and there is room for 3"),
        (van(shift_start=at(60)), request("a", 1, 30), "outside_shifts", "on shift at 08:30"),
        (
            van(shift_start=at(60)),
            {"id": "a", "pickup": km(0), "dropoff": km(20), "dropoff_latest": at(70)},
            "outside_shifts",
            "To arrive by 09:10 it has to be picked up by 08:50",
        ),
        (
            van(capacity={"seats": 3}),
            request("a", 1, 30, load={"seat": 1}),
            "too_heavy",
            "any room for seat. The fleet has seats.",
        ),
        (van(shift_end=at(40), end=km(0)), request("a", 20, 30), "outside_shifts", "its shift at 08:40"),
        (van(), request("a", 1, 500), "outside_shifts", "after the scenario's end"),
        (van(kwh=5), request("a", 20, 30), "out_of_range", "would use 10.0 kWh and has 5.0"),
        (van(kwh=15, end=km(0)), request("a", 20, 30), "out_of_range", "too little to end its day"),
        (van(usage_fee=50), request("a", 10, 30), "unprofitable", "would cost 51.00 and it pays 30.00"),
        (van(), request("a", 1, 30, cancelled_at=at(10)), "cancelled", "cancelled at 08:10"),
        (van(), request("a", 30, 10, until=60, cancelled_at=at(20)), "cancelled", "cancelled at 08:20"),
    ],
)
def test_a_request_left_out_says_why(vehicle, request_, reason, words):
    (why,) = solved([vehicle], [request_], end=at(400)).unserved
    assert why.reason == reason
    assert words in why.detail


def test_a_busy_fleet_names_the_rival_request():
    (why,) = solved([van()], [request("rich", 10, 10, revenue=50), request("poor", -10, 10)]).unserved
    assert (why.request, why.reason) == ("poor", "fleet_busy")
    assert "van, has rich at 08:10" in why.detail


def test_taken_plugs_are_named_as_the_cause():
    jobs = [request("rich", 20, 35, vehicle="a", revenue=50), request("poor", -20, 35, vehicle="b")]
    (why,) = solved([van("a", kwh=0), van("b", kwh=0)], jobs, [charger(plugs=1)]).unserved
    assert (why.request, why.reason) == ("poor", "fleet_busy")
    assert "plugs" in why.detail
