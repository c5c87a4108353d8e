"""Invents the bundled city: its streets, its fleet and one day's bookings.

All chance comes from the standard library's `random`, so that no library upgrade changes the files.
"""

from sim.city.folder import write_city

__all__ = ["write_city"]
