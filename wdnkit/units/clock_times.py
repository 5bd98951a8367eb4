"""Times of day and lengths of time, as people type and read them."""

from __future__ import annotations

import re

from wdnkit.errors import InputError
from wdnkit.units.conversion_factors import HOUR, MINUTE
from wdnkit.units.quantities import quantity

_CLOCK_TIME = re.compile(
    r"\s*(?P<hours>\d+)(?::(?P<minutes>\d\d))?(?::(?P<seconds>\d\d))?\s*(?P<am_pm>am|pm)?\s*", re.IGNORECASE
)
_NOON = 12


def seconds(text: object) -> int:
    """A typed time in whole seconds: "2 h", "7:30" or "6 pm"."""
    match = _CLOCK_TIME.fullmatch(str(text))
    if match and (match["minutes"] or match["am_pm"]):
        return _clock_seconds(match)
    time_s = round(quantity(text, "time"))
    if time_s < 0:
        raise InputError(f'the time "{text}" is negative.')
    return time_s


def _clock_seconds(match: re.Match[str]) -> int:
    hours = int(match["hours"])
    minutes = int(match["minutes"] or 0)
    odd_seconds = int(match["seconds"] or 0)
    am_pm = (match["am_pm"] or "").lower()
    if minutes > 59 or odd_seconds > 59 or (am_pm and hours > _NOON):
        raise InputError(f'"{match.string}" is not a time. Write it like "18:30" or "6:30 pm".')
    if am_pm:
        hours %= _NOON
    if am_pm == "pm":
        hours += _NOON
    return hours * HOUR + minutes * MINUTE + odd_seconds


def clock(time_s: float) -> str:
    """Hours and minutes, with seconds only where there are any.

    >>> clock(27_000), clock(90_061)
    ('7:30', '25:01:01')
    """
    hours, rest_s = divmod(round(time_s), HOUR)
    minutes, odd_seconds = divmod(rest_s, MINUTE)
    if odd_seconds:
        return f"{hours}:{minutes:02d}:{odd_seconds:02d}"
    return f"{hours}:{minutes:02d}"
