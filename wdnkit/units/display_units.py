"""The units that tables hold, and those that results are shown in."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from wdnkit.choices import UnitSystem
from wdnkit.units.conversion_factors import FLOW_UNITS, FOOT, HORSEPOWER_KW, INCH, LITRE, MILLIMETRE, PSI_HEAD


class DisplayUnit(NamedTuple):
    name: str
    size: float  # in table units


# Tables and JSON hold each kind of quantity in these units, which are also the ones that SI shows.
TABLE_UNITS = {
    "length": DisplayUnit("m", 1.0),
    "diameter": DisplayUnit("mm", 1.0),
    "pressure": DisplayUnit("m", 1.0),
    "flow": DisplayUnit("L/s", 1.0),
    "velocity": DisplayUnit("m/s", 1.0),
    "gradient": DisplayUnit("m/km", 1.0),
    "volume": DisplayUnit("m3", 1.0),
    "power": DisplayUnit("kW", 1.0),
    "roughness": DisplayUnit("mm", 1.0),
}
US_UNITS = {
    "length": DisplayUnit("ft", FOOT),
    "diameter": DisplayUnit("in", INCH / MILLIMETRE),
    "pressure": DisplayUnit("psi", PSI_HEAD),
    "flow": DisplayUnit("gpm", FLOW_UNITS["GPM"] / LITRE),
    "velocity": DisplayUnit("ft/s", FOOT),
    "gradient": DisplayUnit("ft/1000ft", 1.0),
    "volume": DisplayUnit("ft3", FOOT**3),
    "power": DisplayUnit("hp", HORSEPOWER_KW),
    "roughness": DisplayUnit("millifeet", FOOT),
}


def figure(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, never in exponent form at everyday sizes.

    >>> figure(3.5112), figure(1234.5), figure(0.0300)
    ('3.51', '1,234', '0.03')
    """
    if not math.isfinite(value):
        return "-"
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    without_negative_zero = value + 0.0
    return f"{without_negative_zero:.{digits}g}"


@dataclass(frozen=True)
class Display:
    """Turns table values into the units that a person reads."""

    system: UnitSystem | Literal["si", "us"] = UnitSystem.SI
    specific_gravity: float = 1.0

    def __post_init__(self) -> None:
        UnitSystem.parse(self.system, "a unit system")

    def unit(self, kind: str) -> str:
        return self._display_unit(kind).name

    def value(self, value: Any, kind: str) -> Any:
        """A number, array or series in the shown unit."""
        unit = self._display_unit(kind)
        if unit.name == "psi":
            # Tables hold a pressure as a height of the liquid, and a heavier liquid presses harder.
            return value * (self.specific_gravity / unit.size)
        return value * (1.0 / unit.size)

    def text(self, value: float, kind: str, digits: int = 3) -> str:
        number = figure(self.value(value, kind), digits)
        return f"{number} {self.unit(kind)}"

    def _display_unit(self, kind: str) -> DisplayUnit:
        return US_UNITS[kind] if self.system == UnitSystem.US else TABLE_UNITS[kind]


SI = Display()
