"""The search: ruin and recreate under simulated annealing. docs/internals/method.md describes it.

It works on *approximate routes*, which take each charger's power and price as steady, so that time and
energy are checked in constant time. What it finds is evaluated exactly before it counts.
"""

from dispatcher.planning.search.chain import Effort, compile_search
from dispatcher.planning.search.parameters import EFFORT
from dispatcher.planning.search.rounds import Rounds

__all__ = ["EFFORT", "Effort", "Rounds", "compile_search"]
