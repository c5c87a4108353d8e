"""Whole scenarios: reading, checking and drafting them."""
