"""What lies beyond the horizon: work that is booked, work that is likely, and the night."""
