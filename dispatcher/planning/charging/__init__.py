"""The charging stage: where and how much one vehicle charges along a given order of requests."""

from dispatcher.planning.charging.plug_calendar import Reservation, Reservations
from dispatcher.planning.charging.session import Calendar, ChargeDemand, put_off, session_from
from dispatcher.planning.charging.timetable import TourStop
from dispatcher.planning.charging.tour import Labelling, Order, Score, StopSequence, Tour, beats

__all__ = [
    "Calendar",
    "ChargeDemand",
    "Labelling",
    "Order",
    "Reservation",
    "Reservations",
    "Score",
    "StopSequence",
    "Tour",
    "TourStop",
    "beats",
    "put_off",
    "session_from",
]
