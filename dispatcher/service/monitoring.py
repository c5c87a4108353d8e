"""Health and metrics, and the HTTP server that shows them."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)

from dispatcher.model.errors import InputError


class Monitor:
    """The daemon's thread writes here, and HTTP threads read."""

    def __init__(self) -> None:
        self.problems: dict[str, str] = {}
        self.facts: dict[str, Any] = {"tick": 0}
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        common: dict[str, Any] = {"namespace": "dispatcher", "registry": registry}
        self.commands = Counter("commands", "Commands answered.", ["type", "result"], **common)
        self.ticks = Counter("ticks", "Ticks, by what became of their plan.", ["result"], **common)
        self.alerts = Counter("alerts", "Alerts raised.", ["kind"], **common)
        self.finished = Counter("finished_requests", "Requests finished.", ["status"], **common)
        self.solve_seconds = Histogram("solve_seconds", "Time to make and check a plan.", **common)
        self.requests = Gauge("requests", "Requests not finished, at the last plan.", ["status"], **common)
        self.vehicles = Gauge("vehicles", "Vehicles, at the last plan.", ["state"], **common)
        self.last_plan = Gauge("last_plan_timestamp_seconds", "When the last plan was published.", **common)
        Gauge("healthy", "1 if /healthz says ok.", **common).set_function(lambda: self.status == "ok")

    @property
    def status(self) -> str:
        return "degraded" if self.problems else "ok" if "last_plan" in self.facts else "starting"

    def health(self) -> dict[str, Any]:
        return {"status": self.status, "problems": list(self.problems.copy().values()), **self.facts.copy()}


def serve_http(monitor: Monitor, host: str, port: int) -> ThreadingHTTPServer:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            match self.path.partition("?")[0]:
                case "/healthz":
                    health = monitor.health()
                    self._answer(
                        200 if health["status"] == "ok" else 503,
                        "application/json",
                        json.dumps(health).encode(),
                    )
                case "/metrics":
                    self._answer(200, CONTENT_TYPE_LATEST, generate_latest(monitor.registry))
                case _:
                    self._answer(404, "text/plain", b"There are /healthz and /metrics.\n")

        def _answer(self, status: int, kind: str, body: bytes) -> None:
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object, **__: object) -> None:
            pass

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, *_: object, **__: object) -> None:
            pass  # a client that hangs up is no news

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise InputError(
            f"--http: cannot listen on {host}:{port} ({error.strerror}). Choose another."
        ) from None
    threading.Thread(target=server.serve_forever, args=(0.1,), name="http", daemon=True).start()
    return server
