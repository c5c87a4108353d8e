"""Commands are answered in the pauses while a plan is taken in, so all must agree at each pause."""

import contextlib

import pytest

from dispatcher.service.jobs import Failed
from dispatcher.service.monitoring import Monitor
from dispatcher.service.sockets import Sockets
from dispatcher.service.solving import worker
from dispatcher.service.solving.results import Results
from dispatcher.service.updates.publisher import Publisher
from tests.on_a_line import request, van
from tests.service.test_security import settings


@pytest.fixture
def monitor():
    return Monitor()


@pytest.fixture
def fleet(day):
    return day([van()], [request("a", 5, 20)])


@pytest.fixture
def results(fleet, monitor):
    free = settings(commands="tcp://127.0.0.1:*", updates="tcp://127.0.0.1:*")
    with contextlib.closing(Sockets(free, None)) as sockets:
        publisher = Publisher(sockets, lambda sent: None, fleet.store.clock, "UTC")
        yield Results(fleet.store, publisher, monitor, fleet.retention)


def pauses(results, fleet):
    return results.take(worker.solve(fleet.horizon, fleet.store.job(), 10), tick=2)


def test_health_recovers_as_soon_as_replies_have_the_new_plan(results, fleet, monitor):
    list(results.take(Failed("It hung."), tick=1))
    old = fleet.store.plan
    assert monitor.status == "degraded"
    assert {(fleet.store.plan is old, monitor.status) for _ in pauses(results, fleet)} == {(False, "ok")}


def test_a_disk_that_fills_while_a_plan_is_published_stays_a_problem(results, fleet, monitor):
    taking = pauses(results, fleet)
    next(taking)
    results.trouble("storage", "The disk is full.")
    list(taking)
    assert monitor.health()["problems"] == ["The disk is full."]
    assert [alert.kind for alert in monitor.open_alerts.values()] == ["storage"]
