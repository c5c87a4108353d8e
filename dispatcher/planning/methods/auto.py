"""What `auto` adds to the iterative LP: a search for as long as there is time, and a bound on the rest."""

import math
import time
from typing import NamedTuple

from dispatcher.model.units import Money, Seconds
from dispatcher.planning.routing.bound import lower_bound
from dispatcher.planning.search.chain import Effort
from dispatcher.planning.search.rounds import Rounds
from dispatcher.planning.solution.insertion import Inserter
from dispatcher.planning.solution.solution import Draft

_WORK_FOR_A_DAY, _WORK_FOR_A_TICK = 1.5e8, 1e6
"""Without a time limit: about a second, and about 10 ms."""
_WORK_PER_PAIR, _WORK_PER_PAIR_IN_TIME, _WORK_PER_PAIR_IN_A_TICK = 2e4, 1e6, 3e3
"""Of requests: a small problem is soon exhausted."""
_WORK_FOR_TWO = 1e7
"""From here on, a second chain is worth its thread."""
_WRITING_UP: Seconds = 1e-4
"""For each request and vehicle: kept back from the time limit for the reasons and the routes."""
_BOUNDING_SHARE = 0.2


class Allowance(NamedTuple):
    """What one plan may take."""

    deadline: float = math.inf
    """On `time.perf_counter`."""
    uses_it_all: bool = True
    """Otherwise the deadline is only a backstop, and the search does its usual work."""
    seed: int = 0


def improve(draft: Draft, inserter: Inserter, allowance: Allowance) -> tuple[Draft, Money | None]:
    """A draft that is no worse, and a bound. A re-plan has none: it aims at more than the objective."""
    encoded = draft.encoded
    effort = _effort(draft, allowance)
    chains = 2 if effort.work >= _WORK_FOR_TWO and not encoded.outlook else 1
    rounds = Rounds(draft, effort, chains, f"{allowance.seed}/{encoded.scenario.start}")
    rounds.urge()
    bound, enough = None, -math.inf
    if not encoded.outlook and time.perf_counter() < allowance.deadline:
        until = effort.share(_BOUNDING_SHARE).deadline
        bound = lower_bound(rounds.draft, lambda: time.perf_counter() > until)
    if bound and not bound.more_required:
        enough = bound.objective - rounds.draft.priority + 1e-6 + 1e-9 * abs(bound.objective)
    rounds.anneal(enough)
    best = draft if rounds.draft is draft else inserter.fill(rounds.draft)
    return best, bound.objective if bound else None


def _effort(draft: Draft, allowance: Allowance) -> Effort:
    requests, vehicles = len(draft.encoded.requests), len(draft.tours)
    pairs = requests * (requests + min(vehicles, requests))
    if allowance.uses_it_all and allowance.deadline < math.inf:
        work = _WORK_PER_PAIR_IN_TIME * pairs
    elif outlook := draft.encoded.outlook:
        work = min(_WORK_FOR_A_TICK * outlook.share, _WORK_PER_PAIR_IN_A_TICK * pairs)
    else:
        work = min(_WORK_FOR_A_DAY, _WORK_PER_PAIR * pairs)
    return Effort(work, allowance.deadline - _WRITING_UP * (100 + requests + vehicles))
