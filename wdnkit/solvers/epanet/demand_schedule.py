"""What each junction asks for at any time of a run, quickly enough to ask at every step."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wdnkit.network.arrays import array_of, positions_in
from wdnkit.network.demands import row_multipliers
from wdnkit.network.model import Network


class DemandSchedule:
    def __init__(self, network: Network) -> None:
        demands = network.demands
        self._network = network
        self._junction_of_row = positions_in(network.junctions.index, array_of(demands, "node"))
        self._pattern_of_row, patterns = pd.factorize(array_of(demands, "pattern", object))
        self._patterns: list[str] = patterns.tolist()
        self._base_lps = array_of(demands, "base_lps") * row_multipliers(network)
        self._junction_count = len(network.junctions)
        self._multipliers: list[float] | None = None
        self._wanted_lps = np.zeros(self._junction_count)

    def at(self, time_s: int) -> np.ndarray:
        multipliers = [self._network.multiplier(pattern, time_s) for pattern in self._patterns]
        if multipliers != self._multipliers:
            self._multipliers = multipliers
            row_lps = self._base_lps * np.array(multipliers)[self._pattern_of_row]
            self._wanted_lps = np.bincount(self._junction_of_row, row_lps, self._junction_count).astype(float)
        return self._wanted_lps
