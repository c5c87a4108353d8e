"""The choice of method and backend, from flags or arguments."""

from dataclasses import replace
from typing import Any, get_args

from dispatcher.model.errors import InputError
from dispatcher.model.scenario import Backend, Method, Scenario


def choose(scenario: Scenario, method: str | None, backend: str | None, as_printed: bool = False) -> Scenario:
    """What is not given stays as the scenario has it."""
    given: dict[str, Any] = {"as_printed": True} if as_printed else {}
    for name, value, known in (("method", method, get_args(Method)), ("backend", backend, get_args(Backend))):
        if value is not None and value not in known:
            raise InputError(f"There is no {name} {value!r}. Use one of: {', '.join(known)}.")
        given |= {} if value is None else {name: value}
    return replace(scenario, dispatch=replace(scenario.dispatch, **given))


def require_rolling(scenario: Scenario) -> Scenario:
    if scenario.dispatch.method == "mip" or scenario.dispatch.as_printed:
        name = "as_printed" if scenario.dispatch.as_printed else "mip"
        raise InputError(f"{name} does not model promises or what may still come. Use it only with solve.")
    return scenario
