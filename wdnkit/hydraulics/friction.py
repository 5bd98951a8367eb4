"""The Darcy friction factor in laminar, transitional and turbulent flow."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from wdnkit.choices import Choice
from wdnkit.hydraulics.headloss import Floats

# The Reynolds numbers between which flow is transitional, as EPANET takes them.
LAMINAR_LIMIT = 2000.0
TURBULENT_LIMIT = 4000.0

# Keeps the logarithm below zero, and so f finite, when a roughness is absurdly large for its pipe.
_LARGEST_LOG_ARGUMENT = 0.999
# Colebrook's iteration converges quickly from Swamee-Jain. A fixed, ample count spares a test of every pipe.
_COLEBROOK_ITERATIONS = 20
# The step in Re over which the slope of the turbulent formula is measured.
_SLOPE_STEP = 0.01


class FlowRegime(Choice):
    LAMINAR = "laminar"
    TRANSITIONAL = "transitional"
    TURBULENT = "turbulent"


def reynolds(flow: Floats, diameter: Floats, viscosity: float) -> Floats:
    """Re = 4 |Q| / (pi D nu), with flow in m3/s, diameter in m and viscosity in m2/s."""
    return 4 * np.abs(flow) / (np.pi * diameter * viscosity)


def regime(re: float) -> FlowRegime:
    """Laminar up to Re 2,000, turbulent from 4,000."""
    if re <= LAMINAR_LIMIT:
        return FlowRegime.LAMINAR
    if re >= TURBULENT_LIMIT:
        return FlowRegime.TURBULENT
    return FlowRegime.TRANSITIONAL


def swamee_jain(re: Floats, relative_roughness: Floats) -> Floats:
    """f = 0.25 / log10(e/3.7D + 5.74/Re^0.9)^2, for Re from 4,000. EPANET uses it."""
    argument = relative_roughness / 3.7 + 5.74 / re**0.9
    return 0.25 / _capped_log10(argument) ** 2


def colebrook(re: Floats, relative_roughness: Floats) -> Floats:
    """The f that solves 1/sqrt(f) = -2 log10(e/3.7D + 2.51/(Re sqrt(f))), for Re from 4,000.

    >>> round(float(colebrook(1e5, 1e-3)), 5)
    0.02217
    """
    inverse_root = swamee_jain(re, relative_roughness) ** -0.5
    for _ in range(_COLEBROOK_ITERATIONS):
        argument = relative_roughness / 3.7 + 2.51 * inverse_root / re
        inverse_root = -2 * _capped_log10(argument)
    return inverse_root**-2


def friction_factor(re: Floats, relative_roughness: Floats, *, like_engine: bool = False) -> Floats:
    """f at any Re above zero: 64/Re, then a cubic that matches value and slope at both ends, then Colebrook.

    With `like_engine` the turbulent part is Swamee-Jain, and the cubic is then Dunlop's, as in EPANET.
    """
    turbulent_formula = swamee_jain if like_engine else colebrook
    transitional = _transitional(re, relative_roughness, turbulent_formula)
    turbulent = turbulent_formula(np.maximum(re, TURBULENT_LIMIT), relative_roughness)
    beyond_laminar = np.where(re < TURBULENT_LIMIT, transitional, turbulent)
    return np.where(re <= LAMINAR_LIMIT, _laminar(re), beyond_laminar)


def _laminar(re: Floats) -> Floats:
    return 64 / re


def transition_end(
    relative_roughness: Floats, turbulent: Callable[[Floats, Floats], Floats] = swamee_jain
) -> tuple[Floats, Floats]:
    """f at the turbulent limit, and how much it would change over the whole transition at its slope there."""
    end = turbulent(TURBULENT_LIMIT, relative_roughness)
    past_end = turbulent(TURBULENT_LIMIT + _SLOPE_STEP, relative_roughness)
    return end, (past_end - end) / _SLOPE_STEP * (TURBULENT_LIMIT - LAMINAR_LIMIT)


def _transitional(re: Floats, relative_roughness: Floats, turbulent: Callable[[Floats, Floats], Floats]) -> Floats:
    """Hermite's cubic in t, which runs from 0 at the laminar limit to 1 at the turbulent one. Slopes are df/dt."""
    span = TURBULENT_LIMIT - LAMINAR_LIMIT
    start = _laminar(LAMINAR_LIMIT)
    start_slope = -start / LAMINAR_LIMIT * span
    end, end_slope = transition_end(relative_roughness, turbulent)

    t = np.clip((re - LAMINAR_LIMIT) / span, 0, 1)
    from_start = (1 - t) ** 2 * (start * (1 + 2 * t) + start_slope * t)
    from_end = t**2 * (end * (3 - 2 * t) + end_slope * (t - 1))
    return from_start + from_end


def _capped_log10(argument: Floats) -> Floats:
    return np.log10(np.minimum(argument, _LARGEST_LOG_ARGUMENT))
