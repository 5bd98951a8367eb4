"""How far a state with a fire is from each limit of the fire requirement."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.requirement import FireRequirement
from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M, pipe_margins
from wdnkit.hydraulics.headloss import area
from wdnkit.network.model import Network
from wdnkit.solvers.result import State, velocities
from wdnkit.units import LITRE, MILLIMETRE


class Bottleneck(NamedTuple):
    limited_by: LimitedBy
    element: str | None


class FireMargins:
    """The margins of a state come in one array: the flowing hydrants', the watched junctions', the watched pipes'.

    What breaks its limit before any fire is not watched, or every hydrant would fail for it.
    """

    def __init__(self, network: Network, requirement: FireRequirement, before: State) -> None:
        bounds = requirement.bounds
        elevation_m = network.junctions.elevation_m.to_numpy()
        self._junction_labels = network.junctions.index
        self._pipe_labels = network.pipes.index

        pressure_m = before.head_m[: len(elevation_m)] - elevation_m
        has_limit = ~np.isnan(bounds.min_pressure_m)
        holds = pressure_m >= bounds.min_pressure_m
        self.already_low = has_limit & ~holds
        self.junctions = np.flatnonzero(holds)
        self._hydrant_floor_m = elevation_m + requirement.residual_m
        self._floor_m = (elevation_m + bounds.min_pressure_m)[self.junctions]

        velocity_mps = velocities(network, before.flow_lps)[: len(network.pipes)]
        self.already_fast = velocity_mps > bounds.max_velocity_mps
        self.pipes = np.flatnonzero(velocity_mps <= bounds.max_velocity_mps)
        area_m2 = area(network.pipes.diameter_mm.to_numpy()[self.pipes] * MILLIMETRE)
        self._capacity_lps = bounds.max_velocity_mps[self.pipes] * area_m2 / LITRE

    def of(self, flowing: np.ndarray, head_m: np.ndarray, flow_lps: np.ndarray | None) -> np.ndarray:
        """`flowing` are the junctions that the fire draws from. Flows are needed only if pipes are watched."""
        parts = [head_m[flowing] - self._hydrant_floor_m[flowing], head_m[self.junctions] - self._floor_m]
        if flow_lps is not None and len(self.pipes):
            parts.append(pipe_margins(flow_lps[self.pipes], self._capacity_lps))
        return np.fmax(np.concatenate(parts), CUT_OFF_MARGIN_M)

    def tightest_junction(self, flowing: np.ndarray, margins: np.ndarray) -> int:
        junctions = np.concatenate([flowing, self.junctions])
        return int(junctions[margins[: len(junctions)].argmin()])

    def bottleneck(self, flowing: np.ndarray, position: int) -> Bottleneck:
        """What the margin at this position of the array is about."""
        junctions = np.concatenate([flowing, self.junctions])
        if position >= len(junctions):
            pipe = self.pipes[position - len(junctions)]
            return Bottleneck(LimitedBy.VELOCITY, self._pipe_labels[pipe])
        junction = junctions[position]
        limited_by = LimitedBy.HYDRANT_PRESSURE if junction in flowing else LimitedBy.SYSTEM_PRESSURE
        return Bottleneck(limited_by, self._junction_labels[junction])
