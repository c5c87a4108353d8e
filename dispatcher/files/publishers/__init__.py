"""Readers for the formats in which prices, chargers and trips are published."""
