"""The search where a pickup and its dropoff are two visits, which leave a route and enter one together.

The approximate routes, their charges and the annealing are the search's own. Beside each route stands
its itinerary, which answers for loads, riders, the limits on rides and the rules of work.
"""
