"""The losses of a textbook problem's pipes, each of which may follow another formula. Base SI."""

from __future__ import annotations

from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from wdnkit import units
from wdnkit.errors import InputError
from wdnkit.hydraulics import headloss
from wdnkit.hydraulics.friction import friction_factor, reynolds
from wdnkit.solvers.hardy_cross.circuit import STILL_WATER_REYNOLDS, LossAndSlope, Terms
from wdnkit.solvers.hardy_cross.problem_keys import PipeKeys

_MOST_RELATIVE_ROUGHNESS = 0.5  # bumps of half the diameter would fill the pipe
_LEAST_FLOW = 1e-9  # m3/s: where f varies, it is taken no nearer to zero flow, at which it is infinite
_FLOW_STEP = 1.0001  # the ratio of the two flows between which the change in K is measured


class PipeLaw(NamedTuple):
    """h = K Q^n + minor Q^2. NaN for what a pipe does not state. With a roughness, f varies and `k` is for f = 1."""

    k: float
    n: float
    minor: float
    f: float
    relative_roughness: float
    length: float
    diameter: float


class PipeLaws:
    """The laws of all the pipes, as an array for each field of `PipeLaw`."""

    def __init__(self, laws: Sequence[PipeLaw], viscosity: float, *, like_engine: bool) -> None:
        columns = dict(zip(PipeLaw._fields, np.array(laws).T))
        self.length = columns["length"]
        self.diameter = columns["diameter"]
        self.relative_roughness = columns["relative_roughness"]
        self._k = columns["k"]
        self._n = columns["n"]
        self._minor = columns["minor"]
        self._stated_f = columns["f"]
        self._f_varies = ~np.isnan(self.relative_roughness)
        self._viscosity = viscosity
        self._like_engine = like_engine

    def terms(self, flow: np.ndarray) -> Terms:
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

        The exponent m = n + d(ln K) / d(ln Q) allows for a K that changes with the flow.
        """
        magnitude = np.maximum(np.abs(flow), np.where(self._f_varies, _LEAST_FLOW, 0.0))
        k = self.terms(magnitude).k
        k_at_more_flow = self.terms(magnitude * _FLOW_STEP).k
        exponent = self._n + np.log(k_at_more_flow / k) / np.log(_FLOW_STEP)
        friction_per_flow = k * magnitude ** (self._n - 1)
        loss = (friction_per_flow + self._minor * magnitude) * flow
        slope = exponent * friction_per_flow + 2 * self._minor * magnitude
        return loss, slope


def pipe_law(pipe: PipeKeys, *, like_engine: bool) -> PipeLaw:
    _refuse_incomplete(pipe)
    length = units.positive(pipe.length, "length") if pipe.length else nan
    diameter = units.positive(pipe.diameter, "diameter") if pipe.diameter else nan
    relative_roughness = _relative_roughness(pipe, diameter)
    gravity = units.ENGINE_GRAVITY if like_engine else units.GRAVITY

    if pipe.k is not None and pipe.n is not None:
        k = pipe.k
        n = pipe.n
    elif pipe.c is not None:
        k = headloss.hazen_williams_k(length, diameter, pipe.c, like_engine=like_engine)
        n = headloss.HAZEN_WILLIAMS_EXPONENT
    elif pipe.manning is not None:
        k = headloss.manning_k(length, diameter, pipe.manning, like_engine=like_engine)
        n = 2.0
    else:
        k = headloss.darcy_k(length, diameter, pipe.f or 1.0, gravity)
        n = 2.0
    minor = headloss.minor_k(diameter, pipe.minor_loss, gravity) if pipe.minor_loss else 0.0
    return PipeLaw(
        k=k, n=n, minor=minor, f=pipe.f or nan, relative_roughness=relative_roughness, length=length, diameter=diameter
    )


def _refuse_incomplete(pipe: PipeKeys) -> None:
    friction_keys = {"k": pipe.k, "f": pipe.f, "c": pipe.c, "manning": pipe.manning, "roughness": pipe.roughness}
    stated = [key for key, value in friction_keys.items() if value is not None]
    if len(stated) != 1:
        raise InputError("give exactly one of k, f, c, manning and roughness.")
    if (pipe.k is None) != (pipe.n is None):
        raise InputError("k and its exponent n go together. For Manning's n, write manning.")
    if pipe.k is None and not (pipe.length and pipe.diameter):
        raise InputError(f"{stated[0]} needs a length and a diameter.")
    if pipe.minor_loss and not pipe.diameter:
        raise InputError("minor_loss needs a diameter.")


def _relative_roughness(pipe: PipeKeys, diameter: float) -> float:
    if pipe.roughness is None:
        return nan
    relative_roughness = units.quantity(pipe.roughness, "diameter") / diameter
    if relative_roughness < 0 or relative_roughness > _MOST_RELATIVE_ROUGHNESS:
        raise InputError(f'a roughness of "{pipe.roughness}" is impossible in this pipe. Check its unit.')
    return relative_roughness
