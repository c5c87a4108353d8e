import contextlib

import pytest

from tests.daemons import Daemon, on_a_line, ready_to_start
from tests.service.days import Day
from tests.service.roads import Road


@pytest.fixture
def serve(tmp_path):
    ready_to_start()
    with contextlib.ExitStack() as running:
        yield lambda scenario=None, *options, **more: running.enter_context(
            Daemon(tmp_path, scenario or on_a_line(), *options, **more)
        )


@pytest.fixture(scope="session")
def common(tmp_path_factory):
    """A daemon for many tests, in any order: each uses ids of its own, and nobody asks it for a scene."""
    ready_to_start()
    options = ("--step", 3600, "--http-names", "fleet.example.org")
    with Daemon(tmp_path_factory.mktemp("common"), on_a_line(), *options) as daemon:
        daemon.planned()
        yield daemon


@pytest.fixture
def day(tmp_path):
    return lambda *tables, **fields: Day(tmp_path, *tables, **fields)


@pytest.fixture
def road(tmp_path):
    return lambda *tables, **fields: Road(tmp_path, *tables, **fields)
