"""Properties of fresh water at atmospheric pressure, from 0 to 100 °C."""

from __future__ import annotations


def density(celsius: float) -> float:
    """Density in kg/m3, by Kell's fit.

    >>> round(density(20), 1), round(density(70), 1)
    (998.2, 977.8)
    """
    terms = (999.83952, 16.945176, -7.9870401e-3, -46.170461e-6, 105.56302e-9, -280.54253e-12)
    return sum(term * celsius**power for power, term in enumerate(terms)) / (1 + 16.879850e-3 * celsius)


def dynamic_viscosity(celsius: float) -> float:
    """Dynamic viscosity in Pa s, by Kestin, Sokolov and Wakeham's fit about 1.002 mPa s at 20 °C."""
    below = 20 - celsius
    exponent = below / (celsius + 96) * (1.2378 - 1.303e-3 * below + 3.06e-6 * below**2 + 2.55e-8 * below**3)
    return float(1.002e-3 * 10**exponent)


def kinematic_viscosity(celsius: float) -> float:
    """Kinematic viscosity in m2/s.

    >>> round(kinematic_viscosity(10) * 1e6, 2)
    1.31
    """
    return dynamic_viscosity(celsius) / density(celsius)
