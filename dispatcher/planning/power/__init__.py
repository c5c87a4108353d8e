"""The power schedule: with the routes fixed, when and at what power each charge draws."""

from dispatcher.planning.power.schedule import Charging, Schedule, power_schedules, timing_matters

__all__ = ["Charging", "Schedule", "power_schedules", "timing_matters"]
