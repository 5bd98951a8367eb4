"""Compares diameters as a buyer would, so that 6 in and 150 mm are one size."""

from __future__ import annotations

import numpy as np

from wdnkit.units import INCH, MILLIMETRE

_ROUNDING = 1e-4  # of a diameter, from a conversion of units
_NOMINAL_INCH_MM = 25
_WHOLE_INCH_WITHIN = 0.02  # 152 mm is 5.98 in, and is meant as 6
_METRIC_STEP_MM = 50  # a multiple of this is a metric size, even if it comes near a whole inch
_LARGEST_MM = 1e9  # stands in for a range with no upper end


def nominal_mm(diameter_mm: np.ndarray | float) -> np.ndarray:
    """A whole number of inches counts as 25 mm each. Any other size counts as itself."""
    size_mm = np.minimum(diameter_mm, _LARGEST_MM)
    inches = size_mm * MILLIMETRE / INCH
    whole_inches = np.round(inches)
    is_whole_inches = np.abs(inches - whole_inches) < _WHOLE_INCH_WITHIN
    is_metric = size_mm % _METRIC_STEP_MM == 0
    return np.where(is_whole_inches & ~is_metric, whole_inches * _NOMINAL_INCH_MM, size_mm)


def at_least(diameter_mm: np.ndarray, limit_mm: float) -> np.ndarray:
    really = diameter_mm >= limit_mm * (1 - _ROUNDING)
    nominally = nominal_mm(diameter_mm) >= nominal_mm(limit_mm)
    return really | nominally


def at_most(diameter_mm: np.ndarray, limit_mm: float) -> np.ndarray:
    really = diameter_mm <= limit_mm * (1 + _ROUNDING)
    nominally = nominal_mm(diameter_mm) <= nominal_mm(limit_mm)
    return really | nominally


def within(diameter_mm: np.ndarray, range_mm: tuple[float, float]) -> np.ndarray:
    smallest_mm, largest_mm = range_mm
    return at_least(diameter_mm, smallest_mm) & at_most(diameter_mm, largest_mm)
