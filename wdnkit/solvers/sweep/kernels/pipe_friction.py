"""A pipe's loss h and its slope dh/dQ, with the engine's own constants."""

from __future__ import annotations

import math

from wdnkit.hydraulics.friction import LAMINAR_LIMIT, TURBULENT_LIMIT
from wdnkit.hydraulics.headloss import HAZEN_WILLIAMS_EXPONENT
from wdnkit.solvers.sweep.kernels.lanes import (
    Lanes,
    everywhere,
    formula,
    greatest,
    in_lane,
    kernel,
    magnitude,
    where,
)
from wdnkit.solvers.sweep.kernels.powers import hazen_williams_power, log2, power
from wdnkit.solvers.sweep.records import Friction, Record

_STILL = 1e-9  # m3/s: stands for no flow, which has no logarithm
_LN_2 = math.log(2)
_LOG10_2 = math.log10(2)
_TRANSITION = TURBULENT_LIMIT - LAMINAR_LIMIT
_LAST_LAMINAR_F = 64 / LAMINAR_LIMIT
_LAST_LAMINAR_SLOPE = -_LAST_LAMINAR_F / LAMINAR_LIMIT * _TRANSITION


@formula
def pipe_loss(friction: int, pipe: Record, flow: Lanes) -> tuple[Lanes, Lanes]:
    """h = (r |Q|^(n-1) + m |Q|) Q. Under Darcy-Weisbach, n is 2 and r goes with f."""
    size = greatest(magnitude(flow), _STILL)
    if friction == Friction.HAZEN_WILLIAMS:
        per_flow = pipe.resistance * hazen_williams_power(size)
        slope = HAZEN_WILLIAMS_EXPONENT * per_flow
    elif friction == Friction.MANNING:
        per_flow = pipe.resistance * size
        slope = 2.0 * per_flow
    else:
        f, f_growth = _friction_factor(pipe, pipe.reynolds * size)
        per_flow = pipe.resistance * size * f
        slope = pipe.resistance * size * (2.0 * f + f_growth)
    minor = pipe.minor * size
    return (per_flow + minor) * flow, slope + 2.0 * minor


@kernel
def one_pipe_loss(friction: int, pipe: Record, flow: float) -> tuple[float, float]:
    """The same, for one lane."""
    loss, slope = pipe_loss(friction, pipe, everywhere(flow))
    return in_lane(loss, 0), in_lane(slope, 0)


@formula
def _friction_factor(pipe: Record, reynolds: Lanes) -> tuple[Lanes, Lanes]:
    """f, and Re df/dRe."""
    turbulent, turbulent_growth = _swamee_jain(pipe, greatest(reynolds, TURBULENT_LIMIT))
    between, between_growth = _transitional(pipe, reynolds)
    laminar = 64.0 / reynolds
    is_laminar = reynolds <= LAMINAR_LIMIT
    is_turbulent = reynolds >= TURBULENT_LIMIT
    f = where(is_turbulent, turbulent, where(is_laminar, laminar, between))
    growth = where(is_turbulent, turbulent_growth, where(is_laminar, 0.0 - laminar, between_growth))
    return f, growth


@formula
def _swamee_jain(pipe: Record, reynolds: Lanes) -> tuple[Lanes, Lanes]:
    """f = 0.25 / log10(e/3.7D + 5.74/Re^0.9)^2."""
    viscous = 5.74 * power(reynolds, -0.9)
    argument = pipe.roughness * (1 / 3.7) + viscous
    inverse = 1.0 / (log2(argument) * argument)
    over_logarithm = inverse * argument
    f = (0.25 / _LOG10_2**2) * over_logarithm * over_logarithm
    return f, (2 * 0.9 / _LN_2) * f * viscous * inverse


@formula
def _transitional(pipe: Record, reynolds: Lanes) -> tuple[Lanes, Lanes]:
    """The cubic in t that meets f and its slope at both ends of the transition."""
    gain = pipe.turbulent_f - _LAST_LAMINAR_F
    of_square = 3 * gain - 2 * _LAST_LAMINAR_SLOPE - pipe.turbulent_slope
    of_cube = _LAST_LAMINAR_SLOPE + pipe.turbulent_slope - 2 * gain
    t = (reynolds - LAMINAR_LIMIT) * (1 / _TRANSITION)
    f = _LAST_LAMINAR_F + t * (_LAST_LAMINAR_SLOPE + t * (of_square + t * of_cube))
    slope = _LAST_LAMINAR_SLOPE + t * (2 * of_square + t * (3 * of_cube))
    return f, slope * reynolds * (1 / _TRANSITION)
