"""The friction and minor losses of a network's pipes, over arrays."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from wdnkit.choices import HeadlossFormula
from wdnkit.hydraulics import friction, headloss
from wdnkit.network.arrays import array_of
from wdnkit.network.model import Network
from wdnkit.units import ENGINE_GRAVITY, GRAVITY, KILOMETRE, MILLIMETRE

_LEAST_FLOW_M3S = 1e-30  # stands for no flow, at which the friction factor is infinite
_FLOW_NUDGE = 1.0001  # the ratio of the two flows between which the friction factor's slope is measured
_LEAST_LOSS_M = 1e-12  # stands in for a limit of zero, which would be divided by
# Loss grows as flow to a power of 1 to 2, so a correction to a power under 1/2 closes in without overshooting.
_CAPACITY_CORRECTION_POWER = 0.45
_CAPACITY_ITERATIONS = 40  # enough in laminar flow too, where it closes in slowest


class LossAndSlope(NamedTuple):
    loss: np.ndarray  # in m, signed like the flow
    slope: np.ndarray  # in m per m3/s


class PipeLosses:
    """Flows are in m3/s, and lengths in m. With `like_engine` the constants and the friction factor are EPANET's."""

    def __init__(self, network: Network, *, like_engine: bool = True) -> None:
        pipes = network.pipes
        self.like_engine = like_engine
        self.viscosity = network.options.viscosity_m2s
        self.gravity = ENGINE_GRAVITY if like_engine else GRAVITY
        self.diameter = array_of(pipes, "diameter_mm") * MILLIMETRE
        self.length = array_of(pipes, "length_m")
        self.minor = headloss.minor_k(self.diameter, array_of(pipes, "minor_loss"), self.gravity)

        formula = network.options.headloss
        roughness = array_of(pipes, "roughness")
        self.relative_roughness: np.ndarray | None = None  # only Darcy-Weisbach has one
        if formula == HeadlossFormula.HAZEN_WILLIAMS:
            self.exponent = headloss.HAZEN_WILLIAMS_EXPONENT
            self.resistance = headloss.hazen_williams_k(self.length, self.diameter, roughness, like_engine=like_engine)
        elif formula == HeadlossFormula.CHEZY_MANNING:
            self.exponent = 2.0
            self.resistance = headloss.manning_k(self.length, self.diameter, roughness, like_engine=like_engine)
        else:
            self.exponent = 2.0
            self.relative_roughness = roughness * MILLIMETRE / self.diameter
            # For a friction factor of one. The true factor depends on the flow, so `k` applies it.
            self.resistance = headloss.darcy_k(self.length, self.diameter, 1.0, self.gravity)

    def take(self, pipes: np.ndarray) -> PipeLosses:
        """The losses of some of the pipes."""
        subset = copy.copy(self)
        subset.diameter = self.diameter[pipes]
        subset.length = self.length[pipes]
        subset.minor = self.minor[pipes]
        subset.resistance = self.resistance[pipes]
        if self.relative_roughness is not None:
            subset.relative_roughness = self.relative_roughness[pipes]
        return subset

    def k(self, flow: np.ndarray) -> np.ndarray:
        """K of h = K Q^n at these flows."""
        if self.relative_roughness is None:
            return self.resistance
        magnitude = np.maximum(np.abs(flow), _LEAST_FLOW_M3S)
        reynolds = friction.reynolds(magnitude, self.diameter, self.viscosity)
        factor = friction.friction_factor(reynolds, self.relative_roughness, like_engine=self.like_engine)
        return self.resistance * factor

    def friction(self, flow: np.ndarray) -> np.ndarray:
        """Friction loss in m, never negative."""
        return self.k(flow) * np.abs(flow) ** self.exponent

    def flow_at_gradient(self, gradient_m_per_km: np.ndarray) -> np.ndarray:
        """The flow at which each pipe reaches its gradient, or NaN where that is NaN."""
        if np.isnan(gradient_m_per_km).all():
            return gradient_m_per_km
        allowed_loss = gradient_m_per_km * self.length / KILOMETRE
        flow = headloss.area(self.diameter)  # start at 1 m/s
        for _ in range(_CAPACITY_ITERATIONS):
            loss_ratio = np.maximum(allowed_loss, _LEAST_LOSS_M) / self.friction(flow)
            flow = flow * np.nan_to_num(loss_ratio, nan=1.0) ** _CAPACITY_CORRECTION_POWER
        return np.where(np.isnan(allowed_loss), np.nan, flow)

    def total(self, flow: np.ndarray) -> LossAndSlope:
        """Friction plus minor loss, and how fast it grows with the flow."""
        magnitude = np.maximum(np.abs(flow), _LEAST_FLOW_M3S)
        k = self.k(magnitude)
        friction_per_flow = k * magnitude ** (self.exponent - 1)
        loss = (friction_per_flow + self.minor * magnitude) * flow

        local_exponent = self.exponent
        if self.relative_roughness is not None:
            # K itself goes with a power of the flow.
            exponent_of_k = np.log(self.k(magnitude * _FLOW_NUDGE) / k) / np.log(_FLOW_NUDGE)
            local_exponent = self.exponent + exponent_of_k
        slope = local_exponent * friction_per_flow + 2 * self.minor * magnitude
        return LossAndSlope(loss, slope)
