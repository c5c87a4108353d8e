"""Shared rides on the field's benchmarks, and in replayed days."""
