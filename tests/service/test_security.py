import json

import pytest
import zmq

import dispatcher
from dispatcher.service.settings import Settings
from dispatcher.wire.keys import make_client_key
from tests.cli.in_process import run
from tests.daemons import PATIENCE, booking, eventually, next_on


def settings(**changes):
    usual = {
        "state": None,
        "commands": "tcp://127.0.0.1:5557",
        "updates": "tcp://127.0.0.1:5556",
        "http": None,
    }
    rest = {"step": None, "deadline": 1, "silent_after": 1, "retention_days": 1, "clock": "wall"}
    return Settings(**usual | rest | {"keys": None, "insecure": False} | changes)


@pytest.mark.parametrize("name", ["commands", "updates"])
@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "eth0", "127.0.0.1.invalid"])
def test_an_address_beyond_loopback_needs_keys_or_insecure(name, host, tmp_path):
    """Settings alone: nothing is bound."""
    wide = {name: f"tcp://{host}:5557"}
    with pytest.raises(dispatcher.InputError, match="--keys"):
        settings(**wide)
    assert settings(**wide, keys=tmp_path).keys
    assert settings(**wide, insecure=True).insecure


@pytest.mark.parametrize(
    "endpoint", ["tcp://127.0.0.2:1", "tcp://localhost:1", "tcp://[::1]:1", "ipc://socket"]
)
def test_loopback_needs_nothing(endpoint):
    assert settings(commands=endpoint).commands == endpoint


def test_keys_do_not_open_up_http(tmp_path):
    with pytest.raises(dispatcher.InputError, match="--http"):
        settings(http="0.0.0.0:80", keys=tmp_path)


def test_only_allowed_keys_get_in_and_read_only_ones_change_nothing(serve, tmp_path):
    folder = tmp_path / "keys"
    run("keys", folder, "--client", "office")
    assert (folder / "office.key").stat().st_mode & 0o077 == 0
    daemon = serve(None, "--keys", folder, key=folder / "office.key")
    daemon.client.book(booking("a"))

    stranger = make_client_key(tmp_path / "elsewhere", "stranger", "read-write")
    knows_the_server = {"server": json.loads((folder / "server.key").read_text())["public"]}
    stranger.write_text(json.dumps(json.loads(stranger.read_text()) | knows_the_server))
    with (
        daemon.connect(key=None, timeout=0.3, retries=0) as keyless,
        daemon.connect(key=stranger, timeout=0.3, retries=0) as unknown,
    ):
        streams = [keyless.subscribe(), unknown.subscribe()]
        screens_key = make_client_key(folder, "screen", "read-only")
        eventually(lambda: not unknown._socket.poll(0, zmq.POLLOUT))  # it has been turned away
        for client in (keyless, unknown):
            with pytest.raises(dispatcher.UnreachableError):
                client.snapshot()
        eventually(lambda: any(line["event"].startswith("turned away") for line in daemon.logs()))
        next_on(daemon.client.subscribe(), "heartbeat/")  # which they would have had too
        assert [stream._socket.poll(0) for stream in streams] == [0, 0]

    with daemon.connect(key=screens_key, timeout=1, retries=PATIENCE) as screen:
        assert screen.status("a")["id"] == "a"
        assert next_on(screen.subscribe(), "heartbeat/")
        with pytest.raises(dispatcher.RefusedError, match="read-only"):
            screen.cancel("a")
        (folder / "allowed.json").write_text("{}")
        eventually(lambda: not screen.send_all([{"type": "snapshot"}])[0]["ok"])
