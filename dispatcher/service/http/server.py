"""The HTTP server: health, metrics and the live page. Nothing here changes the daemon's state."""

import gzip
import json
import socket
import threading
from collections.abc import Mapping
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import urlsplit

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from dispatcher.model.errors import InputError
from dispatcher.service.http.authorisation import Authorisation
from dispatcher.service.http.viewer import Part, Viewer, ViewerError
from dispatcher.service.monitoring import Monitor
from dispatcher.service.settings import Settings
from dispatcher.views.page import page_html

_PARTS: dict[str, Part] = {"/page/ground": "ground", "/page/scene": "scene"}


class _Answer(NamedTuple):
    status: int
    body: bytes
    kind: str = "text/plain; charset=utf-8"
    headers: Mapping[str, str] = {}


_NOT_FOUND = _Answer(404, b"There are /, /healthz and /metrics.\n")
_UNKNOWN_HOST = _Answer(403, b"The page is not served under this host name. Add it to --http-names.\n")
_NO_TOKEN = _Answer(
    401,
    b"This needs the daemon's --http-token. Add ?token=... to the address, or send it as a bearer token.\n",
    headers={"WWW-Authenticate": "Bearer"},
)


class WebServer(ThreadingHTTPServer):
    def __init__(self, settings: Settings, monitor: Monitor, viewer: Viewer) -> None:
        host, port = settings.http_address
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.monitor, self.viewer, self.authorisation, self.page = (
            monitor,
            viewer,
            Authorisation(settings),
            _page(settings),
        )
        try:
            super().__init__((host, port), _Handler)
        except OSError as error:
            raise InputError(
                f"--http: cannot listen on {host}:{port} ({error.strerror}). Choose another."
            ) from None
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.1,), name="http", daemon=True).start()

    def handle_error(self, *_: object, **__: object) -> None:
        pass  # a client that hangs up is no news


class _Handler(BaseHTTPRequestHandler):
    server: WebServer
    timeout = 10

    def do_GET(self) -> None:
        answer = self._answer()
        self.send_response(answer.status)
        for name, value in {
            "Content-Type": answer.kind,
            "Content-Length": str(len(answer.body)),
            "Cache-Control": "no-store",
            "X-Content-Type-Options": "nosniff",
            **answer.headers,
        }.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(answer.body)

    def log_message(self, *_: object, **__: object) -> None:
        pass

    def _answer(self) -> _Answer:
        path, _, query = self.path.partition("?")
        authorisation, port = self.server.authorisation, self.server.server_port
        is_admitted = authorisation.admits(self.headers, query, port)
        if path in ("/healthz", "/metrics"):
            return self._health(path) if is_admitted or not authorisation.guards_health else _NO_TOKEN
        if path != "/" and path not in _PARTS:
            return _NOT_FOUND
        if not authorisation.knows_host(self.headers):
            return _UNKNOWN_HOST
        if not is_admitted:
            return _NO_TOKEN
        if path == "/":
            return _Answer(200, self.server.page, "text/html; charset=utf-8", authorisation.pass_for(port))
        return self._part(_PARTS[path])

    def _health(self, path: str) -> _Answer:
        if path == "/metrics":
            return _Answer(200, generate_latest(self.server.monitor.registry), CONTENT_TYPE_LATEST)
        health = self.server.monitor.health()
        return _Answer(
            200 if health["status"] == "ok" else 503, json.dumps(health).encode(), "application/json"
        )

    def _part(self, part: Part) -> _Answer:
        try:
            packed = self.server.viewer.get(part)
        except ViewerError as error:
            return _Answer(503, f"{error}\n".encode())
        if "gzip" in self.headers.get("Accept-Encoding", ""):
            return _Answer(200, packed, "application/json", {"Content-Encoding": "gzip"})
        return _Answer(200, gzip.decompress(packed), "application/json")


def _page(settings: Settings) -> bytes:
    if not settings.tiles:
        return page_html("Live", "live", {}).encode()
    address = urlsplit(settings.tiles.replace("{s}", "*"))
    tiles = {"url": settings.tiles, "credit": settings.tiles_credit}
    return page_html(
        "Live", "live", {"tiles": tiles}, images_from=f"{address.scheme}://{address.netloc}"
    ).encode()
