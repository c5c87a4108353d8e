import json
import os
import re
import subprocess
import sys

import jsonschema
import pytest
import zmq

import dispatcher
from dispatcher.files.bundled import STARTER
from dispatcher.service import schemas
from dispatcher.wire.subscription import Subscription
from tests.daemons import COMMAND, booking, eventually, next_on, on_a_line, soon
from tests.on_a_line import post, van
from tests.random_scenarios import anything
from tests.service.test_protocol import well_formed


def run(*arguments, expect=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options
    )
    assert (done.returncode, "Traceback" in done.stderr) == (expect, False), done.stderr
    return done


def test_a_subscription_resynchronises_after_a_restart(serve):
    daemon = serve()
    stream = daemon.client.subscribe("request/")
    first = next_on(stream, "snapshot")
    daemon.client.book(booking("a"))
    daemon.restart()
    second = next_on(stream, "snapshot")
    assert second["run"] != first["run"]
    assert [each["id"] for each in second["requests"]] == ["a"]


@pytest.mark.parametrize(
    ("topic", "after_the_loss"),
    [
        ("vehicle/1/", {"prev": 12}),
        ("heartbeat/", {"prev": 9, "recent": {"vehicle/1/": 12, "vehicle/2/": 13}}),
    ],
)
def test_a_subscription_notices_a_lost_message_even_on_a_quiet_topic(topic, after_the_loss):
    context, seqs = zmq.Context(), iter([10, 14])
    publisher, socket = context.socket(zmq.XPUB), context.socket(zmq.SUB)
    publisher.bind("inproc://updates")
    socket.connect("inproc://updates")
    stream = Subscription(socket, ("vehicle/1/",), lambda: {"run": "r", "seq": next(seqs)})
    publisher.recv()
    for name, message in (("vehicle/1/", {"seq": 11, "prev": 3}), (topic, {"seq": 14, **after_the_loss})):
        publisher.send_multipart([name.encode(), json.dumps({"run": "r", **message}).encode()])
    assert [stream.next(timeout=5).topic for _ in range(3)] == ["snapshot", "vehicle/1/", "snapshot"]
    context.destroy(linger=0)


def test_send_exits_by_what_became_of_its_commands(serve):
    daemon = serve()
    where = daemon.endpoints[:2]
    lines = "\n".join(json.dumps({"type": "request", "request": booking(id)}) for id in ("007", "b"))
    assert len(run("send", "-", *where, input=lines).stdout.splitlines()) == 2
    assert json.loads(run("send", "cancel", "id=007", *where, "--json").stdout)["ok"]
    assert "not_found" in run("send", '{"type": "cancel", "id": "c"}', *where, expect=1).stdout
    assert "Nothing was sent" in run("send", '{"type": ', *where, expect=2).stderr
    daemon.kill()
    assert "No reply" in run("send", "snapshot", *where, "--timeout", 0.1, expect=2).stderr


