import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and public data, which the project does not ship."""
    folder = Path(os.environ.get("DISPATCHER_DATA", ROOT.parent / "shared"))
    if not (folder / "cases").is_dir():
        pytest.skip("needs the reference cases: set DISPATCHER_DATA to their folder")
    return folder
