"""The two-stage LP, mended: route once with time to recharge every leg, then run the charging stage."""

from collections.abc import Callable

import numpy as np

from dispatcher.planning.problem.travel import legs
from dispatcher.planning.routing.backends import router
from dispatcher.planning.routing.graph import Routing
from dispatcher.planning.solution.insertion import Inserter
from dispatcher.planning.solution.priority_repair import Rescuer, share_plugs
from dispatcher.planning.solution.solution import Draft, beats


def two_stage_lp(carried: Draft, inserter: Inserter, out_of_time: Callable[[], bool]) -> Draft:
    """At the nearest charger's power. If the detour to it does not fit, the stage drops a request."""
    encoded, draft = carried.encoded, carried.copy()
    problem = encoded.problem
    routing = Routing(carried, per_kwh=problem.rates.worth_full)
    if encoded.chargers:
        seconds = [
            legs(problem.metric, problem.requests["finish"], at)[0] for at in problem.chargers["place"]
        ]
        routing.recharge_at(problem.chargers["kw"][np.argmin(seconds, axis=0)].tolist())
        routing.graph.heads["is_reserved"][:] = True
    chains = router(routing.graph, encoded.scenario.dispatch.backend).solve()
    for vehicle in draft.turns:
        draft.reroute(vehicle, chains[vehicle])
    best = draft if beats(draft.score, carried.score, by=problem.rates.loyalty) else carried
    return Rescuer(problem, inserter, out_of_time).rescue(share_plugs(best, out_of_time))
