"""The daemon's two ZeroMQ sockets, and who may use them."""

import time
from pathlib import Path
from typing import NamedTuple

import zmq
from zmq.auth.thread import ThreadAuthenticator

from dispatcher.model.errors import InputError
from dispatcher.service.logs import log
from dispatcher.service.settings import Settings
from dispatcher.wire.keys import Access, allowed_clients, server_keys

_CUT_OFF_BYTES = 64 << 20
"""Far above the limit, since ZeroMQ drops the sender of a larger frame with no reply."""
_WAITING_COMMANDS = 200
_WAITING_UPDATES = 100_000
"""For each subscriber: room for a plan that changes everything."""
_STALLED_MS = 30_000
"""Then a subscriber that reads nothing is dropped, and what waits for it is freed."""


class Incoming(NamedTuple):
    envelope: list[bytes]
    frames: list[bytes]
    access: Access | None


class Sockets:
    def __init__(self, settings: Settings) -> None:
        self._context = zmq.Context()
        self._context.linger = 200
        self._key_check = _KeyCheck(self._context, settings.keys) if settings.keys else None
        try:
            self.commands = self._bind(
                zmq.ROUTER, "commands", settings, maxmsgsize=_CUT_OFF_BYTES, rcvhwm=_WAITING_COMMANDS
            )
            self.updates = self._bind(zmq.PUB, "updates", settings, maxmsgsize=4096, sndhwm=_WAITING_UPDATES)
        except BaseException:
            self.close()
            raise

    @property
    def addresses(self) -> dict[str, str]:
        """With the ports that were taken, where any free one was asked for."""
        both = {"commands": self.commands, "updates": self.updates}
        return {name: socket.getsockopt_string(zmq.LAST_ENDPOINT) for name, socket in both.items()}

    def receive(self) -> Incoming | None:
        try:
            parts = self.commands.recv_multipart(zmq.NOBLOCK, copy=False)
        except zmq.Again:
            return None
        frames = [part.bytes for part in parts]
        # REQ ends its envelope with an empty frame; DEALER need not.
        body = frames.index(b"") + 1 if b"" in frames[:-1] else 1
        access = self._key_check.access_of(str(parts[-1].get("User-Id"))) if self._key_check else "read-write"
        return Incoming(frames[:body], frames[body:], access)

    def close(self) -> None:
        if self._key_check:
            self._key_check.stop()
        self._context.destroy()

    def _bind(self, kind: int, name: str, settings: Settings, **options: int) -> zmq.Socket[bytes]:
        endpoint = getattr(settings, name).replace("://localhost:", "://127.0.0.1:")
        socket: zmq.Socket[bytes] = self._context.socket(kind)
        for option, value in {
            "tcp_maxrt": _STALLED_MS,
            "tcp_keepalive": 1,
            "ipv6": "[" in endpoint,
            **options,
        }.items():
            setattr(socket, option, value)
        if settings.keys:
            socket.curve_publickey, socket.curve_secretkey = server_keys(settings.keys)
            socket.curve_server = True
        try:
            socket.bind(endpoint)
        except zmq.ZMQError as error:
            raise InputError(
                f"--{name}: cannot listen on {endpoint} ({error.strerror}). Choose another."
            ) from None
        return socket


class _KeyCheck:
    """Without it, CURVE admits anyone who has the server's public key."""

    def __init__(self, context: zmq.Context[zmq.Socket[bytes]], folder: Path) -> None:
        self._folder, self._allowed, self._read_at = folder, allowed_clients(folder), time.monotonic()
        self._authenticator = ThreadAuthenticator(context)
        self._authenticator.start()
        self._authenticator.configure_curve_callback(credentials_provider=self)

    def callback(self, _: str, key: bytes) -> bool:
        if not (admitted := self.access_of(key.decode()) is not None):
            log.warning("turned away a key that is not allowed", key=key.decode())
        return admitted

    def access_of(self, key: str) -> Access | None:
        """The list is read again each second, so that keys can be added and withdrawn without a restart."""
        if time.monotonic() > self._read_at + 1:
            self._read_at = time.monotonic()
            try:
                self._allowed = allowed_clients(self._folder)
            except InputError as error:
                log.error("the last list of allowed keys stands", why=str(error))
        return self._allowed.get(key)

    def stop(self) -> None:
        self._authenticator.stop()
