"""The daemon round the rolling horizon: sockets, schedule, journal and health."""
