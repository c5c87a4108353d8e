"""The paper's routing LP as it is usually written: one vector of arcs in cvxpy, and SCS at its defaults.

Where no battery binds, the paper's iteration ends after this one LP, so its charging LP is not run or timed.
"""

import cvxpy as cp
import numpy as np

from dispatcher.planning.routing.lp_model import incidence
from scripts.benchmarks.peers.problem import Problem
from scripts.benchmarks.peers.stopwatch import Found, Watch
from scripts.benchmarks.peers.with_scipy import assign, assignment_costs, tail_nodes

_LEAST_FLOW = 0.01


def solve(problem: Problem, watch: Watch) -> None:
    nodes = np.array(tail_nodes(problem))
    allowed = problem.can_follow()[nodes]
    tails, heads = np.nonzero(allowed)
    cost = problem.cost[nodes[tails], heads] - problem.prize[heads]
    x = cp.Variable(len(cost), nonneg=True)
    leaving, entering = incidence(tails, len(nodes)) @ x, incidence(heads, problem.requests) @ x
    constraints = [leaving <= cp.hstack([np.ones(len(problem.starts)), entering]), entering <= 1]
    program = cp.Problem(cp.Minimize(cost @ x), constraints)
    program.solve(solver=cp.SCS, time_limit_secs=watch.left())
    seconds = watch.elapsed()

    # SCS gives no vertex. Off the clock, its answer becomes the best routes on the arcs that it uses.
    allowed[tails, heads] = x.value > _LEAST_FLOW
    remark = f"{program.status} after {program.solver_stats.num_iters:,} iterations on {len(cost):,} arcs"
    watch.send(Found(seconds, assign(problem, assignment_costs(problem, allowed)), remark))
