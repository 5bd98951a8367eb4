"""Head loss as h = K Q |Q|^(n-1). Flow is in m3/s; length, diameter and head are in m."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from wdnkit.units import FOOT, GRAVITY

Floats: TypeAlias = Any  # a float or an array of them
HAZEN_WILLIAMS_EXPONENT = 1.852
HAZEN_WILLIAMS_DIAMETER_EXPONENT = 4.871


def area(diameter: Floats) -> Floats:
    """Cross-section of a full pipe in m2."""
    return np.pi / 4 * diameter**2


def hazen_williams_k(length: Floats, diameter: Floats, c: Floats, *, like_engine: bool = False) -> Floats:
    """K for n = 1.852: 10.667 L / (C^1.852 D^4.871). For water at 4 to 24 °C in turbulent flow.

    >>> round(hazen_williams_k(1000, 0.400, 100) * 0.150**1.852, 2)
    5.45
    """
    constant = (
        4.727 * FOOT ** (HAZEN_WILLIAMS_DIAMETER_EXPONENT - 3 * HAZEN_WILLIAMS_EXPONENT) if like_engine else 10.667
    )
    return constant * length / (c**HAZEN_WILLIAMS_EXPONENT * diameter**HAZEN_WILLIAMS_DIAMETER_EXPONENT)


def manning_k(length: Floats, diameter: Floats, n: Floats, *, like_engine: bool = False) -> Floats:
    """K for an exponent of 2: n^2 L / (A^2 R^(4/3)), with R = D/4. For rough turbulent flow.

    EPANET works in feet with 1.49 for 1.486 and 1.333 for 4/3, which lowers K by about 0.6%.

    >>> round(float(manning_k(1000, 0.300, 0.013)))
    1069
    """
    if like_engine:
        return (n * FOOT**2 / (1.49 * area(diameter))) ** 2 * (diameter / FOOT / 4) ** -1.333 * length / FOOT**6
    return (n / area(diameter)) ** 2 * (diameter / 4) ** (-4 / 3) * length


def darcy_k(length: Floats, diameter: Floats, f: Floats, gravity: float = GRAVITY) -> Floats:
    """K for n = 2: 8 f L / (g pi^2 D^5).

    >>> round(float(darcy_k(1000, 0.300, 0.0163)), 1)
    554.4
    """
    return minor_k(diameter, f * length / diameter, gravity)


def minor_k(diameter: Floats, coefficient: Floats, gravity: float = GRAVITY) -> Floats:
    """K for n = 2 of a fitting that loses `coefficient` velocity heads."""
    return coefficient / (2 * gravity * area(diameter) ** 2)
