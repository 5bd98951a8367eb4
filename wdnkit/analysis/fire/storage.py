"""Whether the requirement holds for as long as a fire burns, while the tanks draw down and the clock runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.available_flow import BRACKET_LPS
from wdnkit.analysis.fire.burning import burn
from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.margins import Bottleneck, FireMargins
from wdnkit.analysis.fire.one_hydrant import HydrantRow
from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.choices import Engine
from wdnkit.errors import SolveError
from wdnkit.network.demands import with_demand_rows
from wdnkit.network.model import Network
from wdnkit.solvers.simulation import Simulation
from wdnkit.units import clock

_EMPTY_WITHIN_M = 1e-3
_BRACKET_SHARE = 0.01  # of the needed flow. Each trial is a whole run, so this search is the coarser one.


class Endurance(NamedTuple):
    """A hydrant's row once the duration counts, and a row for each tank at the needed flow."""

    row: HydrantRow
    tanks: pd.DataFrame


@dataclass(frozen=True, eq=False)
class StorageJob:
    """Runs each fire for the whole duration, on a network whose clock runs.

    It keeps nothing between hydrants, so it is its own worker.
    """

    network: Network
    margins: FireMargins
    duration_s: int
    engine: Engine

    def worker(self) -> StorageJob:
        return self

    def restart(self) -> None:
        pass

    def row(self, item: tuple[Hydrant, HydrantRow], keep_going: Callable[[], None]) -> Endurance:
        hydrant, row = item
        keep_going()
        run = self._run(hydrant, hydrant.needed_lps)
        failure = self._failure(hydrant, run)
        tanks = self._tank_table(hydrant, run) if run and len(self.network.tanks) else pd.DataFrame()
        if failure is None or not row.passes:
            return Endurance(row, tanks)

        emptied = tanks.dropna(subset="empty_at_s") if len(tanks) else tanks
        if len(emptied):
            last = emptied.loc[emptied.empty_at_s.idxmax()]
            failure = Bottleneck(LimitedBy.STORAGE, last.tank)
            row = row.with_note(f"Tank {last.tank} is empty {clock(last.empty_at_s)} into the fire.")
        else:
            cause = failure.limited_by.in_words(failure.element)
            row = row.with_note(f"The fire passes at first, but within {clock(self.duration_s)} h fails on {cause}.")
        row = row._replace(
            passes=False,
            available_lps=self._lasting_flow(hydrant, keep_going),
            limited_by=failure.limited_by.value,
            critical_element=failure.element,
        )
        return Endurance(row, tanks)

    def _run(self, hydrant: Hydrant, fire_lps: float) -> Simulation | None:
        network = self.network
        labels = network.junctions.index[list(hydrant.junctions)]
        demands = with_demand_rows(network.demands, dict.fromkeys(labels, fire_lps / len(labels)), fire=True)
        try:
            return burn(network.replace(demands=demands), self.duration_s, self.engine)
        except SolveError:
            return None

    def _failure(self, hydrant: Hydrant, run: Simulation | None) -> Bottleneck | None:
        if run is None or not run.converged:
            return Bottleneck(LimitedBy.NO_ANSWER, None)
        flowing = np.array(hydrant.junctions)
        margins = self.margins.of(flowing, self.margins.worst_readings(run))
        if margins.min() >= 0:
            return None
        return self.margins.bottleneck(flowing, int(margins.argmin()))

    def _lasting_flow(self, hydrant: Hydrant, keep_going: Callable[[], None]) -> float:
        """The most that the hydrant gives for the whole duration, which is known to be less than it needs."""
        holding_lps = 0.0
        failing_lps = hydrant.needed_lps
        while failing_lps - holding_lps > max(BRACKET_LPS, _BRACKET_SHARE * hydrant.needed_lps):
            keep_going()
            middle_lps = (holding_lps + failing_lps) / 2
            if self._failure(hydrant, self._run(hydrant, middle_lps)):
                failing_lps = middle_lps
            else:
                holding_lps = middle_lps
        return holding_lps

    def _tank_table(self, hydrant: Hydrant, run: Simulation) -> pd.DataFrame:
        """A tank that starts empty has not run out, unless it first takes water in."""
        tanks = self.network.tanks
        extremes = run.nodes.loc[tanks.index]
        empty_level_m = tanks.min_level_m + _EMPTY_WITHIN_M
        is_empty_at = run.tank_level_m.le(empty_level_m)
        has_run_out_at = is_empty_at & (~is_empty_at).cummax()
        first_seen_empty_s = has_run_out_at.idxmax().where(has_run_out_at.any())

        # A level may creep lower after the tank is empty, so its lowest moment is not always the first.
        runs_empty = (tanks.level_m > empty_level_m) & (extremes.min_pressure_m <= empty_level_m)
        empty_at_s = np.fmin(extremes.min_pressure_time_s.where(runs_empty), first_seen_empty_s)
        columns = {
            "id": hydrant.label,
            "tank": tanks.index,
            "start_level_m": tanks.level_m,
            "lowest_level_m": extremes.min_pressure_m,
            "empty_at_s": empty_at_s,
            "lasts": empty_at_s.isna() & run.converged,
        }
        return pd.DataFrame(columns)
