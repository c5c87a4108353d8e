"""The command line in this process, since starting one for each command would take most of the time."""

import io
import signal
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest

from dispatcher.cli import main


class Done(NamedTuple):
    code: int
    stdout: str
    stderr: str


def call(*arguments, input=""):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    on_sigterm = signal.getsignal(signal.SIGTERM)
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(err):
        patch.setattr("sys.argv", ["dispatcher", *map(str, arguments)])
        patch.setattr("sys.stdin", io.StringIO(input))
        with pytest.raises(SystemExit) as ending:
            main()
    signal.signal(signal.SIGTERM, on_sigterm)  # `serve` sets its own
    return Done(ending.value.code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def run(*arguments, expect=0, input=""):
    done = call(*arguments, input=input)
    assert done.code == expect, done.stderr
    return done
