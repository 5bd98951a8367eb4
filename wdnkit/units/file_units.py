"""The units of an `.inp` file."""

from __future__ import annotations

from dataclasses import dataclass

from wdnkit.units.conversion_factors import ENGINE_PRESSURE_UNITS, FLOW_UNITS, LITRE, US_FLOW_UNITS
from wdnkit.units.display_units import TABLE_UNITS, US_UNITS

# These are heights already, so the liquid's specific gravity does not come into them.
_HEIGHT_UNITS = ("METERS", "FEET")


@dataclass(frozen=True)
class FileUnits:
    """The units of one `.inp` file, each as table units per file unit."""

    flow_units: str
    pressure_units: str = ""
    specific_gravity: float = 1.0

    @property
    def is_us(self) -> bool:
        return self.flow_units in US_FLOW_UNITS

    def size(self, kind: str) -> float:
        """An empty `kind` is a plain number."""
        if not kind:
            return 1.0
        if kind == "flow":
            return FLOW_UNITS[self.flow_units] / LITRE
        if kind == "pressure":
            return self._pressure_size(self.pressure_units or self._default_pressure_units)
        unit = US_UNITS[kind] if self.is_us else TABLE_UNITS[kind]
        return unit.size

    def emitter_size(self, exponent: float) -> float:
        """Emitters are per psi or per metre, whatever the file's pressure unit."""
        flow_size = self.size("flow")
        pressure_size = self._pressure_size(self._default_pressure_units)
        return float(flow_size / pressure_size**exponent)

    def wall_size(self, order: float) -> float:
        """Wall reactions are a length a day (first order) or a mass on an area a day (zero order)."""
        length_size = self.size("length")
        return length_size if order else length_size**-2

    @property
    def _default_pressure_units(self) -> str:
        return "PSI" if self.is_us else "METERS"

    def _pressure_size(self, pressure_units: str) -> float:
        size = ENGINE_PRESSURE_UNITS[pressure_units]
        if pressure_units in _HEIGHT_UNITS:
            return size
        return size / self.specific_gravity
