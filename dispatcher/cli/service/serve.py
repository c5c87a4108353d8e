"""`dispatcher serve`"""

import signal
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from dispatcher.cli.options import CommandsEndpoint, UpdatesEndpoint
from dispatcher.model.errors import InputError
from dispatcher.wire import COMMANDS, UPDATES


def _setting(name: str, help: str, **more: Any) -> Any:
    return typer.Option(f"--{name}", envvar=f"DISPATCHER_{name.upper().replace('-', '_')}", help=help, **more)


def _read_config(context: typer.Context, path: Path | None) -> None:
    """Its values become the defaults, so that the environment and flags override them."""
    if path is None:
        return
    from dispatcher.files.documents import open_source
    from dispatcher.files.faults import suggestion

    document, origin, folder = open_source(path, "config")
    known = [
        each.name for each in context.command.params if each.name and each.name not in ("scenario", "config")
    ]
    for key, value in document.items():
        if key not in known:
            raise InputError(f"{origin}, {key}: is an unknown key. {suggestion(key, known)}")
        if not isinstance(value, str | int | float):
            raise InputError(f"{origin}, {key}: is not a single value. Give text or a number.")
    context.default_map = {
        key: str(folder / str(value) if key in ("state", "keys") else value)
        for key, value in document.items()
    }


def serve(
    scenario: Annotated[Path, typer.Argument(help="The fleet, its chargers and its network.")],
    state: Annotated[Path, _setting("state", "The folder for the journal.")] = Path("dispatcher-state"),
    commands: CommandsEndpoint = COMMANDS,
    updates: UpdatesEndpoint = UPDATES,
    http: Annotated[
        str | None, _setting("http", "Serve the live map, /healthz and /metrics.", metavar="HOST:PORT")
    ] = None,
    step: Annotated[
        float | None, _setting("step", "Seconds between plans. The default is the scenario's.")
    ] = None,
    method: Annotated[str | None, _setting("method", "How to plan.", metavar="auto|ilp|tlp")] = None,
    backend: Annotated[
        str | None, _setting("backend", "What solves the LPs.", metavar="flow|scs|highs")
    ] = None,
    deadline: Annotated[float, _setting("deadline", "Seconds after which a solve is given up.")] = 30.0,
    silent_after: Annotated[
        float, _setting("silent-after", "Seconds without a report that make a vehicle silent.")
    ] = 120.0,
    retention_days: Annotated[float, _setting("retention-days", "How long finished work is kept.")] = 7.0,
    clock: Annotated[
        str, _setting("clock", "`follow` takes the time from `drive`.", metavar="wall|follow")
    ] = "wall",
    keys: Annotated[
        Path | None, _setting("keys", "A folder from `dispatcher keys`: only its clients get in.")
    ] = None,
    insecure: Annotated[
        bool, _setting("insecure", "Allow addresses beyond loopback without keys or a token.")
    ] = False,
    http_token: Annotated[
        str | None, _setting("http-token", "A secret that the map asks for. Needed beyond loopback.")
    ] = None,
    http_names: Annotated[
        str, _setting("http-names", "Further host names that the map answers to, with commas between.")
    ] = "",
    tiles: Annotated[
        str | None, _setting("tiles", "Background tiles for the map, with {z}, {x} and {y}.", metavar="URL")
    ] = None,
    tiles_credit: Annotated[str, _setting("tiles-credit", "Whom the map credits for its tiles.")] = "",
    config: Annotated[
        Path | None,
        _setting("config", "A TOML file of these settings.", callback=_read_config, is_eager=True),
    ] = None,
) -> None:
    """Dispatch a live fleet: take commands and publish plans over ZeroMQ, until stopped."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # until the daemon takes over
    from dispatcher.service.settings import Settings

    settings = Settings(
        state=state,
        commands=commands,
        updates=updates,
        http=http,
        step=step,
        method=method,
        backend=backend,
        deadline=deadline,
        silent_after=silent_after,
        retention_days=retention_days,
        clock=clock,
        keys=keys,
        insecure=insecure,
        http_token=http_token,
        http_names=http_names,
        tiles=tiles,
        tiles_credit=tiles_credit,
    )
    from dispatcher.service import daemon

    daemon.serve(scenario, settings)
