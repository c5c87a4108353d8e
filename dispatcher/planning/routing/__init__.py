"""The routing stage: which request follows which, as an LP, and the lower bound that it gives."""

from dispatcher.planning.routing.backends import router
from dispatcher.planning.routing.bound import lower_bound
from dispatcher.planning.routing.flow import Flow
from dispatcher.planning.routing.graph import Routing, duals_by_id, warm_prices

__all__ = ["Flow", "Routing", "duals_by_id", "lower_bound", "router", "warm_prices"]
