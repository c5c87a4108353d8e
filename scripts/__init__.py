"""Benchmarks and generators, which are run from a checkout and are not installed."""
