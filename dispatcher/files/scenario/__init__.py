"""Whole scenarios: reading, checking and scaffolding them."""
