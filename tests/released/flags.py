"""The command line's arguments and flags, as plain values."""

from pathlib import Path

import pytest
import typer

from tests.cli.in_process import run


def command_line():
    """By command. An argument is known by its position, since nobody types its name."""
    apps = []

    def keep(app, *_, **__):
        apps.append(app)
        raise SystemExit(0)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(typer.Typer, "__call__", keep)
        run()
    group = typer.main.get_command(apps[0])
    return {name: dict(_parameters(each)) for name, each in {"dispatcher": group, **group.commands}.items()}


def _parameters(command):
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        names = [str(arguments.index(each) + 1)] if each in arguments else each.opts + each.secondary_opts
        facts = {
            "default": str(each.default) if isinstance(each.default, Path) else each.default,
            "env": each.envvar,
            "required": each.required,
            "switch": getattr(each, "is_flag", False),
            "many": each.multiple or each.nargs == -1,
            "min": getattr(each, "min", None),
            "max": getattr(each, "max", None),
        }
        for name in names:
            yield (
                name,
                {fact: value for fact, value in facts.items() if value is not None and value is not False},
            )
