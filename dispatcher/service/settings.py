"""How a daemon is run. docs/operations.md describes each setting."""

import ipaddress
from dataclasses import dataclass
from pathlib import Path

from dispatcher.model.errors import InputError
from dispatcher.model.units import HOUR, Seconds


@dataclass(frozen=True, kw_only=True)
class Settings:
    state: Path
    commands: str
    updates: str
    http: str | None
    step: Seconds | None
    deadline: Seconds
    silent_after: Seconds
    retention_days: float
    clock: str
    keys: Path | None
    insecure: bool
    method: str | None = None
    backend: str | None = None

    def __post_init__(self) -> None:
        for name in ("step", "deadline", "silent_after", "retention_days"):
            if (value := getattr(self, name)) is not None and not 0 < value < 1e6:
                raise InputError(
                    f"--{name.replace('_', '-')}: is {value:g}. Give a number above 0 and under a million."
                )
        if self.clock not in ("wall", "follow"):
            raise InputError(f"--clock: {self.clock!r} is not known. Use wall or follow.")
        for name, endpoint in (("commands", self.commands), ("updates", self.updates)):
            if not (_is_local(name, endpoint) or self.keys or self.insecure):
                raise InputError(
                    f"--{name}: {endpoint} is not a loopback address, so other machines could reach it. "
                    "Give --keys (made by `dispatcher keys`), or --insecure to let anyone in."
                )
        if self.http and not (_is_loopback(self.http_address[0]) or self.insecure):
            raise InputError(
                f"--http: {self.http} is not a loopback address, and has no keys. Use a proxy, or --insecure."
            )

    @property
    def retention(self) -> Seconds:
        return self.retention_days * 24 * HOUR

    @property
    def http_address(self) -> tuple[str, int]:
        host, _, port = (self.http or "").rpartition(":")
        if not (port.isascii() and port.isdigit() and int(port) < 2**16):
            raise InputError(f"--http: {self.http!r} is not HOST:PORT. Write it like 127.0.0.1:8080.")
        return host.strip("[]") or "127.0.0.1", int(port)


def _is_local(name: str, endpoint: str) -> bool:
    transport, _, address = endpoint.partition("://")
    if transport not in ("tcp", "ipc") or not address:
        raise InputError(f"--{name}: {endpoint!r} is not an endpoint. Write it like tcp://127.0.0.1:5557.")
    return transport == "ipc" or _is_loopback(address.rpartition(":")[0].strip("[]"))


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
