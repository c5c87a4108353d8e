import pytest

from scripts.support.data import CASES, SHARED


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and public data, which the project does not ship."""
    if not CASES.is_dir():
        pytest.skip("needs the reference cases: set DISPATCHER_DATA to their folder")
    return SHARED
