"""Ruin and recreate, on sketches of routes.

A sketch names its charging stops, and takes each one's power and price as steady. That makes the
checks of time and energy constant-time. What the search finds is costed again exactly before it counts.
"""
