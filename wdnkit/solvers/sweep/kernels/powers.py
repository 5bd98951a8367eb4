"""Logarithms and powers as short series, good to 1 part in 10^8. The system's own take one number at a time."""

from __future__ import annotations

import math

import numpy as np

from wdnkit.hydraulics.headloss import HAZEN_WILLIAMS_EXPONENT
from wdnkit.solvers.sweep.kernels.lanes import Lanes, binary_parts, doubled, formula

_LN_2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52  # adding this rounds to a whole number, and leaves it in the last bits
# The polynomial in t that is nearest to (1 + t)^0.852 over the range of a mantissa.
_FIT = tuple(
    np.polynomial.Chebyshev.interpolate(
        lambda t: (1 + t) ** (HAZEN_WILLIAMS_EXPONENT - 1), deg=7, domain=(math.sqrt(0.5) - 1, math.sqrt(2) - 1)
    )
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)


@formula
def log2(x: Lanes) -> Lanes:
    """With x = m 2^e and t = (m - 1) / (m + 1): log2 x = e + 2 (t + t^3/3 + t^5/5 + ...) / ln 2."""
    mantissa, exponent = binary_parts(x)
    t = (mantissa - 1.0) / (mantissa + 1.0)
    square = t * t
    series = 1.0 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square * (1 / 9))))
    return exponent + (2 / _LN_2) * t * series


@formula
def exp2(y: Lanes) -> Lanes:
    """With k the nearest whole number and r = (y - k) ln 2: 2^y = 2^k (1 + r + r^2/2! + r^3/3! + ...)."""
    rounded = y + _ROUNDER
    r = (y - (rounded - _ROUNDER)) * _LN_2
    square = r * r
    # In pairs, so that the terms need not wait for each other.
    first_terms = (1.0 + r) + square * (1 / 2 + r * (1 / 6))
    last_terms = (1 / 24 + r * (1 / 120)) + square * (1 / 720 + r * (1 / 5040))
    return doubled(first_terms + square * square * last_terms, rounded)


@formula
def hazen_williams_power(x: Lanes) -> Lanes:
    """x^0.852 = m^0.852 2^(0.852 e). Most of a sweep's time goes here, and the two parts are worked side by side."""
    mantissa, exponent = binary_parts(x)
    t = mantissa - 1.0
    square = t * t
    first_terms = (_FIT[0] + t * _FIT[1]) + square * (_FIT[2] + t * _FIT[3])
    last_terms = (_FIT[4] + t * _FIT[5]) + square * (_FIT[6] + t * _FIT[7])
    return (first_terms + square * square * last_terms) * exp2((HAZEN_WILLIAMS_EXPONENT - 1) * exponent)


@formula
def power(x: Lanes, exponent: Lanes) -> Lanes:
    """For x above zero."""
    return exp2(exponent * log2(x))
