"""NYISO stamps an hourly price with its beginning, and a real-time one with its end."""

from dispatcher.files.publishers.quotes import Quote
from dispatcher.model.units import HOUR, MINUTE, Seconds

_USUAL: Seconds = 5 * MINUTE
_LONGEST: Seconds = 3 * _USUAL
"""Real-time intervals vary. Stamps this far apart have lost one between them."""


def with_periods(quotes: list[Quote]) -> list[Quote]:
    if all(quote.since % HOUR == 0 for quote in quotes):
        return [quote._replace(until=quote.since + HOUR) for quote in quotes]
    periods: list[Quote] = []
    last = -_LONGEST
    for quote in sorted(quotes, key=lambda quote: quote.since):
        end = quote.since
        periods.append(quote._replace(since=last if 0 < end - last < _LONGEST else end - _USUAL, until=end))
        last = end
    return periods
