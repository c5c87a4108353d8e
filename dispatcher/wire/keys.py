"""CURVE keys: a folder for the daemon, and one file for each client."""

import json
import os
import re
from pathlib import Path
from typing import Any, Literal, NamedTuple

import zmq

from dispatcher.model.errors import InputError

Access = Literal["read-only", "read-write"]

_SERVER, _ALLOWED = "server.key", "allowed.json"


class KeyPair(NamedTuple):
    public: bytes
    secret: bytes


def make_client_key(folder: Path, name: str, access: Access) -> Path:
    """Makes the daemon's own key too, the first time."""
    path = folder / f"{name}.key"
    if not re.fullmatch(r"\w[\w.-]*", name) or name == "server":
        raise InputError(f"{name!r} cannot name a client. Use letters, digits and dashes, and not 'server'.")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        allowed = _read(folder / _ALLOWED) if (folder / _ALLOWED).exists() else {}
        if path.exists() or name in allowed:
            raise InputError(f"{folder}: has a client {name!r} already. Choose another name.")
        if not (folder / _SERVER).exists():
            _write_new_pair(folder / _SERVER)
        public = _write_new_pair(path, server=server_keys(folder).public.decode())
        draft = folder / f".{_ALLOWED}"
        draft.write_text(json.dumps(allowed | {name: {"public": public, "access": access}}, indent=1) + "\n")
        draft.replace(folder / _ALLOWED)  # a running daemon never sees half of it
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another place.") from error
    return path


def server_keys(folder: Path) -> KeyPair:
    return KeyPair(*_keys_in(folder / _SERVER, "public", "secret"))


def allowed_clients(folder: Path) -> dict[str, Access]:
    """By public key."""
    clients = _read(folder / _ALLOWED).values()
    try:
        return {
            each["public"]: "read-write" if each["access"] == "read-write" else "read-only"
            for each in clients
        }
    except (KeyError, TypeError):
        raise InputError(f"{folder / _ALLOWED}: each client needs `public` and `access`.") from None


def use_client_key(socket: zmq.Socket[bytes], path: Path) -> None:
    socket.curve_publickey, socket.curve_secretkey, socket.curve_serverkey = _keys_in(
        path, "public", "secret", "server"
    )


def _write_new_pair(path: Path, **more: str) -> str:
    public, secret = (key.decode() for key in zmq.curve_keypair())
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        json.dump({"public": public, "secret": secret, **more}, file, indent=1)
    return public


def _keys_in(path: Path, *names: str) -> list[bytes]:
    document = _read(path)
    for name in names:
        if not re.fullmatch(r"[!-~]{40}", str(document.get(name))):
            raise InputError(
                f"{path}, {name}: is not a key. Use a file that `dispatcher keys` made for this."
            )
    return [document[name].encode() for name in names]


def _read(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Make keys with `dispatcher keys`.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: is not a key file. Make keys with `dispatcher keys`.")
    return document
