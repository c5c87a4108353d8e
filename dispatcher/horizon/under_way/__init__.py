"""A route that has begun: what is aboard, and what is left of the driver's working time."""
