"""Writes times so that they are read back to the second.

In controls and control rules, EPANET turns a time into hours, and cuts those to whole seconds. So 4:05:00 can become
4:04:59. Such a time is written in another way that means the same.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from wdnkit.units import HOUR, MINUTE

_HALF_DAY = 12 * HOUR
_INTO_THE_SECOND = 0.25  # a time this far past a second gives that second, whether it is cut or rounded


class _Parts(NamedTuple):
    hours: int
    minutes: int
    seconds: int

    @classmethod
    def of(cls, time_s: float) -> _Parts:
        hours, rest_s = divmod(round(time_s), HOUR)
        minutes, seconds = divmod(rest_s, MINUTE)
        return cls(hours, minutes, seconds)

    def __str__(self) -> str:
        return f"{self.hours}:{self.minutes:02d}:{self.seconds:02d}"

    def seconds_in_epanet(self) -> int:
        """By EPANET's own steps, so with the same round-off."""
        hours = self.hours + self.minutes / 60 + self.seconds / HOUR
        return int(hours * HOUR)


def plain_time(time_s: float) -> str:
    """Hours, minutes and seconds.

    >>> plain_time(90_061)
    '25:01:01'
    """
    return str(_Parts.of(time_s))


def time_with_am_or_pm(time_s: float) -> str:
    """For the start of the clock, where WNTR takes 12:30 alone for half past midnight.

    >>> time_with_am_or_pm(1800), time_with_am_or_pm(72_000)
    ('12:30:00 AM', '8:00:00 PM')
    """
    halves, on_the_dial_s = divmod(round(time_s), _HALF_DAY)
    if on_the_dial_s < HOUR:
        on_the_dial_s += _HALF_DAY  # the first hour is 12, not 0
    return f"{plain_time(on_the_dial_s)} {'PM' if halves % 2 else 'AM'}"


def exact_time(time_s: float) -> str:
    """Hours, minutes and seconds, or decimal hours where EPANET would lose a second of those.

    >>> exact_time(14_400), exact_time(14_700)
    ('4:00:00', '4.083403')
    """
    whole_s = round(time_s)
    parts = _Parts.of(whole_s)
    if parts.seconds_in_epanet() == whole_s:
        return str(parts)
    return f"{(whole_s + _INTO_THE_SECOND) / HOUR:.6f}"


def exact_clock_time(time_s: float) -> str:
    """For a control on the clock. WNTR refuses decimal hours there, so they are the last resort."""
    whole_s = round(time_s)
    for parts in _equal_times(_Parts.of(whole_s)):
        if parts.seconds_in_epanet() == whole_s:
            return str(parts)
    return exact_time(whole_s)


def _equal_times(parts: _Parts) -> Iterator[_Parts]:
    """The time itself, and then with more and more of it counted in smaller units: 4:05:00, 4:04:60, 4:03:120."""
    for borrowed_hours in range(parts.hours + 1):
        minutes = parts.minutes + 60 * borrowed_hours
        for borrowed_minutes in range(minutes + 1):
            seconds = parts.seconds + MINUTE * borrowed_minutes
            yield _Parts(parts.hours - borrowed_hours, minutes - borrowed_minutes, seconds)
