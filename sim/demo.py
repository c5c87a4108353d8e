"""A daemon of its own, on free ports and in a temporary folder, with a simulated day driven against it."""

import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dispatcher.cli.logs import log, say_compiling
from dispatcher.model.errors import InputError
from dispatcher.model.scenario import Scenario
from dispatcher.model.units import Seconds, Time
from dispatcher.wire.client import Client, UnreachableError
from sim.commands.progress import present, watching
from sim.drive import drive, load_for

_STOPPING: Seconds = 5.0
_SETTINGS_PASSED_ON = ("DISPATCHER_HTTP_", "DISPATCHER_TILES")


def run_demo(path: Path, speed: float, seed: int, http: str) -> None:
    """Until it is interrupted."""
    with (
        _daemon(path, http) as (process, addresses),
        Client(addresses["commands"], addresses["updates"]) as client,
    ):
        scenario = load_for(client, path, speed)
        print(f"The live map is at {addresses['http']}/\nCtrl-C ends the demo.", flush=True)
        with watching(scenario) as on_step:
            day = drive(scenario, client, speed, seed, on_step, rush_until=_gets_busy(scenario))
        present(day, None, as_json=False)
        print("The day is over. The map stays up until Ctrl-C.", flush=True)
        process.wait()
        raise UnreachableError("The daemon has stopped.")


def _gets_busy(scenario: Scenario) -> Time:
    """When there has been a pickup for each vehicle, or for a tenth of the requests if that is sooner."""
    pickups = sorted(max(scenario.start, request.due) for request in scenario.requests)
    return pickups[min(len(scenario.vehicles), len(pickups) // 10)] if pickups else scenario.start


@contextmanager
def _daemon(path: Path, http: str) -> Iterator[tuple["subprocess.Popen[str]", dict[str, str]]]:
    # The settings of a real daemon, its keys or its state, are not the demo's.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("DISPATCHER_") or name.startswith(_SETTINGS_PASSED_ON)
    }
    with tempfile.TemporaryDirectory(prefix="dispatcher-demo-") as state:
        command = [
            sys.executable,
            "-P",
            "-m",
            "dispatcher",
            "serve",
            str(path.absolute()),
            "--clock",
            "follow",
        ]
        command += ["--state", state, "--http", http]
        command += ["--commands", "tcp://127.0.0.1:*", "--updates", "tcp://127.0.0.1:*"]
        process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=environment
        )
        try:
            assert process.stdout
            assert process.stderr
            said: list[str] = []
            relay = threading.Thread(target=_relay, args=(process.stderr, said), daemon=True)
            relay.start()
            if not (addresses := process.stdout.readline()):
                relay.join()
                raise InputError("".join(said).strip() or "The daemon ended as it started.")
            yield process, json.loads(addresses)
        finally:
            _stop(process)


def _relay(lines: Iterable[str], said: list[str]) -> None:
    """Pass on what matters of the daemon's log. What is not a log line is why it could not start."""
    for line in lines:
        try:
            entry = json.loads(line)
        except ValueError:
            said.append(line)
            continue
        if entry["event"].startswith("compiling"):
            say_compiling()
        elif entry["level"] != "info" and entry["event"] != "alert":
            log.warning(" ".join((entry["event"], entry.get("why", ""))).strip())


def _stop(process: "subprocess.Popen[str]") -> None:
    process.terminate()
    try:
        process.wait(_STOPPING)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
