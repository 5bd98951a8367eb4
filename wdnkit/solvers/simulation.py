"""What an extended run returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import ScenarioKind
from wdnkit.errors import Notice
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.result import Result, State, html_view, make_result, velocities
from wdnkit.units import HOUR

_LINK_NUMBERS = ("flow_lps", "velocity_mps", "headloss_m", "gradient_m_per_km")


class Gap(NamedTuple):
    """A span of an extended run that has no answer. One that starts at the run's last moment has no length."""

    start_s: int
    end_s: int


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """An extended run. The time x element tables are indexed by `time_s`, at the model's report step.

    `nodes` and `links` hold each element's extremes over every hydraulic step that has an answer. If `converged` is
    false the run is incomplete: its `gaps` have no answer and are NaN in the tables, and nothing is known after
    `end_s`. `moments` are whole steady states, by time.
    """

    nodes: pd.DataFrame
    links: pd.DataFrame
    pumps: pd.DataFrame
    head_m: pd.DataFrame
    demand_lps: pd.DataFrame
    flow_lps: pd.DataFrame
    quality: pd.DataFrame
    pump_power_kw: pd.DataFrame
    moments: dict[int, Result]
    first_state: State
    network: Network
    engine: str
    method: str
    quality_unit: str
    end_s: int
    converged: bool
    notices: tuple[Notice, ...] = ()
    scenario: str = ScenarioKind.EXTENDED.value
    gaps: tuple[Gap, ...] = ()

    @property
    def stopped_early(self) -> bool:
        """False for a run that reached its end, even with gaps."""
        return not self.converged and self.end_s < self.network.times.duration_s

    def has_answer_at(self, time_s: int) -> bool:
        in_a_gap = any(time_s == gap.start_s or gap.start_s < time_s < gap.end_s for gap in self.gaps)
        return time_s <= self.end_s and not in_a_gap

    @property
    def start(self) -> Result:
        """The steady state at time zero. If that has no answer, it has no numbers and is not `converged`."""
        graph = Graph(self.network)
        result = make_result(self.network, graph, self.first_state, engine=self.engine, method=self.method)
        if self.has_answer_at(0):
            return result
        nodes = result.nodes.assign(demand_lps=np.nan, isolated=False, unserved_lps=np.nan)
        links = result.links.assign(**dict.fromkeys(_LINK_NUMBERS, np.nan), status=None)
        errors = tuple(notice for notice in self.notices if notice.severity == "error")
        return replace(result, nodes=nodes, links=links, notices=errors, converged=False)

    @property
    def pressure_m(self) -> pd.DataFrame:
        pressure = self.head_m - self.network.elevations_m
        reservoirs = self.network.reservoirs.index
        pressure[reservoirs] = np.where(pressure[reservoirs].isna(), np.nan, 0.0)
        return pressure

    @property
    def velocity_mps(self) -> pd.DataFrame:
        values = velocities(self.network, self.flow_lps.to_numpy())
        return pd.DataFrame(values, index=self.flow_lps.index, columns=self.flow_lps.columns)

    @property
    def tank_level_m(self) -> pd.DataFrame:
        return self.head_m[self.network.tanks.index] - self.network.tanks.elevation_m

    @property
    def age_h(self) -> pd.DataFrame:
        """Water age; without columns if the run followed something else."""
        if self.quality_unit == "h":
            return self.quality
        return self.quality.iloc[:, :0]

    def __repr__(self) -> str:
        ending = ""
        if not self.converged:
            ending = ", STOPPED EARLY" if self.stopped_early else ", INCOMPLETE"
        return f"Simulation({self.scenario} by {self.method}: {self.end_s / HOUR:g} h{ending})"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.nodes, self.links)
