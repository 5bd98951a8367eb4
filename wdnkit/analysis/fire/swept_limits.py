"""The fire requirement as the sweep solver takes it, and the names of its limits on the way back."""

from __future__ import annotations

import numpy as np

from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.margins import Bottleneck, FireMargins
from wdnkit.hydraulics.headloss import area
from wdnkit.network.model import Network
from wdnkit.solvers.pipe_losses import PipeLosses
from wdnkit.solvers.result import State
from wdnkit.solvers.sweep.model_tables import HeadLimits
from wdnkit.solvers.sweep.not_modelled import NotModelled
from wdnkit.solvers.sweep.records import NOTHING, OWN_PRESSURE

_ROUND_OFF_M = 1e-4  # a limit that the engine's calm state just keeps must hold in the sweep's too


class SweptLimits:
    """`heads` is for the solver. `floor_m` is the same floor as a pressure."""

    def __init__(self, network: Network, margins: FireMargins, before: State) -> None:
        watched = margins.watched_limits()
        if watched.has_least_flow:
            raise NotModelled("a lowest velocity or gradient in a fire")
        self._junctions = network.junctions.index.tolist()
        self._pipes = network.pipes.index.tolist()
        self._node_count = len(before.head_m)
        self._link_count = len(before.flow_lps)
        elevation_m = network.junctions.elevation_m.to_numpy()
        calm_m = before.head_m[: len(elevation_m)] - elevation_m
        floor_m = np.fmax(np.fmax(watched.residual_m, watched.mains_m), -np.inf)
        is_just_kept = np.abs(calm_m - floor_m) < _ROUND_OFF_M
        self.floor_m = np.where(is_just_kept, calm_m - _ROUND_OFF_M, floor_m)

        losses = PipeLosses(network)
        at_velocity = watched.velocity_mps * area(losses.diameter)
        at_gradient = losses.flow_at_gradient(watched.gradient_m_per_km)
        capacity = np.fmin(at_velocity, at_gradient)
        self._is_by_velocity = capacity == at_velocity
        self.own_floor_m = watched.hydrant_m
        self.heads = HeadLimits(
            floor=elevation_m + self.floor_m,
            own_floor=elevation_m + watched.hydrant_m,
            full_supply=elevation_m + np.fmax(watched.full_supply_m, -np.inf),
            ceiling=elevation_m + np.fmin(watched.ceiling_m, np.inf),
            capacity=np.fmin(capacity, np.inf),
            matters=watched.must_stay_connected,
            behind_pumps={
                junction: [len(self._pipes) + pump for pump in pumps]
                for junction, pumps in watched.dead_ends.pumps_of.items()
                if np.isnan(watched.residual_m[junction])
            },
        )

    def bottleneck(self, limit: int, hydrant: int) -> Bottleneck:
        """From the solver's number for a limit."""
        if limit == NOTHING:
            return Bottleneck(LimitedBy.MAX_FLOW, None)
        if limit in (OWN_PRESSURE, hydrant):
            return Bottleneck(LimitedBy.HYDRANT_PRESSURE, self._junctions[hydrant])
        if limit < self._node_count:
            return Bottleneck(LimitedBy.SYSTEM_PRESSURE, self._junctions[limit])
        link = limit - self._node_count
        if link < self._link_count:
            return Bottleneck(
                LimitedBy.VELOCITY if self._is_by_velocity[link] else LimitedBy.GRADIENT, self._pipes[link]
            )
        return Bottleneck(LimitedBy.UNSERVED_DEMAND, self._junctions[link - self._link_count])
