"""What follows from a scenario and its routes: the bill, the shortfalls, and who cannot be served."""
