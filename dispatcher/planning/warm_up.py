"""Getting the kernels ready, so that no plan's time is spent on compiling or loading them."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

from dispatcher.model.place import Point
from dispatcher.model.scenario import Backend, Charger, Dispatch, Method, Request, Scenario, Vehicle
from dispatcher.network.open_ground import Plane
from dispatcher.planning.kernels.jit import on_first_compile
from dispatcher.planning.outlook import Outlook, Prospects
from dispatcher.planning.planner import make_plan
from dispatcher.planning.power.schedule import timing_matters

_warmed: set[tuple[Method, Backend]] = set()


def warm_up(compiling: Callable[[], object] = lambda: None, scenario: Scenario | None = None) -> None:
    """Plan a tiny day that needs every kernel. Calls `compiling` first if they are not on disk yet.

    The search's are left out unless `scenario` needs them. If it needs cvxpy, that is loaded too.
    """
    dispatch = scenario.dispatch if scenario else Dispatch()
    if scenario and timing_matters(scenario):
        import_module("dispatcher.planning.power.solving")
    if (wanted := (dispatch.method_run, dispatch.backend)) not in _warmed:
        with on_first_compile(compiling):
            _plan_a_tiny_day(*wanted)
        _warmed.add(wanted)


def _plan_a_tiny_day(method: Method, backend: Backend) -> None:
    if method == "mip":
        import_module("dispatcher.planning.paper.mip")
    here = Point(0.0, 0.0)
    near = Request(id="near", pickup=Point(1.0, 0.0), pickup_time=3600.0, revenue=1.0)
    scenario = Scenario(
        network=Plane(60.0),
        start=0.0,
        dispatch=Dispatch(method="auto" if method == "auto" else "ilp", backend=backend),
        vehicles=(Vehicle(id="v", start=here, battery_kwh=9.0, initial_kwh=0.0, kwh_per_km=1.0),),
        requests=(near, replace(near, id="far", pickup=Point(20.0, 0.0))),
        chargers=(Charger(id="c", at=here, power_kw=60.0),),
    )
    (route,) = make_plan(replace(scenario, dispatch=Dispatch(method="ilp"))).plan.routes
    make_plan(
        scenario,
        Outlook(previous={"v": route}, promised=(), on_the_road=(), plugged={}, prospects=Prospects()),
    )
