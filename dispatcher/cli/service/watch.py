"""`dispatcher watch`"""

import contextlib
import json
import math
import time
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from dispatcher.cli.options import CommandsEndpoint, KeyFile, UpdatesEndpoint
from dispatcher.wire import COMMANDS, UPDATES

if TYPE_CHECKING:
    from dispatcher.wire.client import Client


def watch(
    vehicles: Annotated[
        list[str] | None, typer.Option("--vehicle", help="Only this one; may be repeated.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each update as a line of JSON.")] = False,
    duration: Annotated[
        float, typer.Option(min=0, help="Stop after so many seconds.", show_default=False)
    ] = math.inf,
    commands: CommandsEndpoint = COMMANDS,
    updates: UpdatesEndpoint = UPDATES,
    key: KeyFile = None,
) -> None:
    """Follow a running daemon, through its restarts, until Ctrl-C."""
    from dispatcher.wire.client import Client

    with Client(commands, updates, key=key, timeout=1.0, retries=0) as client:
        try:
            (_as_lines if as_json else _as_table)(client, vehicles or [], time.monotonic() + duration)
        except KeyboardInterrupt:
            return


def _as_lines(client: "Client", vehicles: list[str], until: float) -> None:
    from dispatcher.wire.messages import topic
    from dispatcher.wire.subscription import only

    stream = client.subscribe(*(topic("vehicle", id) for id in vehicles))
    was_connected = True
    while time.monotonic() < until:
        if update := stream.next(timeout=0.2):
            message: Any = (
                only(vehicles, cast(Any, update.message)) if update.topic == "snapshot" else update.message
            )
            print(json.dumps({"topic": update.topic, **message}), flush=True)
        if was_connected and not stream.connected:
            typer.echo("No word from the daemon. Waiting for it.", err=True)
        was_connected = stream.connected


def _as_table(client: "Client", vehicles: list[str], until: float) -> None:
    from rich.live import Live

    from dispatcher.views.fleet import FleetView
    from dispatcher.wire.subscription import Update

    stream, view = client.subscribe("alert/", "heartbeat/"), FleetView(vehicles)
    with Live(view, auto_refresh=False) as live:
        while time.monotonic() < until:
            if update := stream.next(timeout=0.5):
                view.take(update)
                if update.topic == "heartbeat/":  # positions and charge are not published, so ask
                    with contextlib.suppress(TimeoutError):
                        view.take(Update("snapshot", client.snapshot(finished=0)))
            view.connected = stream.connected
            if live.console.is_terminal:
                live.refresh()
            elif view.has_news():
                live.console.print(view)
