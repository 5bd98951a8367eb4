"""What a model is made of."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wdnkit.network.demands import average_consumption
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES
from wdnkit.network.topology import branch_links, dead_ends


@dataclass(frozen=True, eq=False)
class Description:
    """`by_diameter` has the number and length of the pipes of each diameter. `demand_lps` is the average."""

    counts: dict[str, int]
    by_diameter: pd.DataFrame
    length_m: float
    loops: int
    dead_ends: int
    layout: str
    demand_lps: float


def describe(network: Network) -> Description:
    graph, pipes = Graph(network), network.pipes
    counts = {table: len(network.table(table)) for table in (*NODE_TABLES, *LINK_TABLES, "isolation_valves")}
    counts["hydrants"] = int(network.junctions.hydrant.sum())
    by_diameter = pipes.groupby(pipes.diameter_mm.round(3)).length_m.agg(pipes="size", length_m="sum")
    return Description(
        counts=counts,
        by_diameter=by_diameter,
        length_m=float(pipes.length_m.sum()),
        loops=graph.loop_count(),
        dead_ends=len(dead_ends(graph)),
        layout=_layout(network, graph),
        demand_lps=average_consumption(network),
    )


def _layout(network: Network, graph: Graph) -> str:
    """Tree: no loop. Combined: a fifth or more of the length in branches. Otherwise ring, radial or grid."""
    loops, lengths = graph.loop_count(), network.pipes.length_m.to_numpy()
    if loops == 0:
        return "tree"
    if lengths[branch_links(graph)[: graph.pipe_count]].sum() >= 0.2 * lengths.sum():
        return "combined"
    if loops == 1:
        return "ring"
    degrees = np.sort(graph.degrees()[: graph.junction_count])
    return "radial" if len(degrees) > 4 and degrees[-1] > 4 >= degrees[-2] else "grid"
