"""The units that a problem is written in, which its worksheet is worked in too."""

from __future__ import annotations

from typing import NamedTuple

from wdnkit.choices import UnitSystem
from wdnkit.units import FOOT, Display, factor, figure


class Unit(NamedTuple):
    """A unit's name as it is written, and its size in base SI."""

    name: str
    size: float

    @classmethod
    def of(cls, name: str, kind: str) -> Unit:
        return cls(name, factor(name, kind))


class OwnUnits(NamedTuple):
    """The names and SI sizes of the units of flow and head, and the sizes of those that the problem's K is for.

    Flows in per cent or with no unit are relative, and one of them is held as 1 L/s. No unit has an empty name.
    """

    flow: str
    flow_m3s: float
    length: str
    length_m: float
    k_flow_m3s: float
    k_length_m: float
    is_relative: bool

    @classmethod
    def of_display(cls, display: Display) -> OwnUnits:
        """K is for ft and ft3/s, or for m and m3/s, as the books have it."""
        flow = display.unit("flow")
        length = display.unit("length")
        length_m = factor(length, "length")
        k_flow_m3s = FOOT**3 if display.system == UnitSystem.US else 1.0
        return cls(flow, factor(flow, "flow"), length, length_m, k_flow_m3s, length_m, is_relative=False)

    def flow_text(self, flow_m3s: float, digits: int = 3) -> str:
        return f"{figure(flow_m3s / self.flow_m3s, digits)} {self.flow}".rstrip()

    def head_text(self, head_m: float, digits: int = 3) -> str:
        return f"{figure(head_m / self.length_m, digits)} {self.length}".rstrip()
