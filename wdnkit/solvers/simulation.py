"""What an extended run returns."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from wdnkit.choices import ScenarioKind
from wdnkit.errors import Notice
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.result import Result, State, html_view, make_result, velocities
from wdnkit.units import HOUR


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """An extended run. The time x element tables are indexed by `time_s`, at the model's report step.

    `nodes` and `links` hold each element's extremes over every hydraulic step. If `converged` is false the run
    stopped at `end_s`, and nothing is known after it. `moments` are whole steady states, by time.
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

    @property
    def start(self) -> Result:
        """The steady state at time zero."""
        graph = Graph(self.network)
        return make_result(self.network, graph, self.first_state, engine=self.engine, method=self.method)

    @property
    def pressure_m(self) -> pd.DataFrame:
        pressure = self.head_m - self.network.elevations_m
        pressure[self.network.reservoirs.index] = 0.0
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
        ending = "" if self.converged else ", STOPPED EARLY"
        return f"Simulation({self.scenario} by {self.method}: {self.end_s / HOUR:g} h{ending})"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.nodes, self.links)
