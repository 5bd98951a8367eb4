"""What a model is made of."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wdnkit.network.demands import average_consumption
from wdnkit.network.graph import Graph
from wdnkit.network.layouts import Layout
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES
from wdnkit.network.topology import branch_links, dead_ends

# Diameters that differ only by the round-off of a unit conversion are one size.
_DIAMETER_DECIMALS = 3
# A looped network with this share of its length in branches is called combined. It is a convention of ours.
_COMBINED_BRANCH_SHARE = 0.2
# Four pipes meet at a street crossing. A junction with more is a hub.
_LINKS_AT_A_CROSSING = 4
# A hub, and a junction at the end of each of four spokes.
_FEWEST_RADIAL_JUNCTIONS = 5


@dataclass(frozen=True, eq=False)
class Description:
    """`by_diameter` has the number and length of the pipes of each diameter. `demand_lps` is the average."""

    counts: dict[str, int]
    by_diameter: pd.DataFrame
    length_m: float
    loops: int
    dead_ends: int
    layout: Layout
    demand_lps: float


def describe(network: Network) -> Description:
    graph = Graph(network)
    pipes = network.pipes
    counts = {table: len(network.table(table)) for table in (*NODE_TABLES, *LINK_TABLES, "isolation_valves")}
    counts["hydrants"] = int(network.junctions.hydrant.sum())
    diameters = pipes.diameter_mm.round(_DIAMETER_DECIMALS)
    by_diameter = pipes.groupby(diameters).length_m.agg(pipes="size", length_m="sum")
    return Description(
        counts=counts,
        by_diameter=by_diameter,
        length_m=float(pipes.length_m.sum()),
        loops=graph.loop_count(),
        dead_ends=len(dead_ends(graph)),
        layout=_layout(network, graph),
        demand_lps=average_consumption(network),
    )


def _layout(network: Network, graph: Graph) -> Layout:
    loops = graph.loop_count()
    if loops == 0:
        return Layout.TREE
    lengths = network.pipes.length_m.to_numpy()
    is_branch = branch_links(graph)[: graph.pipe_count]
    if lengths[is_branch].sum() >= _COMBINED_BRANCH_SHARE * lengths.sum():
        return Layout.COMBINED
    if loops == 1:
        return Layout.RING
    link_counts = graph.degrees()[: graph.junction_count]
    hubs = np.count_nonzero(link_counts > _LINKS_AT_A_CROSSING)
    if hubs == 1 and graph.junction_count >= _FEWEST_RADIAL_JUNCTIONS:
        return Layout.RADIAL
    return Layout.GRID
