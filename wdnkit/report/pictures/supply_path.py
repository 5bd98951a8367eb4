"""The way by which most of a node's water reaches it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from wdnkit.choices import LinkStatus
from wdnkit.network.graph import Graph

if TYPE_CHECKING:
    from wdnkit.solvers.result import Result

# The search runs back from the node. A step upstream costs 1 / flow, and so is cheap where much flows.
_TRICKLE_LPS = 1e-3  # added to each flow, so that an idle link's cost is finite
_DOWNSTREAM_COST = 1e4  # ten times an idle link's: a last resort


class SupplyPath(NamedTuple):
    """Node numbers, source first, and the distance along the pipes to each."""

    nodes: list[int]
    distance_m: np.ndarray


class _Steps(NamedTuple):
    """The steps that the search may take, one for each ordered pair of joined nodes, sorted by that pair."""

    start: np.ndarray
    end: np.ndarray
    link: np.ndarray
    cost: np.ndarray


def supply_path(state: Result, graph: Graph, node: int) -> SupplyPath:
    steps = _steps(state, graph)
    matrix = coo_array((steps.cost, (steps.start, steps.end)), shape=(graph.size, graph.size)).tocsr()
    costs, previous = dijkstra(matrix, indices=node, return_predecessors=True)
    cheapest_source = graph.junction_count + int(costs[graph.junction_count :].argmin())
    nodes = [cheapest_source]
    while previous[nodes[-1]] >= 0:
        nodes.append(int(previous[nodes[-1]]))

    # Each pair of nodes becomes one number, to look up the link between them.
    every_pair = steps.start.astype(np.int64) * graph.size + steps.end
    pairs_taken = np.array(nodes[1:], dtype=np.int64) * graph.size + nodes[:-1]
    links = steps.link[np.searchsorted(every_pair, pairs_taken)]
    lengths_m = np.nan_to_num(state.network.link_column("length_m").astype(float))
    return SupplyPath(nodes, np.concatenate([[0.0], np.cumsum(lengths_m[links])]))


def _steps(state: Result, graph: Graph) -> _Steps:
    links = np.flatnonzero((state.links.status != LinkStatus.CLOSED.value).to_numpy())
    flow_lps = state.links.flow_lps.to_numpy()[links]
    forwards = flow_lps >= 0
    upstream = np.where(forwards, graph.start[links], graph.end[links]).astype(np.int32)
    downstream = np.where(forwards, graph.end[links], graph.start[links]).astype(np.int32)

    start = np.concatenate([downstream, upstream])
    end = np.concatenate([upstream, downstream])
    link = np.concatenate([links, links])
    cost = np.concatenate([1 / (np.abs(flow_lps) + _TRICKLE_LPS), np.full(len(links), _DOWNSTREAM_COST)])
    _, kept = np.unique(np.column_stack([start, end]), axis=0, return_index=True)
    return _Steps(start=start[kept], end=end[kept], link=link[kept], cost=cost[kept])
