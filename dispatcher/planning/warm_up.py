"""Getting the kernels ready, so that no plan's time is spent on compiling or loading them."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

from dispatcher.model.place import Point
from dispatcher.model.scenario import Charger, Dispatch, Request, Scenario, Vehicle
from dispatcher.network.open_ground import Plane
from dispatcher.planning.kernels.jit import on_first_compile
from dispatcher.planning.outlook import Outlook, Prospects
from dispatcher.planning.planner import make_plan


def warm_up(compiling: Callable[[], object] = lambda: None, dispatch: Dispatch | None = None) -> None:
    """Plan a tiny day that needs every kernel. Calls `compiling` first if they are not on disk yet.

    If `dispatch` needs cvxpy, that is loaded too.
    """
    if dispatch and dispatch.method == "mip":
        import_module("dispatcher.planning.paper.mip")
    here = Point(0.0, 0.0)
    near = Request(id="near", pickup=Point(1.0, 0.0), pickup_time=3600.0, revenue=1.0)
    scenario = Scenario(
        network=Plane(60.0),
        start=0.0,
        dispatch=Dispatch(backend=dispatch.backend if dispatch else "flow"),
        vehicles=(Vehicle(id="v", start=here, battery_kwh=9.0, initial_kwh=0.0, kwh_per_km=1.0),),
        requests=(near, replace(near, id="far", pickup=Point(20.0, 0.0))),
        chargers=(Charger(id="c", at=here, power_kw=60.0),),
    )
    with on_first_compile(compiling):
        make_plan(replace(scenario, dispatch=Dispatch()))
        make_plan(
            scenario, Outlook(previous={}, promised=(), on_the_road=(), plugged={}, prospects=Prospects())
        )
