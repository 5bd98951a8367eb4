"""Quantities as people type them: a number and a unit."""

from __future__ import annotations

import re
from dataclasses import dataclass

from wdnkit.errors import InputError
from wdnkit.units.conversion_factors import LITRE
from wdnkit.units.display_units import SI
from wdnkit.units.printed_numbers import as_typed
from wdnkit.units.spellings import factor, how_to_write, is_force_on_area

_NUMBER_AND_UNIT = re.compile(
    r"\s*(?P<digits>[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(?P<unit>.*?)\s*", re.ASCII | re.DOTALL
)
# "1,500" is fifteen hundred in some countries, and one and a half in others.
_AMBIGUOUS_COMMA = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_THOUSANDS_COMMAS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")

# Far beyond any quantity in a network, so a number this large is a slip.
LARGEST_NUMBER = 1e15
# Few enough to drop the round-off of a conversion, so that 6 in is 152.4 mm and not 152.39999999999998.
_TABLE_DIGITS = 14

_FREEZING_FAHRENHEIT = 32
_FREEZING_KELVIN = 273.15
_FAHRENHEIT_PER_KELVIN = 1.8


@dataclass(frozen=True)
class Quantity:
    """A quantity that a person wrote, parsed once. It prints as it was written.

    A pressure like "20 psi" is a height only once the liquid is known, so the values take a specific gravity.

    >>> limit = Quantity.parse("6 in", "diameter")
    >>> str(limit), limit.table_value()
    ('6 in', 152.4)
    """

    text: str
    kind: str
    number: float
    unit_size: float
    is_force_on_area: bool

    @classmethod
    def parse(cls, text: object, kind: str) -> Quantity:
        """Only zero may go without a unit. A `Quantity` of this kind comes back as it is."""
        if isinstance(text, Quantity) and text.kind == kind:
            return text
        number, unit = split_quantity(text, kind)
        if not unit:
            if number != 0:
                raise InputError(f"the {kind} {text} has no unit. {how_to_write(kind)}")
            return cls(str(text), kind, number=0.0, unit_size=1.0, is_force_on_area=False)
        return cls(
            text=str(text),
            kind=kind,
            number=number,
            unit_size=factor(unit, kind),
            is_force_on_area=kind == "pressure" and is_force_on_area(unit),
        )

    @classmethod
    def positive(cls, text: object, kind: str) -> Quantity:
        """Like `parse`, for a quantity that must be above zero."""
        parsed = cls.parse(text, kind)
        if parsed.si() <= 0:
            raise InputError(f'the {kind} "{text}" must be above zero.')
        return parsed

    def si(self, specific_gravity: float = 1.0) -> float:
        """In base SI."""
        if self.is_force_on_area:
            return self.number * (self.unit_size / specific_gravity)
        return self.number * self.unit_size

    def table_value(self, specific_gravity: float = 1.0) -> float:
        """In the unit that tables and JSON hold it in."""
        table_unit_size = factor(SI.unit(self.kind), self.kind)
        value = self.si(specific_gravity) / table_unit_size
        return float(f"{value:.{_TABLE_DIGITS}g}")

    @property
    def lps(self) -> float:
        """A flow in L/s."""
        return self.si() / LITRE

    def __str__(self) -> str:
        return self.text


def split_quantity(text: object, kind: str) -> tuple[float, str]:
    """The number and the unit of a typed quantity."""
    match = _NUMBER_AND_UNIT.fullmatch(as_typed(str(text)))
    if not match:
        article = "an" if kind.startswith(tuple("aeiou")) else "a"
        raise InputError(f'"{text}" is not {article} {kind}. {how_to_write(kind)}')
    digits = match["digits"]
    if _AMBIGUOUS_COMMA.fullmatch(digits):
        as_thousands = digits.replace(",", "")
        as_decimal = digits.replace(",", ".")
        raise InputError(f'"{text}" could mean {as_thousands} or {as_decimal}. Write it without the comma.')
    number = _number(digits)
    if number is None or abs(number) >= LARGEST_NUMBER:
        raise InputError(f'"{text}" does not start with a usable number. {how_to_write(kind)}')
    return number, match["unit"]


def _number(digits: str) -> float | None:
    """Commas either group the thousands or stand for the decimal point."""
    comma_stands_for = "" if _THOUSANDS_COMMAS.fullmatch(digits) else "."
    try:
        return float(digits.replace(",", comma_stands_for))
    except ValueError:
        return None


def quantity(text: object, kind: str, specific_gravity: float = 1.0) -> float:
    """A typed quantity in base SI. Only zero may go without a unit.

    >>> round(quantity("20 psi", "pressure"), 2), round(quantity("1500 gpm", "flow"), 4)
    (14.06, 0.0946)
    """
    return Quantity.parse(text, kind).si(specific_gravity)


def positive(text: object, kind: str) -> float:
    """A typed quantity in base SI that must be above zero."""
    return Quantity.positive(text, kind).si()


def table_value(text: object, kind: str, specific_gravity: float = 1.0) -> float:
    """A typed quantity in the unit that tables and JSON hold it in: mm, L/s, m/km and so on."""
    return Quantity.parse(text, kind).table_value(specific_gravity)


def litres_per_second(text: object) -> float:
    """A typed flow in L/s."""
    return Quantity.parse(text, "flow").lps


def celsius(text: object) -> float:
    """A typed temperature in °C."""
    scale = _temperature_scale(str(text))
    if scale not in ("C", "F", "K"):
        raise InputError(f'"{text}" is not a temperature. Write it like "20 C" or "68 F".')
    degrees, _ = split_quantity(text, "length")
    if scale == "F":
        return (degrees - _FREEZING_FAHRENHEIT) / _FAHRENHEIT_PER_KELVIN
    if scale == "K":
        return degrees - _FREEZING_KELVIN
    return degrees


def _temperature_scale(text: str) -> str:
    """The "C" of "20 °C" or of "20 deg c"."""
    match = _NUMBER_AND_UNIT.fullmatch(text)
    if not match:
        return ""
    scale = match["unit"].strip("° ").removeprefix("deg")
    return scale.strip().upper()
