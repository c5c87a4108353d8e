"""Runs that CI makes in small, and scripts/soak.py in full."""

import contextlib
import random
import threading
from collections import Counter

from dispatcher.service.state.journal import Journal
from tests.daemons import PATIENCE, booking, eventually, soon
from tests.on_a_line import km


def kill_under_load(daemon, kills, seed):
    """Returns the commands acknowledged, and the requests that were lost or doubled."""
    rng, stop = random.Random(seed), threading.Event()
    expected, acknowledged = {}, Counter()

    def load():
        with daemon.connect(timeout=0.5, retries=2 * PATIENCE) as client:
            for batch in range(100_000):
                ids = [f"r{batch}-{n}" for n in range(5)]
                # Far enough ahead to stay open; some within the horizon, so that solves are under way too.
                commands = [
                    {"type": "request", "request": booking(id, n, 170 + 60 * n)} for n, id in enumerate(ids)
                ]
                commands += [{"type": "cancel", "id": id} for id in ids[batch % 20 == 0 : 4]]
                commands += [{"type": "telemetry", "vehicle": "van", "time": soon(0), "at": km(0), "kwh": 30}]
                for command, reply in zip(commands, client.send_all(commands), strict=True):
                    acknowledged[command["type"] if reply["ok"] else "refused"] += 1
                    if reply["ok"] and command["type"] != "telemetry":
                        expected[command.get("id") or command["request"]["id"]] = command["type"] == "cancel"
                if stop.wait(0.01):
                    return

    thread = threading.Thread(target=load)
    thread.start()
    try:
        for kill in range(kills):
            if kill % 2 == 0:  # the others may come while the planner is still starting
                eventually(lambda: daemon.health()["tick"])
            # By what has been answered rather than by time, so that a slow machine sees as much.
            enough = acknowledged["request"] + rng.randrange(20, 400)
            eventually(lambda enough=enough: acknowledged["request"] >= enough)
            daemon.restart()
    finally:
        stop.set()
        thread.join()
    listed = daemon.client.snapshot(finished=1_000_000)["requests"]
    found = {each["id"]: each["status"] == "cancelled" for each in listed}
    with contextlib.closing(Journal(daemon.state, read_only=True)) as journal:
        journalled = Counter(
            event.request.id for _, _, event in journal.events_after(0) if hasattr(event, "request")
        )
    lost = [id for id, cancelled in expected.items() if found.get(id) != cancelled]
    doubled = [
        id
        for counts in (Counter(each["id"] for each in listed), journalled)
        for id in counts
        if counts[id] > 1
    ]
    return acknowledged, lost, doubled