def test_watch_shows_a_table_or_the_lines_of_one_vehicle(serve):
    daemon = serve(on_a_line([van("1"), van("10", 50)]))
    command = [*COMMAND, "watch", *daemon.endpoints, "--json", "--vehicle", "1", "--duration", "30"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watch:
        assert [each["id"] for each in json.loads(watch.stdout.readline())["vehicles"]] == ["1"]
        daemon.client.book(booking("for 10", 50))
        daemon.planned()
        daemon.client.book(booking("[b]for 1", 1))
        update = json.loads(watch.stdout.readline())
        watch.terminate()
    assert (update["topic"], update["route"]["stops"][1]["id"]) == ("vehicle/1/", "[b]for 1")
    assert "pickup [b]for 1" in run("watch", *daemon.endpoints, "--duration", 0.5).stdout


def test_the_subscriber_in_the_manual_runs(serve, pytestconfig):
    daemon = serve()
    (example,) = re.findall(
        r"```python\n(import zmq.*?)```", (pytestconfig.rootpath / "docs/protocol.md").read_text(), re.S
    )
    for port, name in ((5556, "updates"), (5557, "commands")):
        example = example.replace(f"tcp://127.0.0.1:{port}", daemon.addresses[name])
    with subprocess.Popen(
        [sys.executable, "-u", "-c", example], stdout=subprocess.PIPE, text=True
    ) as subscriber:
        try:
            assert subscriber.stdout.readline() == "0 routes\n"
            daemon.client.book(booking("a"))
            assert "1 routes\n" in subscriber.stdout
        finally:
            subscriber.kill()


def test_settings_come_from_flag_then_environment_then_file(tmp_path):
    (tmp_path / "serve.toml").write_text("deadline = -1\nsilent_after = -2\nretention_days = -3\n")
    serve = ["serve", STARTER, "--config", tmp_path / "serve.toml"]
    assert "--deadline: is -1" in run(*serve, expect=2).stderr
    assert (
        "--silent-after: is -2" in run(*serve, expect=2, env=os.environ | {"DISPATCHER_DEADLINE": "9"}).stderr
    )
    assert (
        "--deadline: is -5"
        in run(*serve, "--deadline=-5", expect=2, env=os.environ | {"DISPATCHER_DEADLINE": "9"}).stderr
    )
    (tmp_path / "serve.toml").write_text("dedline = 1\n")
    assert "Did you mean 'deadline'?" in run(*serve, expect=2).stderr


def test_health_metrics_and_logs_tell_of_each_tick(serve):
    daemon = serve(on_a_line(requests=[booking("a")]))
    daemon.planned()
    assert (daemon.get("/healthz")[0], daemon.get("/elsewhere")[0]) == (200, 404)
    assert 'dispatcher_requests{status="planned"} 1.0' in daemon.get("/metrics")[1]
    tick = eventually(lambda: next((line for line in daemon.logs() if line["event"] == "tick"), None))
    assert (tick["tick"], tick["solve_seconds"] > 0) == (1, True)


@pytest.mark.parametrize("name", schemas.SHAPES)
def test_the_published_schemas_are_those_of_the_code(name, pytestconfig):
    published = json.loads((pytestconfig.rootpath / f"docs/schemas/{name}.json").read_text())
    assert published == schemas.schema(name), f"run: dispatcher schema {name} > docs/schemas/{name}.json"


def test_real_documents_fit_the_schemas(serve):
    def fits(name, document):
        return jsonschema.Draft202012Validator(schemas.schema(name)).is_valid(document)

    daemon = serve(
        on_a_line([van(kwh=1, reserve_kwh=2)], chargers=[post()], requests=[booking("a", minutes=90)])
    )
    snapshot, stream, commands = daemon.planned(), daemon.client.subscribe(), well_formed()
    assert fits("plan", snapshot["plan"])
    assert fits("scenario", json.loads(json.dumps(anything(1), default=str)))
    assert not fits("scenario", on_a_line([van(colour="red")]))
    assert all(fits("command", command) for command in commands)
    next_on(stream, "snapshot")
    assert all(fits("reply", reply) for reply in daemon.client.send_all([*commands, {"type": "?"}]))
    daemon.client.send({"type": "vehicle", "vehicle": van("flat", 500, kwh=0, reserve_kwh=1)})
    unseen = {"plan", "vehicle", "request", "charger", "alert", "heartbeat"}
    while unseen:
        update = stream.next(timeout=10)
        assert fits("update", update.message), update
        unseen.discard(update.topic.split("/")[0])


def test_a_day_driven_through_the_daemon_is_the_day_that_replay_gives(serve, tmp_path):
    document = anything(23, most_requests=30)
    (tmp_path / "day.json").write_text(json.dumps(document, default=str))
    daemon = serve(document | {"requests": []}, "--clock", "follow")
    done = run(
        "drive",
        tmp_path / "day.json",
        *daemon.endpoints,
        "--speed",
        "inf",
        "--out",
        tmp_path / "out",
        "--json",
    )
    replayed = dispatcher.replay(document).summary
    assert replayed.totals.served > 5
    assert json.loads(done.stdout)["objective"] == replayed.objective
    assert dispatcher.check(document, tmp_path / "out/driven.json").violations == ()


def test_drive_keeps_real_time_with_a_daemon_that_does(serve):
    request = booking("a", 0.01, 0, to=0.03, pickup_latest=soon(1))
    daemon = serve(on_a_line(requests=[request]))
    assert "--clock follow" in run("drive", daemon.scenario, *daemon.endpoints, "--speed", 9, expect=2).stderr
    assert (
        json.loads(run("drive", daemon.scenario, *daemon.endpoints, "--json").stdout)["totals"]["served"] == 1
    )
    assert (daemon.client.status("a")["status"], daemon.client.status("a")["presumed"]) == ("done", False)


def test_the_daemon_plans_with_the_method_and_backend_that_it_is_given(serve):
    plan = serve(on_a_line(requests=[booking("a")]), "--method", "tlp", "--backend", "scs").planned()["plan"]
    assert (plan["method"], plan["totals"]["served"]) == ("tlp", 1)
