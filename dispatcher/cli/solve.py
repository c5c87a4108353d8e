"""`dispatcher solve`"""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.options import AsJson, BackendName, MethodName
from dispatcher.model.errors import InputError


def solve(
    scenario: Annotated[
        Path, typer.Argument(help="A TOML or JSON file, or an E-VRPTW, Solomon or VRPLIB one.")
    ],
    method: MethodName = None,
    backend: BackendName = None,
    as_printed: Annotated[bool, typer.Option("--as-printed", help="As in the paper, with no mends.")] = False,
    time_limit: Annotated[float | None, typer.Option(help="Stop improving after so many seconds.")] = None,
    seed: Annotated[int, typer.Option(help="For the lots that auto draws.")] = 0,
    out: Annotated[
        Path | None, typer.Option(help="Write the plan to this .json, .csv, .geojson or .html file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Make one plan, knowing every request."""
    from dispatcher import api
    from dispatcher.cli.logs import log, log_warnings, say_compiling
    from dispatcher.files.output import json_text
    from dispatcher.files.plan.document import plan_document
    from dispatcher.files.scenario.loading import files_named_in
    from dispatcher.planning.choices import choose
    from dispatcher.planning.warm_up import warm_up

    loaded = choose(api.load(scenario), method, backend, as_printed)
    if out and out.exists() and out.samefile(scenario):
        raise InputError(f"{out}: is the scenario itself. Name another file for the plan.")
    if out and out.exists() and any(map(out.samefile, files_named_in(scenario))):
        raise InputError(f"{out}: is one of the scenario's own files. Name another file for the plan.")
    if out:
        api.prepare_plan_file(out, loaded)
    log_warnings(loaded.warnings)
    warm_up(say_compiling, loaded)
    log.info(
        "solving", requests=len(loaded.requests), vehicles=len(loaded.vehicles), chargers=len(loaded.chargers)
    )
    plan = api.solve(loaded, time_limit=time_limit, seed=seed)
    log_warnings(shortfall.detail for shortfall in plan.shortfalls)
    required = {request.id for request in loaded.requests if request.required}
    log_warnings(
        f"{why.request} is required, but is not served. {why.detail}"
        for why in plan.unserved
        if why.request in required
    )
    if out:
        api.save(plan, out, scenario=loaded)
        log.info("saved", plan=str(out))
    if as_json:
        print(json_text(plan_document(plan)), end="")
    else:
        from dispatcher.views import figures, terminal

        sheets = (
            figures.vehicles(plan),
            figures.left_out(plan),
            figures.shortfalls(plan),
            figures.plan_figures(plan),
        )
        terminal.show(*sheets, most=10)
