"""Head loss as h = K Q |Q|^(n-1). Flow is in m3/s; length, diameter and head are in m."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from wdnkit.units import FOOT, GRAVITY

Floats: TypeAlias = Any  # a float or an array of them
HAZEN_WILLIAMS_EXPONENT = 1.852
HAZEN_WILLIAMS_DIAMETER_EXPONENT = 4.871

_HAZEN_WILLIAMS_CONSTANT = 10.667
# EPANET's constant is 4.727 in feet and ft3/s, which is not quite 10.667 in SI.
_ENGINE_HAZEN_WILLIAMS_CONSTANT = 4.727 * FOOT ** (HAZEN_WILLIAMS_DIAMETER_EXPONENT - 3 * HAZEN_WILLIAMS_EXPONENT)
# EPANET's roundings of 1.486, the constant of Manning's formula in feet, and of the exponent 4/3.
_ENGINE_MANNING_CONSTANT = 1.49
_ENGINE_MANNING_EXPONENT = 1.333


def area(diameter: Floats) -> Floats:
    """Cross-section of a full pipe in m2."""
    return np.pi / 4 * diameter**2


def hazen_williams_k(length: Floats, diameter: Floats, c: Floats, *, like_engine: bool = False) -> Floats:
    """K for n = 1.852: 10.667 L / (C^1.852 D^4.871). For water at 4 to 24 °C in turbulent flow.

    >>> round(hazen_williams_k(1000, 0.400, 100) * 0.150**1.852, 2)
    5.45
    """
    constant = _ENGINE_HAZEN_WILLIAMS_CONSTANT if like_engine else _HAZEN_WILLIAMS_CONSTANT
    return constant * length / (c**HAZEN_WILLIAMS_EXPONENT * diameter**HAZEN_WILLIAMS_DIAMETER_EXPONENT)


def manning_k(length: Floats, diameter: Floats, n: Floats, *, like_engine: bool = False) -> Floats:
    """K for an exponent of 2: n^2 L / (A^2 R^(4/3)), with R = D/4. For rough turbulent flow.

    EPANET works in feet with 1.49 for 1.486 and 1.333 for 4/3, which lowers K by about 0.6%.

    >>> round(float(manning_k(1000, 0.300, 0.013)))
    1069
    """
    if like_engine:
        return _engine_manning_k(length, diameter, n)
    hydraulic_radius = diameter / 4
    return (n / area(diameter)) ** 2 * hydraulic_radius ** (-4 / 3) * length


def _engine_manning_k(length: Floats, diameter: Floats, n: Floats) -> Floats:
    hydraulic_radius_ft = diameter / FOOT / 4
    n_over_area = n * FOOT**2 / (_ENGINE_MANNING_CONSTANT * area(diameter))
    gradient_at_one_cfs = n_over_area**2 * hydraulic_radius_ft**-_ENGINE_MANNING_EXPONENT
    return gradient_at_one_cfs * length / FOOT**6


def darcy_k(length: Floats, diameter: Floats, f: Floats, gravity: float = GRAVITY) -> Floats:
    """K for n = 2: 8 f L / (g pi^2 D^5).

    >>> round(float(darcy_k(1000, 0.300, 0.0163)), 1)
    554.4
    """
    velocity_heads = f * length / diameter
    return minor_k(diameter, velocity_heads, gravity)


def minor_k(diameter: Floats, coefficient: Floats, gravity: float = GRAVITY) -> Floats:
    """K for n = 2 of a fitting that loses `coefficient` velocity heads."""
    return coefficient / (2 * gravity * area(diameter) ** 2)
