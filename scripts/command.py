"""One command in a process of its own, so that its time and peak memory are what a user would see."""

import json
import os
import subprocess
import sys
import time
from typing import Any, NamedTuple


class Run(NamedTuple):
    text: bytes
    seconds: float
    megabytes: float
    """At least what this process has had, since a child inherits its parent's peak."""

    @property
    def output(self) -> Any:
        return json.loads(self.text)


def run(*arguments: object) -> Run:
    command = [sys.executable, "-m", "dispatcher", *map(str, arguments)]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        text = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(command)}")
    return Run(text, time.perf_counter() - began, usage.ru_maxrss / 1024)
