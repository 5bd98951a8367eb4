"""The scenarios that a design is sized for, and the limits that apply in each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.limits import minimum_pressure_rule
from wdnkit.network.model import Network


class Case(NamedTuple):
    """A steady scenario, applied. With `fire_lps`, that flow must be available at each of `fire_nodes` in turn."""

    name: str
    kind: str
    network: Network
    service: np.ndarray
    fire_lps: float = 0.0
    fire_nodes: Sequence[int] = ()


class CaseLimits(NamedTuple):
    """Pressures for each junction, and the rest for each pipe. NaN where there is no limit."""

    min_pressure_m: np.ndarray
    max_pressure_m: np.ndarray
    max_velocity_mps: np.ndarray
    max_gradient_m_per_km: np.ndarray


def case_limits(case: Case, criteria: Criteria) -> CaseLimits:
    """The limits whose breach is an error. Those on pressure apply at service junctions only."""
    junctions = case.network.junctions
    pipes = case.network.pipes
    min_pressure_m = criteria.bounds(minimum_pressure_rule(case.kind), case.kind, junctions)
    max_pressure_m = criteria.bounds("max_pressure", case.kind, junctions)
    return CaseLimits(
        min_pressure_m=np.where(case.service, min_pressure_m, np.nan),
        max_pressure_m=np.where(case.service, max_pressure_m, np.nan),
        max_velocity_mps=criteria.bounds("max_velocity", case.kind, pipes),
        max_gradient_m_per_km=criteria.bounds("max_gradient", case.kind, pipes),
    )
