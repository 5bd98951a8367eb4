"""Each node's water age or concentration at its lowest and highest, over every step of a run."""

from __future__ import annotations

import numpy as np

from wdnkit.choices import QualityAnalysis
from wdnkit.errors import Notice
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.extremes import Extreme
from wdnkit.units import clock, figure

# A chemical has the unit that the model gives it.
_UNITS: dict[str, str] = {QualityAnalysis.AGE: "h", QualityAnalysis.TRACE: "%", QualityAnalysis.NONE: ""}


class QualityExtremes:
    """The lowest is often just the model's starting value, so that of the run's second half is kept as well."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._analysis = network.quality.analysis
        self._is_concentration = self._analysis not in (QualityAnalysis.NONE, QualityAnalysis.AGE)
        self._half_time_s = network.times.duration_s / 2
        size = len(network.node_ids)
        self._highest = Extreme(size)
        self._lowest = Extreme(size, rank=np.negative)
        self._late_lowest = Extreme(size, rank=np.negative)
        self.unit = _UNITS.get(self._analysis, network.quality.unit)

    def add(self, time_s: int, quality: np.ndarray) -> None:
        self._highest.add(quality, time_s)
        if self._is_concentration:
            self._lowest.add(quality, time_s)
            if time_s >= self._half_time_s:
                self._late_lowest.add(quality, time_s)

    def columns(self) -> dict[str, np.ndarray]:
        """For the table of nodes."""
        highest = self._highest.so_far()
        if self._analysis == QualityAnalysis.AGE:
            return {"max_age_h": highest.values, "max_age_time_s": highest.times_s}
        if not self._is_concentration:
            return {}
        lowest = self._lowest.so_far()
        return {
            "min_quality": lowest.values,
            "min_quality_time_s": lowest.times_s,
            "late_min_quality": self._late_lowest.so_far().values,
            "max_quality": highest.values,
            "max_quality_time_s": highest.times_s,
        }

    def notices(self) -> list[Notice]:
        if not self._is_concentration or self._network.junctions.empty:
            return []
        lowest = self._at_junctions(self._lowest, lowest=True)
        highest = self._at_junctions(self._highest, lowest=False)
        message = f"{quality_name(self._network)} at the junctions is lowest at {lowest}, and highest at {highest}."
        if not np.isnan(self._late_lowest.so_far().values).all():
            late = self._at_junctions(self._late_lowest, lowest=True)
            message += f" In the second half of the run, when starting values matter less, it is lowest at {late}."
        return [Notice("quality_range", "info", message)]

    def _at_junctions(self, extreme: Extreme, *, lowest: bool) -> str:
        labels = self._network.junctions.index
        values, times_s = extreme.so_far()
        at_junctions = values[: len(labels)]
        junction = int(at_junctions.argmin() if lowest else at_junctions.argmax())
        return f"{labels[junction]} ({figure(values[junction])} {self.unit} at {clock(times_s[junction])})"


def quality_name(network: Network) -> str:
    """What a run with a chemical or a trace follows, to start a sentence with."""
    quality = network.quality
    if quality.analysis == QualityAnalysis.TRACE:
        return f"Water from {quality.trace_node}"
    return quality.chemical
