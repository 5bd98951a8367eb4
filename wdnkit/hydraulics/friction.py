"""The Darcy friction factor in laminar, transitional and turbulent flow."""

from __future__ import annotations

import numpy as np

from wdnkit.hydraulics.headloss import Floats

LAMINAR_LIMIT = 2000.0
TURBULENT_LIMIT = 4000.0


def reynolds(flow: Floats, diameter: Floats, viscosity: float) -> Floats:
    """Re = 4 |Q| / (pi D nu), with flow in m3/s, diameter in m and viscosity in m2/s."""
    return 4 * np.abs(flow) / (np.pi * diameter * viscosity)


def regime(re: float) -> str:
    """Laminar up to Re 2,000, turbulent from 4,000."""
    return "laminar" if re <= LAMINAR_LIMIT else "turbulent" if re >= TURBULENT_LIMIT else "transitional"


def swamee_jain(re: Floats, relative_roughness: Floats) -> Floats:
    """f = 0.25 / log10(e/3.7D + 5.74/Re^0.9)^2, for Re from 4,000. EPANET uses it."""
    return 0.25 / np.log10(np.minimum(relative_roughness / 3.7 + 5.74 / re**0.9, 0.999)) ** 2


def colebrook(re: Floats, relative_roughness: Floats) -> Floats:
    """The f that solves 1/sqrt(f) = -2 log10(e/3.7D + 2.51/(Re sqrt(f))), for Re from 4,000.

    >>> round(float(colebrook(1e5, 1e-3)), 5)
    0.02217
    """
    root = swamee_jain(re, relative_roughness) ** -0.5
    for _ in range(20):
        root = -2 * np.log10(np.minimum(relative_roughness / 3.7 + 2.51 * root / re, 0.999))
    return root**-2


def friction_factor(re: Floats, relative_roughness: Floats, *, like_engine: bool = False) -> Floats:
    """f at any Re above zero: 64/Re, then a cubic that matches value and slope at both ends, then Colebrook.

    With `like_engine` the turbulent part is Swamee-Jain, and the cubic is then Dunlop's, as in EPANET.
    """
    turbulent = swamee_jain if like_engine else colebrook
    span = TURBULENT_LIMIT - LAMINAR_LIMIT
    start = 64 / LAMINAR_LIMIT
    start_slope = -start / LAMINAR_LIMIT * span
    end = turbulent(TURBULENT_LIMIT, relative_roughness)
    end_slope = (turbulent(TURBULENT_LIMIT + 0.01, relative_roughness) - end) / 0.01 * span
    t = np.clip((re - LAMINAR_LIMIT) / span, 0, 1)
    between = (1 - t) ** 2 * (start * (1 + 2 * t) + start_slope * t) + t**2 * (end * (3 - 2 * t) + end_slope * (t - 1))
    beyond = turbulent(np.maximum(re, TURBULENT_LIMIT), relative_roughness)
    return np.where(re <= LAMINAR_LIMIT, 64 / re, np.where(re < TURBULENT_LIMIT, between, beyond))
