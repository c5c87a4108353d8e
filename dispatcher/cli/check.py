"""`dispatcher check`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.options import AsJson


def check(
    scenario: Annotated[Path, typer.Argument(help="A TOML or JSON file.")],
    plan: Annotated[Path, typer.Argument(help="A plan for it, from anywhere.")],
    as_json: AsJson = False,
) -> None:
    """List a plan's violations and its true cost. Exits with 1 if it breaks a rule."""
    from dispatcher import api
    from dispatcher.files.output import json_text
    from dispatcher.files.plan.document import load_plan

    loaded = api.load(scenario)
    stated = load_plan(plan, loaded.timezone)
    verdict = api.check(loaded, stated)
    if as_json:
        declared = [asdict(shortfall) for shortfall in stated.shortfalls]
        print(json_text({"valid": verdict.valid, **asdict(verdict), "shortfalls": declared}), end="")
    else:
        from dispatcher.views import figures, terminal

        broken: list[tuple[str, ...]] = [(each.rule, each.message) for each in verdict.violations]
        title = f"The plan is not valid: {len(broken):,} violation(s)" if broken else "The plan is valid"
        terminal.show(
            figures.Sheet("Violations", ("Rule", "What is wrong"), broken),
            figures.shortfalls(stated),
            figures.Sheet(title, (), figures.accounts(verdict.objective, verdict.totals)),
        )
    raise typer.Exit(0 if verdict.valid else 1)
