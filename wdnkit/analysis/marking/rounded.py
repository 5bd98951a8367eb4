"""Numbers that are known only as well as they were written, and arithmetic that carries that doubt along."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from wdnkit.analysis.marking.sheet_working import Entry

_TRUSTED_DIGITS = 12  # a spreadsheet's further digits are binary noise
_FEWEST_DIGITS = 2  # nobody works to fewer, so a column of 0.5 and 0.2 only happens to be round
_FEWEST_WHOLE_DIGITS = 3
_ROUND_OFF = 1e-11  # what a spreadsheet leaves of a sum that should be zero
_LEEWAY = 0.002  # of a value: such as 1.85 for 1.852 in one line of a sheet


@dataclass(frozen=True, slots=True)
class Rounded:
    """The true number lies within `error` of `value`.

    >>> total = Rounded(5.61, 0.005) + Rounded(-1.6, 0.05)
    >>> total.admits(Rounded(4.05, 0.005)), total.admits(Rounded(4.2, 0.05))
    (True, False)
    """

    value: float
    error: float = 0.0

    def __add__(self, other: Rounded) -> Rounded:
        return Rounded(self.value + other.value, self.error + other.error)

    def __sub__(self, other: Rounded) -> Rounded:
        return Rounded(self.value - other.value, self.error + other.error)

    def __neg__(self) -> Rounded:
        return self * -1.0

    def __abs__(self) -> Rounded:
        return Rounded(abs(self.value), self.error)

    def __mul__(self, other: Rounded | float) -> Rounded:
        if not isinstance(other, Rounded):
            return Rounded(self.value * other, self.error * abs(other))
        error = abs(self.value) * other.error + abs(other.value) * self.error + self.error * other.error
        return Rounded(self.value * other.value, error)

    def __truediv__(self, other: Rounded) -> Rounded:
        """A divisor that may be zero leaves the answer open."""
        least = abs(other.value) - other.error
        if least <= 0:
            return Rounded(self.value / other.value if other.value else 0.0, math.inf)
        value = self.value / other.value
        return Rounded(value, (abs(self.value) + self.error) / least - abs(value))

    def to_the(self, exponent: float) -> Rounded:
        """Of its size, whatever its sign."""
        size = abs(self.value)
        value = size**exponent
        above = (size + self.error) ** exponent - value
        return Rounded(value, max(above, value - max(size - self.error, 0.0) ** exponent))

    def give_or_take(self, share: float) -> Rounded:
        return Rounded(self.value, self.error + share * abs(self.value))

    @property
    def has_a_sign(self) -> bool:
        return abs(self.value) > self.error

    def admits(self, written: Rounded) -> bool:
        """The written number may be a whole digit off, since some cut digits off and do not round."""
        return abs(written.value - self.value) <= self.error + 2 * written.error + _LEEWAY * abs(self.value)


def total(numbers: Iterable[Rounded]) -> Rounded:
    value = error = 0.0
    for number in numbers:
        value += number.value
        error += number.error
    return Rounded(value, error)


def any_admits(expected: Iterable[Rounded], written: Rounded) -> bool:
    return any(one.admits(written) for one in expected)


def as_rounded(column: Sequence[Entry]) -> list[Rounded]:
    """A column is rounded to so many decimals or to so many digits, and a cell may have lost its last zeros.

    >>> [number.error for number in as_rounded([Entry(0.173, "", ""), Entry(0.0801, "", ""), Entry(0.2673, "", "")])]
    [5e-05, 5e-05, 5e-05]
    """
    shapes = [_decimals_and_digits(entry.value, entry.decimals) for entry in column]
    decimals = max((its for its, _ in shapes), default=0)
    digits = max((its for _, its in shapes), default=0)
    numbers = []
    for entry, (own_decimals, _) in zip(column, shapes):
        last_digit = 10.0**-decimals
        if entry.value:
            kept = max(digits, _FEWEST_DIGITS if own_decimals else _FEWEST_WHOLE_DIGITS)
            last_digit = max(last_digit, 10.0 ** (math.floor(math.log10(abs(entry.value))) - kept + 1))
        numbers.append(Rounded(entry.value, max(last_digit / 2, _ROUND_OFF)))
    return numbers


@lru_cache(maxsize=4096)
def _decimals_and_digits(value: float, shown: int | None) -> tuple[int, int]:
    _, digits, exponent = Decimal(f"{value:.{_TRUSTED_DIGITS}g}").normalize().as_tuple()
    needed = max(-int(exponent), 0)
    decimals = max(needed, shown or 0)
    if value and len(digits) + decimals - needed > _TRUSTED_DIGITS:  # 0.09 saved as 0.09000000000000001
        decimals = needed
    return decimals, len(digits) + decimals - needed if value else 0
