"""A tour for every vehicle, and the greedy steps that keep it valid while adding requests."""
