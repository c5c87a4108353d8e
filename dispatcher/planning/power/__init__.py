"""The power schedule: with the routes fixed, when and at what power each charge draws."""

from dispatcher.planning.power.plug_time import compile_plug_time
from dispatcher.planning.power.schedule import Charging, Schedule, power_schedules, timing_matters

__all__ = ["Charging", "Schedule", "compile_plug_time", "power_schedules", "timing_matters"]
