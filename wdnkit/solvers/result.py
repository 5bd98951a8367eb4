"""What every solver returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wdnkit.choices import LinkStatus, ScenarioKind
from wdnkit.errors import Notice, NoticeSeverity, count, listing
from wdnkit.hydraulics.headloss import area
from wdnkit.network.arrays import array_of
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES
from wdnkit.solvers.pipe_losses import PipeLosses
from wdnkit.units import KILOMETRE, LITRE, MILLIMETRE, Display

# A link's status in a `State`. Plain ints, which NumPy compares far more quickly than an enum.
CLOSED = 0
OPEN = 1
ACTIVE = 2
_STATUS_WORDS = np.array([LinkStatus.CLOSED.value, LinkStatus.OPEN.value, LinkStatus.ACTIVE.value], dtype=object)

NOTHING_LPS = 1e-4  # a smaller flow is a solver's round-off
_NEGATIVE_PRESSURE_M = -0.005  # anything higher prints as 0.00 m or more
_NOTEBOOK_ROWS = 20  # of notices and of each table: about a screenful


@dataclass
class State:
    """A steady state as arrays over all nodes and all links. The head of a node that is cut off is NaN."""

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
    scenario: str = ScenarioKind.AS_MODELLED.value
    converged: bool = True

    def __repr__(self) -> str:
        sizes = f"{count(len(self.nodes), 'node')}, {count(len(self.links), 'link')}"
        return f"Result({self.scenario} by {self.method}: {sizes}, {count(len(self.notices), 'notice')})"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.nodes, self.links)


def html_view(owner: object, notices: Sequence[Notice], *tables: pd.DataFrame) -> str:
    """How a result shows in a notebook."""
    from html import escape

    heading = f"<p>{escape(repr(owner))}</p>"
    items = "".join(f"<li>{escape(str(notice))}</li>" for notice in notices[:_NOTEBOOK_ROWS])
    html_tables = "".join(table.to_html(max_rows=_NOTEBOOK_ROWS) for table in tables)
    return f"{heading}<ul>{items}</ul>{html_tables}"


def velocities(network: Network, flow_lps: np.ndarray) -> np.ndarray:
    """In m/s for every link; NaN for pumps."""
    diameter_m = network.link_column("diameter_mm").astype(float) * MILLIMETRE
    return np.abs(flow_lps) * LITRE / area(diameter_m)


def gradients(network: Network, flow_lps: np.ndarray) -> np.ndarray:
    """Friction loss in m/km for every link; NaN for pumps and valves."""
    losses = PipeLosses(network)
    pipes = slice(len(network.pipes))
    friction_m = losses.friction(flow_lps[pipes] * LITRE)
    gradient_m_per_km = np.full(len(flow_lps), np.nan)
    gradient_m_per_km[pipes] = friction_m / losses.length * KILOMETRE
    return gradient_m_per_km


def link_frame(network: Network, **columns: np.ndarray) -> pd.DataFrame:
    """A row for each link, with its kind and its ends before these columns."""
    leading_columns = {
        "kind": network.kinds(LINK_TABLES),
        "from": network.link_column("from"),
        "to": network.link_column("to"),
    }
    return pd.DataFrame(leading_columns | columns, index=network.link_ids)


def make_result(network: Network, graph: Graph, state: State, engine: str, method: str) -> Result:
    nodes = _node_table(network, graph, state)
    display = network.display()
    notices = (
        *network.notices,
        *state.notices,
        *_cut_off_notices(nodes, display),
        *_negative_pressure_notices(nodes, display),
    )
    return Result(
        nodes=nodes,
        links=_link_table(network, graph, state),
        network=network,
        engine=str(engine),
        method=method,
        iterations=state.iterations,
        notices=notices,
    )


def _node_table(network: Network, graph: Graph, state: State) -> pd.DataFrame:
    # A reservoir stands at its water level, which a pattern may have moved, so it has no pressure.
    reservoirs = slice(graph.junction_count, graph.junction_count + len(network.reservoirs))
    elevation_m = network.elevations_m
    elevation_m[reservoirs] = state.head_m[reservoirs]
    columns = {
        "kind": network.kinds(NODE_TABLES),
        "elevation_m": elevation_m,
        "demand_lps": _without_negative_zeros(state.demand_lps),
        "head_m": state.head_m,
        "pressure_m": state.head_m - elevation_m,
        "isolated": np.isnan(state.head_m),
        "unserved_lps": state.unserved_lps,
    }
    return pd.DataFrame(columns, index=graph.node_ids)


def _link_table(network: Network, graph: Graph, state: State) -> pd.DataFrame:
    drop_m = np.nan_to_num(state.head_m[graph.start] - state.head_m[graph.end])
    drop_m[state.status == CLOSED] = 0.0
    headloss_m = np.abs(drop_m)
    headloss_m[graph.pumps] = drop_m[graph.pumps]
    return link_frame(
        network,
        flow_lps=_without_negative_zeros(state.flow_lps),
        velocity_mps=velocities(network, state.flow_lps),
        headloss_m=headloss_m,
        gradient_m_per_km=gradients(network, state.flow_lps),
        status=_STATUS_WORDS[state.status],
    )


def _without_negative_zeros(values: np.ndarray) -> np.ndarray:
    """-0.0 would print with its sign. Adding zero makes it 0.0, and changes nothing else."""
    return values + 0.0


def _cut_off_notices(nodes: pd.DataFrame, display: Display) -> list[Notice]:
    if not array_of(nodes, "isolated").any():
        return []
    cut_off = nodes[nodes.isolated]
    severity: NoticeSeverity = "info"
    message = f"No open path leads from a source to {count(len(cut_off), 'node')} ({listing(cut_off.index)})."
    unserved_lps = float(cut_off.unserved_lps.sum())
    if unserved_lps:
        severity = "warning"
        message += f" The demand there, {display.text(unserved_lps, 'flow')}, is unserved."
    return [Notice("isolated", severity, message, element=cut_off.index[0])]


def _negative_pressure_notices(nodes: pd.DataFrame, display: Display) -> list[Notice]:
    is_negative = array_of(nodes, "pressure_m") < _NEGATIVE_PRESSURE_M
    if not is_negative.any():
        return []
    negative_m = nodes.pressure_m[is_negative]
    worst = negative_m.idxmin()
    lowest = display.text(negative_m.min(), "pressure")
    message = f"Pressure is below zero at {count(len(negative_m), 'junction')}, down to {lowest} at {worst}."
    return [Notice("negative_pressure", "warning", message, element=worst)]
