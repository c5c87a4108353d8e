"""From a solution to a plan: routes with times, and a reason for each request left out."""

from dispatcher.planning.output.finishing import best_routes, plan_of
from dispatcher.planning.output.reasons import Explainer

__all__ = ["Explainer", "best_routes", "plan_of"]
