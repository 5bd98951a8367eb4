"""The scenarios that a design is sized for."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.analysis.rules.bounds import Bounds
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario


class Case(NamedTuple):
    """A steady state of a scenario, applied, and the bounds that it must keep.

    With `hydrants`, a fire is at each in turn, and must leave `residual_m` there. `bounds_with` gives the bounds for
    another table of pipes, and is None if no limit depends on a pipe's size. `reserve_m` is kept in hand at every
    limit.
    """

    scenario: Scenario
    network: Network
    bounds: Bounds
    bounds_with: Callable[[pd.DataFrame], Bounds] | None = None
    hydrants: tuple[Hydrant, ...] = ()
    residual_m: np.ndarray | None = None
    reserve_m: float = 0.0

    @property
    def name(self) -> str:
        return self.scenario.name

    @property
    def has_fire(self) -> bool:
        return bool(self.hydrants) or self.scenario.has_fire
