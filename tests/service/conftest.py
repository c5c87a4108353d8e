import contextlib

import pytest

from dispatcher.planning.warm_up import warm_up
from tests.daemons import Daemon, on_a_line


@pytest.fixture
def serve(tmp_path):
    warm_up()  # so that no daemon has to compile
    with contextlib.ExitStack() as running:
        yield lambda scenario=None, *options, **more: running.enter_context(
            Daemon(tmp_path, scenario or on_a_line(), *options, **more)
        )
