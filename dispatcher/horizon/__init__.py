"""The rolling horizon: events in, plans out. No clock, thread, socket or file."""
