"""Properties of fresh water at atmospheric pressure, from 0 to 100 °C."""

from __future__ import annotations

# Kell's fit is a polynomial in the temperature, lowest power first, over a straight line.
_KELL_NUMERATOR = (999.83952, 16.945176, -7.9870401e-3, -46.170461e-6, 105.56302e-9, -280.54253e-12)
_KELL_DENOMINATOR_SLOPE = 16.879850e-3
_VISCOSITY_AT_20_C = 1.002e-3  # Pa s


def density(celsius: float) -> float:
    """Density in kg/m3, by Kell's fit.

    >>> round(density(20), 1), round(density(70), 1)
    (998.2, 977.8)
    """
    numerator = sum(coefficient * celsius**power for power, coefficient in enumerate(_KELL_NUMERATOR))
    return numerator / (1 + _KELL_DENOMINATOR_SLOPE * celsius)


def dynamic_viscosity(celsius: float) -> float:
    """Dynamic viscosity in Pa s, by Kestin, Sokolov and Wakeham's fit about 1.002 mPa s at 20 °C."""
    below_20 = 20 - celsius
    polynomial = 1.2378 - 1.303e-3 * below_20 + 3.06e-6 * below_20**2 + 2.55e-8 * below_20**3
    log_ratio = below_20 / (celsius + 96) * polynomial
    return float(_VISCOSITY_AT_20_C * 10**log_ratio)


def kinematic_viscosity(celsius: float) -> float:
    """Kinematic viscosity in m2/s.

    >>> round(kinematic_viscosity(10) * 1e6, 2)
    1.31
    """
    return dynamic_viscosity(celsius) / density(celsius)
