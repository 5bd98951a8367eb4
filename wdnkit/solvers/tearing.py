"""EPANET on very large meshes.

EPANET's set-up time grows with the square of a mesh's size or worse: 90 s for a 50,000-junction street grid.
So the mesh is torn into bands. Each torn pipe carries the flow that the loop solver found, EPANET solves the
rest, and its heads must then close across every tear. If they do not, the whole mesh goes to EPANET after all.
"""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from wdnkit.choices import Engine, LinkStatus
from wdnkit.errors import Notice, SolveError, count
from wdnkit.network.demands import with_demand_rows
from wdnkit.network.graph import Graph, adjacency
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.pipe_losses import PipeLosses
from wdnkit.solvers.result import OPEN, Result, State, make_result
from wdnkit.units import LITRE, MILLIMETRE

_BAND_WIDTH = 20  # in links; a tuned heuristic, since narrow bands set up faster but tear more pipes
_CLOSURE_M = 0.005  # half of the centimetre to which heads are printed


def solve_torn(network: Network, graph: Graph, loop_answer: Result, engine: Engine) -> Result | None:
    """None if EPANET's heads do not confirm the flows in the torn pipes."""
    if network.options.pressure_driven or loop_answer.nodes.isolated.any():
        return None
    torn = _pipes_to_tear(network, graph)
    loop_flow_lps = loop_answer.links.flow_lps.to_numpy()[: graph.pipe_count]
    carried_lps = _carried_away(graph, torn, loop_flow_lps)
    bands = _torn_network(network, graph, torn, carried_lps)
    try:
        with closing(Steady(bands, engine)) as steady:
            state = steady.solve()
    except SolveError:
        return None

    loss_m = PipeLosses(network).total(loop_flow_lps * LITRE).loss
    if not _heads_close(graph, torn, state.head_m, loss_m):
        return None
    state = _with_torn_pipes(state, graph, torn, loop_flow_lps=loop_flow_lps, carried_lps=carried_lps)
    return make_result(network, graph, state, engine=engine, method=f"{steady.method}, in bands")


def _pipes_to_tear(network: Network, graph: Graph) -> np.ndarray:
    """Plain pipes that lead from one band to the next, except those that must stay to keep all connected."""
    is_plain = _plain_pipes(network, graph)
    band = _band_of_each_node(graph)
    crosses = is_plain & (band[graph.start] != band[graph.end])
    crossing = np.flatnonzero(crosses)
    piece = graph.components(is_plain & ~crosses)
    outer_end = np.where(band[graph.start] > band[graph.end], graph.start, graph.end)

    # One pipe into each piece stays: the widest, since it will carry any small error in the other flows.
    diameter_mm = network.pipes.diameter_mm.to_numpy()
    widest_first = crossing[np.argsort(-diameter_mm[crossing], kind="stable")]
    _, first_into_each_piece = np.unique(piece[outer_end[widest_first]], return_index=True)
    return np.setdiff1d(crossing, widest_first[first_into_each_piece])


def _plain_pipes(network: Network, graph: Graph) -> np.ndarray:
    """Which links are pipes between two junctions that are always open and do not leak."""
    pipes = network.pipes
    is_open = pipes.status == LinkStatus.OPEN.value
    is_tight = pipes.leak_area + pipes.leak_expansion == 0
    is_plain = np.zeros(len(graph.link_ids), dtype=bool)
    is_plain[: len(pipes)] = is_open & is_tight & ~pipes.check_valve
    is_controlled = graph.link_ids.isin(network.controlled_links)
    joins_junctions = np.maximum(graph.start, graph.end) < graph.junction_count
    return is_plain & joins_junctions & ~is_controlled


def _band_of_each_node(graph: Graph) -> np.ndarray:
    """Bands are numbered outward from the sources."""
    sources = np.arange(graph.junction_count, graph.size)
    matrix = adjacency(graph.size, graph.start, graph.end)
    links_from_source = dijkstra(matrix, directed=False, indices=sources, min_only=True)
    return np.nan_to_num(links_from_source, posinf=0) // _BAND_WIDTH


def _carried_away(graph: Graph, torn: np.ndarray, flow_lps: np.ndarray) -> np.ndarray:
    """The net flow that the torn pipes take from each node."""
    leaving_lps = np.bincount(graph.start[torn], weights=flow_lps[torn], minlength=graph.size)
    arriving_lps = np.bincount(graph.end[torn], weights=flow_lps[torn], minlength=graph.size)
    return leaving_lps - arriving_lps


def _torn_network(network: Network, graph: Graph, torn: np.ndarray, carried_lps: np.ndarray) -> Network:
    """The network with demands in place of the torn pipes. They are marked as fires, which nothing scales."""
    ends = np.flatnonzero(carried_lps)
    carried_by_label = dict(zip(graph.node_ids[ends], carried_lps[ends]))
    kept_pipes = np.setdiff1d(np.arange(graph.pipe_count), torn)
    return network.replace(
        pipes=network.pipes.iloc[kept_pipes],
        demands=with_demand_rows(network.demands, carried_by_label, fire=True),
    )


def _heads_close(graph: Graph, torn: np.ndarray, head_m: np.ndarray, loss_m: np.ndarray) -> bool:
    """Whether every node has a head, and the heads across each torn pipe differ by that pipe's loss."""
    if np.isnan(head_m).any():
        return False
    drop_m = head_m[graph.start[torn]] - head_m[graph.end[torn]]
    gap_m = np.abs(drop_m - loss_m[torn])
    return bool((gap_m <= _CLOSURE_M).all())


def _with_torn_pipes(
    state: State, graph: Graph, torn: np.ndarray, *, loop_flow_lps: np.ndarray, carried_lps: np.ndarray
) -> State:
    """The state of the whole network, from that of the torn one."""
    link_count = len(graph.link_ids)
    kept = np.setdiff1d(np.arange(link_count), torn)
    flow_lps = np.zeros(link_count)
    flow_lps[torn] = loop_flow_lps[torn]
    flow_lps[kept] = state.flow_lps
    status = np.full(link_count, OPEN)
    status[kept] = state.status
    message = (
        f"This mesh is too large for EPANET to set up quickly, so {count(len(torn), 'pipe')} carry flows from the loop "
        f"solver. EPANET's heads confirm each of those to {_CLOSURE_M / MILLIMETRE:g} mm."
    )
    return replace(
        state,
        flow_lps=flow_lps,
        status=status,
        demand_lps=state.demand_lps - carried_lps,
        notices=[*state.notices, Notice("torn_mesh", "info", message)],
    )
