"""The friction and minor losses of a network's pipes, over arrays."""

from __future__ import annotations

import copy

import numpy as np

from wdnkit.hydraulics import friction, headloss
from wdnkit.network.model import Network
from wdnkit.units import ENGINE_GRAVITY, GRAVITY, MILLIMETRE


class PipeLosses:
    """Flows are in m3/s. With `like_engine` the constants and the friction factor are EPANET's."""

    def __init__(self, network: Network, *, like_engine: bool = True) -> None:
        pipes, formula = network.pipes, network.options.headloss
        self.diameter = pipes.diameter_mm.to_numpy() * MILLIMETRE
        self.length, roughness = pipes.length_m.to_numpy(), pipes.roughness.to_numpy()
        self.like_engine, self.viscosity = like_engine, network.options.viscosity_m2s
        self.gravity = ENGINE_GRAVITY if like_engine else GRAVITY
        self.minor = headloss.minor_k(self.diameter, pipes.minor_loss.to_numpy(), self.gravity)
        self.exponent = headloss.HAZEN_WILLIAMS_EXPONENT if formula == "H-W" else 2.0
        self.relative_roughness = roughness * MILLIMETRE / self.diameter if formula == "D-W" else None
        if formula == "H-W":
            self._k = headloss.hazen_williams_k(self.length, self.diameter, roughness, like_engine=like_engine)
        elif formula == "C-M":
            self._k = headloss.manning_k(self.length, self.diameter, roughness, like_engine=like_engine)
        else:
            self._k = headloss.darcy_k(self.length, self.diameter, 1.0, self.gravity)

    def take(self, pipes: np.ndarray) -> PipeLosses:
        """The losses of some of the pipes."""
        some = copy.copy(self)
        vars(some).update({name: value[pipes] for name, value in vars(self).items() if isinstance(value, np.ndarray)})
        return some

    def k(self, flow: np.ndarray) -> np.ndarray:
        """K of h = K Q^n at these flows."""
        if self.relative_roughness is None:
            return self._k
        re = friction.reynolds(np.maximum(np.abs(flow), 1e-30), self.diameter, self.viscosity)
        return self._k * friction.friction_factor(re, self.relative_roughness, like_engine=self.like_engine)

    def friction(self, flow: np.ndarray) -> np.ndarray:
        """Friction loss in m, never negative."""
        return self.k(flow) * np.abs(flow) ** self.exponent

    def total(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Friction plus minor loss, signed like the flow, and its slope."""
        size = np.maximum(np.abs(flow), 1e-30)
        k, exponent = self.k(size), self.exponent
        per_flow = k * size ** (exponent - 1)
        if self.relative_roughness is not None:
            exponent = exponent + np.log(self.k(size * 1.0001) / k) / np.log(1.0001)
        return (per_flow + self.minor * size) * flow, exponent * per_flow + 2 * self.minor * size
