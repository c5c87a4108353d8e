"""`dispatcher send`"""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from dispatcher.cli.options import AsJson, CommandsEndpoint, KeyFile
from dispatcher.model.errors import InputError
from dispatcher.wire import COMMANDS

_NOT_BLANK = re.compile(r"\S")


def send(
    command: Annotated[
        str, typer.Argument(help="JSON; a file of JSON commands; - for standard input; or a type.")
    ],
    fields: Annotated[
        list[str] | None, typer.Argument(help="After a type: name=value, as in `cancel id=r7`.")
    ] = None,
    commands: CommandsEndpoint = COMMANDS,
    key: KeyFile = None,
    timeout: Annotated[
        float, typer.Option(min=0.01, max=3600, help="Seconds for each of three tries.")
    ] = 2.0,
    as_json: AsJson = False,
) -> None:
    """Send commands to the daemon, and print each reply. Exits with 1 if one is refused."""
    from dispatcher.wire.client import Client

    documents = list(_commands_in(command, fields or []))
    with Client(commands, key=key, timeout=timeout, retries=2) as client:
        replies = client.send_all(documents)
    if as_json:
        print(json.dumps(replies[0] if len(replies) == 1 else replies))
    else:
        print(*map(json.dumps, replies), sep="\n")
    raise typer.Exit(0 if all(reply["ok"] for reply in replies) else 1)


def _commands_in(command: str, fields: list[str]) -> Iterator[dict[str, Any]]:
    if command.isidentifier() and (fields or not Path(command).is_file()):
        yield {"type": command, **dict(map(_field, fields))}
        return
    if fields:
        raise InputError(f"{fields[0]!r} can only follow a command's type. Put JSON in single quotes.")
    is_inline = command.lstrip().startswith(("{", "["))
    try:
        text = command if is_inline else _text_of(command)
        decoder, at = json.JSONDecoder(), 0
        while following := _NOT_BLANK.search(text, at):
            document, at = decoder.raw_decode(text, following.start())
            for each in document if isinstance(document, list) else [document]:
                if not isinstance(each, dict):
                    raise ValueError(f"{json.dumps(each)[:40]} is not an object")
                yield each
    except (OSError, ValueError, RecursionError) as error:
        source = "The command" if is_inline else command
        raise InputError(f"{source}: cannot be read as JSON ({error}). Nothing was sent.") from None


def _text_of(name: str) -> str:
    return sys.stdin.read() if name == "-" else Path(name).read_text("utf-8-sig")


def _field(pair: str) -> tuple[str, Any]:
    name, equals, text = pair.partition("=")
    if not equals:
        raise InputError(f"{pair!r} is not name=value.")
    try:
        return name, text if name == "id" else json.loads(text)
    except ValueError:
        return name, text
