"""What a test needs to run real daemons on loopback."""

import compileall
from functools import cache
from pathlib import Path

import dispatcher
import sim
from dispatcher.planning.warm_up import warm_up
from scripts.support.daemon import COMMAND, PATIENCE, Daemon, eventually, next_on
from scripts.support.scenarios import booking, on_a_line, soon

__all__ = [
    "COMMAND",
    "PATIENCE",
    "Daemon",
    "booking",
    "eventually",
    "next_on",
    "on_a_line",
    "ready_to_start",
    "soon",
]


@cache
def ready_to_start():
    """So that no process has to compile the kernels, or the modules where Python is told to keep none."""
    warm_up()
    for package in (dispatcher, sim):
        compileall.compile_dir(Path(package.__file__).parent, quiet=2)
