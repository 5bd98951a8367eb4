"""The limits on one steady state as arrays, and how far a state is from them, for searches that try many states."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wdnkit.network.arrays import array_of

# A margin is in metres of head, and is negative where a limit is broken.
CUT_OFF_MARGIN_M = -1e3  # of a junction that has no head at all
PIPE_MARGIN_M = 10.0  # of an idle pipe, so that one 10% over its limit counts like a junction 1 m short

ZERO_PRESSURE_M = 0.005  # the engine's heads are good to a few millimetres, so this much below zero is zero
# The atmosphere holds up 10.3 m of water. Vapour, and the suction head that any pump needs, take the rest.
SUCTION_LIFT_M = 8.0


@dataclass(frozen=True, eq=False)
class Bounds:
    """A value for each junction or pipe, and NaN where nothing limits it.

    `min_pressure_rule` names the rule behind each junction's lowest pressure, which is below zero at the plant.
    `slack` is the share by which a value may miss its limit, and `max_pressure_slack` the same for each ceiling.
    """

    min_pressure_m: np.ndarray
    min_pressure_rule: np.ndarray
    max_pressure_m: np.ndarray
    max_velocity_mps: np.ndarray
    max_gradient_m_per_km: np.ndarray
    min_velocity_mps: np.ndarray | float = np.nan
    min_gradient_m_per_km: np.ndarray | float = np.nan
    slack: float = 0.0
    max_pressure_slack: np.ndarray | float = 0.0

    def with_slack(self) -> Bounds:
        """The very values at which the rules start to fail."""
        return replace(
            self,
            min_pressure_m=self.floor_with_slack(self.min_pressure_m),
            max_pressure_m=self.max_pressure_m * (1 + self.max_pressure_slack),
            max_velocity_mps=self.max_velocity_mps * (1 + self.slack),
            max_gradient_m_per_km=self.max_gradient_m_per_km * (1 + self.slack),
            min_velocity_mps=self.min_velocity_mps * (1 - self.slack),
            min_gradient_m_per_km=self.min_gradient_m_per_km * (1 - self.slack),
        )

    def floor_with_slack(self, pressure_m: np.ndarray) -> np.ndarray:
        return np.where(pressure_m > 0, pressure_m * (1 - self.slack), pressure_m - ZERO_PRESSURE_M)


def must_stay_connected(junctions: pd.DataFrame) -> np.ndarray:
    """Hydrants and emitters have no demand to go unserved, but give nothing if they are cut off."""
    return array_of(junctions, "hydrant", bool) | (array_of(junctions, "emitter") > 0)


def pipe_margins(flow: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """`capacity` is the flow at which each pipe reaches its limit, in the units of `flow`."""
    return PIPE_MARGIN_M * (1 - np.abs(flow) / capacity)
