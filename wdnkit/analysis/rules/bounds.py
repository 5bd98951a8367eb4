"""The limits on one steady state as arrays, and how far a state is from them, for searches that try many states."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# A margin is in metres of head, and is negative where a limit is broken.
CUT_OFF_MARGIN_M = -1e3  # of a junction that has no head at all
PIPE_MARGIN_M = 10.0  # of an idle pipe, so that one 10% over its limit counts like a junction 1 m short


@dataclass(frozen=True, eq=False)
class Bounds:
    """A value for each junction or pipe, and NaN where nothing limits it.

    `min_pressure_rule` names the rule behind each junction's lowest pressure.
    """

    min_pressure_m: np.ndarray
    min_pressure_rule: np.ndarray
    max_pressure_m: np.ndarray
    max_velocity_mps: np.ndarray
    max_gradient_m_per_km: np.ndarray


def pipe_margins(flow: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """`capacity` is the flow at which each pipe reaches its limit, in the units of `flow`."""
    return PIPE_MARGIN_M * (1 - np.abs(flow) / capacity)
