"""What the measuring scripts share: the reference cases, and running the parts that are asked for."""

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

SHARED = Path(os.environ.get("DISPATCHER_DATA", Path(__file__).parent.parent.parent / "shared"))
CASES, DATA = SHARED / "cases", SHARED / "data"


def run_parts(usage: str | None, *parts: Callable[[Path], None]) -> None:
    """Each gets an empty folder. With no names on the command line, all run."""
    if set(sys.argv[1:]) - {part.__name__ for part in parts}:
        sys.exit(usage)
    for part in parts:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))
