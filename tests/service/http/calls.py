"""HTTP calls to a daemon on loopback."""

import contextlib
import http.client
import json

from dispatcher.wire.keys import token_in
from tests.daemons import PATIENCE


def connect(daemon):
    return http.client.HTTPConnection(daemon.addresses["http"].removeprefix("http://"), timeout=PATIENCE)


def bearer(key):
    """Of a key's file, or of a token."""
    return {"Authorization": f"Bearer {key if isinstance(key, str) else token_in(key)}"} if key else {}


def call(daemon, path, key=None, body=None, **headers):
    """The status, and the JSON or the text."""
    with contextlib.closing(connect(daemon)) as connection:
        sent = json.dumps(body) if isinstance(body, dict) else body
        connection.request("GET" if body is None else "POST", path, sent, bearer(key) | headers)
        response = connection.getresponse()
        kind = response.headers.get_content_type()
        if kind == "text/event-stream":
            return response.status, next(events_in(response))
        text = response.read().decode()
        return response.status, json.loads(text) if kind == "application/json" else text


@contextlib.contextmanager
def stream(daemon, key=None, query=""):
    with contextlib.closing(connect(daemon)) as connection:
        connection.request("GET", f"/api/updates{query}", headers=bearer(key))
        with connection.getresponse() as response:
            assert response.status == 200
            yield events_in(response)


def events_in(response):
    return (json.loads(line.removeprefix(b"data: ")) for line in response if line.startswith(b"data: "))


def up_to(events, is_last):
    seen = []
    for each in events:
        seen.append(each)
        if is_last(each):
            return seen
    raise AssertionError("the stream has ended")
