"""The simulated world in which a day is replayed."""
