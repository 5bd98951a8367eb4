"""What every solver returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wdnkit.errors import Notice, count, listing
from wdnkit.hydraulics.headloss import area
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES
from wdnkit.solvers.pipe_losses import PipeLosses
from wdnkit.units import KILOMETRE, LITRE, MILLIMETRE

CLOSED, OPEN, ACTIVE = 0, 1, 2
STATUS_NAMES = np.array(["closed", "open", "active"], dtype=object)
NOTHING_LPS = 1e-4


@dataclass
class State:
    """A steady state as arrays over all nodes and all links. An isolated node's head is NaN."""

    head_m: np.ndarray
    demand_lps: np.ndarray
    unserved_lps: np.ndarray
    flow_lps: np.ndarray
    status: np.ndarray
    iterations: int = 0
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """One steady state. `network` is the model with the scenario applied.

    A link's `headloss_m` is its whole loss in the direction of flow, and negative for a pump.
    `gradient_m_per_km` is friction alone, for pipes only. A source's `demand_lps` is negative while it supplies.
    """

    nodes: pd.DataFrame
    links: pd.DataFrame
    network: Network
    engine: str
    method: str
    iterations: int
    notices: tuple[Notice, ...] = ()
    scenario: str = "as_modelled"
    converged: bool = True

    def __repr__(self) -> str:
        sizes = f"{count(len(self.nodes), 'node')}, {count(len(self.links), 'link')}"
        return f"Result({self.scenario} by {self.method}: {sizes}, {count(len(self.notices), 'notice')})"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.nodes, self.links)


def html_view(owner: object, notices: Sequence[Notice], *tables: pd.DataFrame) -> str:
    """How a result shows in a notebook."""
    from html import escape

    items = "".join(f"<li>{escape(str(notice))}</li>" for notice in notices[:20])
    return f"<p>{escape(repr(owner))}</p><ul>{items}</ul>" + "".join(table.to_html(max_rows=20) for table in tables)


def velocities(network: Network, flow_lps: np.ndarray) -> np.ndarray:
    """In m/s for every link; NaN for pumps."""
    return np.abs(flow_lps) * LITRE / area(network.link_column("diameter_mm").astype(float) * MILLIMETRE)


def gradients(network: Network, flow_lps: np.ndarray) -> np.ndarray:
    """Friction loss in m/km for every link; NaN for pumps and valves."""
    losses, pipes = PipeLosses(network), len(network.pipes)
    values = np.full(len(flow_lps), np.nan)
    values[:pipes] = losses.friction(flow_lps[:pipes] * LITRE) / losses.length * KILOMETRE
    return values


def link_frame(network: Network, **columns: np.ndarray) -> pd.DataFrame:
    ends = {"kind": network.kinds(LINK_TABLES), "from": network.link_column("from"), "to": network.link_column("to")}
    return pd.DataFrame(ends | columns, index=network.link_ids)


def make_result(network: Network, graph: Graph, state: State, engine: str, method: str) -> Result:
    head, flow = state.head_m, state.flow_lps
    elevation = network.elevations_m
    reservoirs = slice(graph.junction_count, graph.junction_count + len(network.reservoirs))
    elevation[reservoirs] = head[reservoirs]
    drop = np.where(state.status == CLOSED, 0.0, np.nan_to_num(head[graph.start] - head[graph.end]))
    loss = np.abs(drop)
    loss[graph.pumps] = drop[graph.pumps]
    nodes = pd.DataFrame(
        {
            "kind": network.kinds(NODE_TABLES),
            "elevation_m": elevation,
            "demand_lps": state.demand_lps + 0.0,
            "head_m": head,
            "pressure_m": head - elevation,
            "isolated": np.isnan(head),
            "unserved_lps": state.unserved_lps,
        },
        index=graph.node_ids,
    )
    links = link_frame(
        network,
        flow_lps=flow + 0.0,
        velocity_mps=velocities(network, flow),
        headloss_m=loss,
        gradient_m_per_km=gradients(network, flow),
        status=STATUS_NAMES[state.status],
    )
    notices = (*network.notices, *state.notices, *_doubts(network, nodes))
    return Result(nodes, links, network, engine, method, state.iterations, notices)


def _doubts(network: Network, nodes: pd.DataFrame) -> list[Notice]:
    show, notices = network.display(), []
    if len(cut_off := nodes[nodes.isolated]):
        unserved = float(cut_off.unserved_lps.sum())
        message = f"No open path leads from a source to {count(len(cut_off), 'node')} ({listing(cut_off.index)})."
        message += f" The demand there, {show.text(unserved, 'flow')}, is unserved." if unserved else ""
        notices.append(Notice("isolated", "warning" if unserved else "info", message, cut_off.index[0]))
    if len(low := nodes.pressure_m[nodes.pressure_m < -0.005]):
        worst = f"{show.text(low.min(), 'pressure')} at {low.idxmin()}"
        message = f"Pressure is below zero at {count(len(low), 'junction')}, down to {worst}."
        notices.append(Notice("negative_pressure", "warning", message, low.idxmin()))
    return notices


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
    scenario: str = "extended"

    @property
    def start(self) -> Result:
        """The steady state at time zero."""
        return make_result(self.network, Graph(self.network), self.first_state, self.engine, self.method)

    @property
    def pressure_m(self) -> pd.DataFrame:
        pressure = self.head_m - self.network.elevations_m
        pressure[self.network.reservoirs.index] = 0.0
        return pressure

    @property
    def velocity_mps(self) -> pd.DataFrame:
        values = velocities(self.network, self.flow_lps.to_numpy())
        return pd.DataFrame(values, self.flow_lps.index, self.flow_lps.columns)

    @property
    def tank_level_m(self) -> pd.DataFrame:
        return self.head_m[self.network.tanks.index] - self.network.tanks.elevation_m

    @property
    def age_h(self) -> pd.DataFrame:
        """Water age; without columns if the run followed something else."""
        return self.quality if self.quality_unit == "h" else self.quality.iloc[:, :0]

    def __repr__(self) -> str:
        state = "" if self.converged else ", STOPPED EARLY"
        return f"Simulation({self.scenario} by {self.method}: {self.end_s / 3600:g} h{state})"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.nodes, self.links)
