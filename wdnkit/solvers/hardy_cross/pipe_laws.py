"""The losses of a textbook problem's pipes, each of which may follow another formula. Base SI."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from wdnkit import units
from wdnkit.errors import InputError
from wdnkit.hydraulics import headloss
from wdnkit.hydraulics.friction import friction_factor, reynolds
from wdnkit.solvers.hardy_cross.circuit import STILL_WATER_REYNOLDS, LossAndSlope, Terms, loss_of_pumps
from wdnkit.solvers.hardy_cross.own_units import OwnUnits
from wdnkit.solvers.hardy_cross.pipe_pumps import PipePump
from wdnkit.solvers.hardy_cross.problem_keys import PipeKeys, ProblemKeys

FANNING_IN_DARCY = 4  # Fanning's f is for the hydraulic radius, which is a quarter of the diameter

# Hazen-Williams as the books round it: K = 10.67 L / (C^1.85 D^4.87) in m and m3/s, and 4.73 in ft and ft3/s.
_ROUNDED_CONSTANT = 10.67
_ROUNDED_US_CONSTANT = 4.73
_ROUNDED_DIAMETER_EXPONENT = 4.87
_HAZEN_WILLIAMS_EXPONENTS = (1.84, 1.86)  # takes in 1.85, 1.852 and 1/0.54; any other is another formula
_MOST_RELATIVE_ROUGHNESS = 0.5  # bumps of half the diameter would fill the pipe
_LEAST_FLOW = 1e-9  # m3/s: where f varies, it is taken no nearer to zero flow, at which it is infinite
_FLOW_STEP = 1.0001  # the ratio of the two flows between which the change in K is measured


class PipeLaw(NamedTuple):
    """h = K Q^n + minor Q^2. NaN for what a pipe does not state. With a roughness, f varies and `k` is for f = 1.

    `minor` is for its fittings and a device together.
    """

    k: float
    n: float
    minor: float
    f: float
    relative_roughness: float
    length: float
    diameter: float


class PipeLaws:
    """The laws of all the pipes, as an array for each field of `PipeLaw`."""

    def __init__(
        self, laws: Sequence[PipeLaw], pumps: Mapping[int, PipePump], viscosity: float, *, like_engine: bool
    ) -> None:
        self.pumps = pumps
        columns = dict(zip(PipeLaw._fields, np.array(laws).T))
        self.length = columns["length"]
        self.diameter = columns["diameter"]
        self.relative_roughness = columns["relative_roughness"]
        self._k = columns["k"]
        self._n = columns["n"]
        self._minor = columns["minor"]
        self._stated_f = columns["f"]
        self._f_varies = ~np.isnan(self.relative_roughness)
        self._any_f_varies = bool(self._f_varies.any())
        self._viscosity = viscosity
        self._like_engine = like_engine

    def terms(self, flow: np.ndarray) -> Terms:
        if not self._any_f_varies:
            return Terms(k=self._k, n=self._n, minor=self._minor, re=np.full(len(flow), nan), f=self._stated_f)
        re = np.where(self._f_varies, reynolds(flow, self.diameter, self._viscosity), nan)
        moving_re = np.where(re > STILL_WATER_REYNOLDS, re, nan)
        f = friction_factor(moving_re, self.relative_roughness, like_engine=self._like_engine)
        return Terms(
            k=np.where(self._f_varies, self._k * f, self._k),
            n=self._n,
            minor=self._minor,
            re=re,
            f=np.where(self._f_varies, f, self._stated_f),
        )

    def loss(self, flow: np.ndarray) -> LossAndSlope:
        """h = (K |Q|^(n-1) + minor |Q|) Q, and dh/dQ = m K |Q|^(n-1) + 2 minor |Q|.

        The exponent m = n + d(ln K) / d(ln Q) allows for a K that changes with the flow. A pump adds to both.
        """
        magnitude = np.maximum(np.abs(flow), np.where(self._f_varies, _LEAST_FLOW, 0.0))
        k = self.terms(magnitude).k
        exponent = self._n
        if self._any_f_varies:
            k_at_more_flow = self.terms(magnitude * _FLOW_STEP).k
            exponent = self._n + np.log(k_at_more_flow / k) / np.log(_FLOW_STEP)
        friction_per_flow = k * magnitude ** (self._n - 1)
        loss = (friction_per_flow + self._minor * magnitude) * flow
        slope = exponent * friction_per_flow + 2 * self._minor * magnitude
        pump_loss, pump_slope = loss_of_pumps(self.pumps, flow)
        return loss + pump_loss, slope + pump_slope


def pipe_law(pipe: PipeKeys, keys: ProblemKeys, own: OwnUnits, *, like_engine: bool) -> PipeLaw:
    _refuse_incomplete(pipe)
    length = units.positive(pipe.length, "length") if pipe.length else nan
    diameter = units.positive(pipe.diameter, "diameter") if pipe.diameter else nan
    relative_roughness = _relative_roughness(pipe, diameter)
    gravity = units.ENGINE_GRAVITY if like_engine else units.GRAVITY
    n = _exponent(pipe, keys)
    f = _darcy_f(pipe, keys)

    if pipe.k is not None and pipe.has_plain_k:
        k = _k_in_si(pipe.k, n, own)
    elif pipe.c is not None and n != headloss.HAZEN_WILLIAMS_EXPONENT:
        k = _rounded_hazen_williams_k(length, diameter, pipe.c, n, own)
    elif pipe.c is not None:
        k = headloss.hazen_williams_k(length, diameter, pipe.c, like_engine=like_engine)
    elif pipe.manning is not None:
        k = headloss.manning_k(length, diameter, pipe.manning, like_engine=like_engine)
    else:
        k = headloss.darcy_k(length, diameter, f or 1.0, gravity)

    minor = headloss.minor_k(diameter, pipe.minor_loss, gravity) if pipe.minor_loss else 0.0
    if pipe.k is not None and not pipe.has_plain_k:
        minor += _k_in_si(pipe.k, 2.0, own)
    return PipeLaw(
        k=k, n=n, minor=minor, f=f or nan, relative_roughness=relative_roughness, length=length, diameter=diameter
    )


def _k_in_si(k: float, n: float, own: OwnUnits) -> float:
    return float(k * own.k_length_m / own.k_flow_m3s**n)


def _darcy_f(pipe: PipeKeys, keys: ProblemKeys) -> float | None:
    fanning = pipe.fanning or (pipe.f if keys.f_is_fanning else None)
    return FANNING_IN_DARCY * fanning if fanning else pipe.f


def _rounded_hazen_williams_k(length: float, diameter: float, c: float, n: float, own: OwnUnits) -> float:
    constant = _ROUNDED_CONSTANT
    if units.is_us_unit(own.length):
        constant = _ROUNDED_US_CONSTANT * units.FOOT ** (_ROUNDED_DIAMETER_EXPONENT - 3 * n)
    return float(constant * length / (c**n * diameter**_ROUNDED_DIAMETER_EXPONENT))


def rounded_hazen_williams_words(n: float, own: OwnUnits) -> str:
    is_us = units.is_us_unit(own.length)
    constant, k_units = (_ROUNDED_US_CONSTANT, "ft and cfs") if is_us else (_ROUNDED_CONSTANT, "m and m3/s")
    return f"K = {constant} L / (C^{n:g} D^{_ROUNDED_DIAMETER_EXPONENT}) in {k_units}"


def _is_hazen_williams_exponent(n: float) -> bool:
    least, most = _HAZEN_WILLIAMS_EXPONENTS
    return least <= n <= most


def _exponent(pipe: PipeKeys, keys: ProblemKeys) -> float:
    """That of the pipe's friction. Beside a device's k, the pipe's `n` is the device's."""
    has_device = pipe.k is not None and not pipe.has_plain_k
    if has_device and pipe.n != 2:
        raise InputError(
            f"k beside {pipe.friction_keys[0]} is a device that loses k Q^2, and needs n = 2. "
            "For a fitting that loses k V^2/2g, write minor_loss. For the pipe's own K, give k and n alone."
        )
    n = keys.n if has_device or pipe.n is None else pipe.n
    if pipe.has_plain_k:
        if n is None:
            raise InputError("k and its exponent n go together. Add n = 2, or the exponent that the book uses.")
        return n
    is_own = pipe.n is not None and not has_device
    if pipe.c is None:
        if is_own and n != 2:
            raise InputError(f"with {pipe.friction_keys[0]} the exponent n is 2. For Manning's n, write manning.")
        return 2.0
    if n is not None and _is_hazen_williams_exponent(n):
        return n
    if is_own:
        raise InputError("with c the exponent n is 1.85 or 1.852. For another, give k and n alone.")
    return headloss.HAZEN_WILLIAMS_EXPONENT


def _refuse_incomplete(pipe: PipeKeys) -> None:
    stated = pipe.friction_keys
    if len(stated) != 1 and not pipe.has_plain_k:
        raise InputError("give exactly one of k, f, fanning, c, manning and roughness.")
    if stated and not (pipe.length and pipe.diameter):
        raise InputError(f"{stated[0]} needs a length and a diameter.")
    if pipe.minor_loss and not pipe.diameter:
        raise InputError("minor_loss needs a diameter.")


def _relative_roughness(pipe: PipeKeys, diameter: float) -> float:
    if pipe.roughness is None:
        return nan
    relative_roughness = units.quantity(pipe.roughness, "roughness") / diameter
    if relative_roughness < 0 or relative_roughness > _MOST_RELATIVE_ROUGHNESS:
        raise InputError(f'a roughness of "{pipe.roughness}" is impossible in this pipe. Check its unit.')
    return relative_roughness
