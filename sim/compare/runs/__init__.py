"""Replays each setting, here or on a cluster, and stores the results."""
