"""A daemon of 400 vehicles, with reports and reservations at a steady rate."""

import json
import random
import time
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
import zmq

from scripts.town import Document, ride, town
from tests.daemons import Daemon, soon


def busy_town(rng: random.Random, requests: int, first_minute: float) -> Document:
    now = datetime.now(UTC)
    times = [now + timedelta(minutes=rng.uniform(first_minute, 120)) for _ in range(requests)]
    rides = [ride(rng, f"r{number}", opens) for number, opens in enumerate(times)]
    return town(rng, vehicles=400, chargers=30) | {"requests": rides}


def under_load(
    daemon: Daemon, fleet: Sequence[Document], seconds: int, rate: int = 1000
) -> tuple[list[float], list[float]]:
    """The seconds to each reply, and from each reservation to its plan."""
    with zmq.Context() as context:
        context.linger = 0
        with context.socket(zmq.DEALER) as commands, context.socket(zmq.SUB) as updates:
            commands.connect(daemon.addresses["commands"])
            updates.connect(daemon.addresses["updates"])
            updates.subscribe("plan/")
            return _exchange(random.Random(1), fleet, commands, updates, seconds, rate)


def _exchange(
    rng: random.Random,
    fleet: Sequence[Document],
    commands: zmq.Socket[bytes],
    updates: zmq.Socket[bytes],
    seconds: int,
    rate: int,
) -> tuple[list[float], list[float]]:
    """Times count from when a message was due, so that a slow sender hides nothing."""
    began, sent, replies, plans = time.perf_counter(), 0, list[float](), list[float]()
    booked: dict[bytes, float] = {}
    while len(replies) < seconds * rate or booked:
        assert time.perf_counter() < began + 2 * seconds, "the daemon has fallen far behind"
        while sent < min(seconds, time.perf_counter() - began) * rate:
            due, vehicle = began + sent / rate, fleet[sent % len(fleet)]
            command = {
                "type": "telemetry",
                "vehicle": vehicle["id"],
                "time": soon(0),
                "at": vehicle["start"],
                "kwh": vehicle["initial_kwh"],
            }
            if sent % rate == rate // 2:
                command = {
                    "type": "request",
                    "request": ride(rng, f"b{sent}", datetime.now(UTC) + timedelta(minutes=20)),
                }
                booked[b'"b%d"' % sent] = due
            commands.send_multipart([repr(due).encode(), b"", json.dumps(command).encode()])
            sent += 1
        while commands.poll(1 if sent >= (time.perf_counter() - began) * rate else 0):
            ticket, _, reply = commands.recv_multipart()
            assert json.loads(reply)["ok"], reply
            replies.append(time.perf_counter() - float(ticket))
        while updates.poll(0):
            _, plan = updates.recv_multipart()
            plans += [time.perf_counter() - booked.pop(id) for id in list(booked) if id in plan]
    return replies, plans


def spread(seconds: Sequence[float]) -> str:
    median, high, most = 1000 * np.percentile(seconds, [50, 99, 100])
    return f"median {median:.0f} ms, 99% within {high:.0f} ms, longest {most:.0f} ms"
