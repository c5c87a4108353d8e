from dispatcher.model.check import Violation, check
from dispatcher.model.plan import Shortfall, Unserved
from tests.model.check.line import broken, charge, plan, request, route, scenario, stop, vehicle

ONE_REQUEST = scenario(vehicle("v"), vehicle("w"), request("a"))
PICKUP = stop("pickup", "a", x=10, arrive=10, kwh=40)
LEFT_OUT = (Unserved("a", "fleet_busy"),)


def test_a_request_is_either_served_or_listed():
    assert broken(ONE_REQUEST, plan(route(PICKUP))) == []
    assert broken(ONE_REQUEST, plan(unserved=LEFT_OUT)) == []
    assert broken(ONE_REQUEST, plan()) == ["missing_request"]


def test_a_required_request_may_be_listed_as_unserved():
    assert broken(scenario(vehicle(), request(required=True)), plan(unserved=LEFT_OUT)) == []


def test_a_request_cannot_be_both_served_and_unserved():
    verdict = check(ONE_REQUEST, plan(route(PICKUP), unserved=LEFT_OUT))
    message = "Request a appears 2 times: in the route of v and as unserved."
    assert verdict.violations == (Violation("duplicate_request", message, request="a"),)
    assert not verdict.valid


def test_a_request_served_twice_earns_once():
    paying = scenario(vehicle("v"), vehicle("w"), request(revenue=30))
    twice = plan(route(PICKUP), route(PICKUP, vehicle="w"))
    assert broken(paying, twice) == ["duplicate_request"]
    assert check(paying, twice).objective == -30


def test_a_vehicle_has_one_route():
    assert broken(ONE_REQUEST, plan(route(PICKUP), route())) == ["duplicate_route"]


def test_an_unknown_vehicle_is_one_violation():
    assert broken(ONE_REQUEST, plan(route(PICKUP, vehicle="ghost"))) == ["unknown_id"]


def test_unknown_requests_and_chargers_are_caught():
    empty = scenario(vehicle())
    assert broken(empty, plan(route(PICKUP))) == ["unknown_id"]
    assert broken(empty, plan(route(charge(5, depart=5)))) == ["unknown_id"]
    assert broken(empty, plan(unserved=LEFT_OUT)) == ["unknown_id"]


def test_a_shortfall_names_a_known_vehicle():
    assert broken(scenario(), plan(shortfalls=(Shortfall("ghost", "end_kwh", 1),))) == ["unknown_id"]
