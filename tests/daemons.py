"""Real daemons on loopback, for tests and for the long runs in scripts/."""

import compileall
import json
import subprocess
import sys
import time
import urllib.error
import urllib.request
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import dispatcher
import sim
from dispatcher.planning.warm_up import warm_up
from tests.on_a_line import km, van

COMMAND = [sys.executable, "-m", "dispatcher"]
PATIENCE = 90
"""Seconds. Only a test that fails waits so long, so it can allow for a very busy machine."""


@cache
def ready_to_start():
    """So that no process has to compile the kernels, or the modules where Python is told to keep none."""
    warm_up()
    for package in (dispatcher, sim):
        compileall.compile_dir(Path(package.__file__).parent, quiet=2)


def soon(minutes):
    return (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()


def booking(id, x=1, minutes=30, to=None, **fields):
    dropoff = None if to is None else km(to)
    return {
        "id": id,
        "pickup": km(x),
        "dropoff": dropoff,
        "pickup_time": soon(minutes),
        "revenue": 30,
        **fields,
    }


def on_a_line(vehicles=None, **fields):
    network = {"kind": "plane", "speed_kmh": 60}
    return {"network": network, "costs": {"drive_per_hour": 6}, "vehicles": vehicles or [van()], **fields}


def eventually(condition, seconds=PATIENCE, every=0.02):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(every)
    return result


def next_on(stream, topic, where=lambda message: True, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        update = stream.next(timeout=0.5)
        if update and update.topic == topic and where(update.message):
            return update.message
    raise AssertionError(f"nothing came on {topic}")


class Daemon:
    """Takes free ports, and the same ones again after a restart."""

    def __init__(self, folder, scenario, *options, key=None):
        self.folder, self.options, self.key = Path(folder), [*map(str, options)], key
        self.state, self.scenario = self.folder / "state", scenario
        if isinstance(scenario, dict):
            self.scenario = self.folder / "scenario.json"
            self.scenario.write_text(json.dumps(scenario, default=datetime.isoformat))
        self.addresses = {"commands": "tcp://127.0.0.1:*", "updates": "tcp://127.0.0.1:*"}
        self.start()
        self.client = self.connect()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self.kill()

    @property
    def endpoints(self):
        return ["--commands", self.addresses["commands"], "--updates", self.addresses["updates"]]

    def start(self):
        command = [*COMMAND, "serve", self.scenario, "--state", self.state, "--http", "127.0.0.1:0"]
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                [*command, *self.endpoints, *self.options], stdout=subprocess.PIPE, stderr=log
            )
        with self.process.stdout:
            line = self.process.stdout.readline()
        assert line, (self.folder / "log").read_text()
        self.addresses = json.loads(line)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def restart(self):
        self.kill()
        self.start()

    def connect(self, **options):
        options = {"key": self.key, "timeout": 10, "retries": PATIENCE // 10} | options
        return dispatcher.Client(self.addresses["commands"], self.addresses["updates"], **options)

    def get(self, path):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(self.addresses["http"] + path, timeout=PATIENCE) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def health(self):
        return json.loads(self.get("/healthz")[1])

    def logs(self):
        return [json.loads(line) for line in (self.folder / "log").read_text().splitlines()]

    def planned(self):
        """A snapshot whose plan knows of every command so far, and was made after this call began."""
        stream = self.client.subscribe("plan/")
        if next_on(stream, "snapshot")["clock"] == "wall":
            # On a busy machine replies begin before the first plan, which would pass for the one asked for.
            eventually(lambda: self.client.snapshot(finished=0)["plan"])
        tick = self.health()["tick"]
        self.client.send({"type": "replan"})
        while not (update := stream.next(timeout=PATIENCE)) or update.message.get("tick", 0) <= tick:
            assert update, "no plan came"
            if update.topic == "snapshot":  # the subscription was slow to connect, and the plan is lost
                self.client.send({"type": "replan"})
        stream.close()
        return self.client.snapshot()
