import gc
import signal

import pytest

from scripts.support.data import CASES, SHARED

# A shell's background job ignores SIGINT, and would pass that on to the commands that tests interrupt.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure():
    gc.set_threshold(50_000)  # as the command does, since plans leave little to collect


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and public data, which the project does not ship."""
    if not CASES.is_dir():
        pytest.skip("needs the reference cases: set DISPATCHER_DATA to their folder")
    return SHARED
