"""A plan's charges as OCPP SetChargingProfile payloads. docs/reference/energy.md describes them."""

from dispatcher.files.plan.ocpp.payload import Dialect
from dispatcher.files.plan.ocpp.previous import Previous
from dispatcher.files.plan.ocpp.profiles import charging_profiles

__all__ = ["Dialect", "Previous", "charging_profiles"]
