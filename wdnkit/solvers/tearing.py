"""EPANET on very large meshes.

EPANET's set-up time grows with the square of a mesh's size or worse: 90 s for a 50,000-junction street grid.
So the mesh is torn into bands. Each torn pipe carries the flow that the loop solver found, EPANET solves the
rest, and its heads must then close across every tear. If they do not, the whole mesh goes to EPANET after all.
"""

from __future__ import annotations

from contextlib import closing

import numpy as np
from scipy.sparse.csgraph import dijkstra

from wdnkit.errors import Notice, SolveError, count
from wdnkit.network.demands import with_rows
from wdnkit.network.graph import Graph, adjacency
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.pipe_losses import PipeLosses
from wdnkit.solvers.result import OPEN, Result, make_result
from wdnkit.units import LITRE

_BAND = 20
_CLOSURE_M = 0.005


def _tears(network: Network, graph: Graph) -> np.ndarray:
    """Plain pipes that lead from one band to the next, except those that must stay to keep all connected."""
    pipes, size = network.pipes, graph.size
    plain = np.zeros(len(graph.link_ids), dtype=bool)
    plain[: len(pipes)] = ~pipes.check_valve & (pipes.status == "open") & (pipes.leak_area + pipes.leak_expansion == 0)
    plain &= ~graph.link_ids.isin(network.controlled_links) & (
        np.maximum(graph.start, graph.end) < graph.junction_count
    )
    sources = np.arange(graph.junction_count, size)
    steps = dijkstra(adjacency(size, graph.start, graph.end), directed=False, indices=sources, min_only=True)
    band = np.nan_to_num(steps, posinf=0) // _BAND
    torn = plain & (band[graph.start] != band[graph.end])
    piece = graph.components(plain & ~torn)
    candidates = np.flatnonzero(torn)
    outer = np.where(band[graph.start] > band[graph.end], graph.start, graph.end)[candidates]
    # One pipe into each piece stays: the widest, since it will carry any small error in the other flows.
    by_width = np.argsort(-pipes.diameter_mm.to_numpy()[candidates], kind="stable")
    torn[candidates[by_width[np.unique(piece[outer[by_width]], return_index=True)[1]]]] = False
    return np.flatnonzero(torn)


def solve_torn(network: Network, graph: Graph, loop_answer: Result, engine: str) -> Result | None:
    """None if EPANET's heads do not confirm the flows in the torn pipes."""
    if network.options.pressure_driven or loop_answer.nodes.isolated.any():
        return None
    torn = _tears(network, graph)
    flow = loop_answer.links.flow_lps.to_numpy()[: graph.pipe_count]
    carried = np.bincount(graph.start[torn], flow[torn], graph.size) - np.bincount(
        graph.end[torn], flow[torn], graph.size
    )
    ends = np.flatnonzero(carried)
    demands = with_rows(network.demands, dict(zip(graph.node_ids[ends], carried[ends])), fire=True)
    kept = np.setdiff1d(np.arange(len(graph.link_ids)), torn)
    bands = network.replace(pipes=network.pipes.iloc[kept[kept < graph.pipe_count]], demands=demands)
    try:
        with closing(Steady(bands, engine)) as steady:
            state = steady.solve()
    except SolveError:
        return None
    loss = PipeLosses(network).total(flow * LITRE)[0][torn]
    gap = np.abs(state.head_m[graph.start[torn]] - state.head_m[graph.end[torn]] - loss).max(initial=0)
    if not gap <= _CLOSURE_M or np.isnan(state.head_m).any():
        return None
    flows, statuses = np.r_[flow, np.zeros(len(kept) + len(torn) - len(flow))], np.full(len(graph.link_ids), OPEN)
    flows[kept], statuses[kept] = state.flow_lps, state.status
    state.flow_lps, state.status, state.demand_lps = flows, statuses, state.demand_lps - carried
    message = (
        f"This mesh is too large for EPANET to set up quickly, so {count(len(torn), 'pipe')} carry flows from the loop "
        f"solver. EPANET's heads confirm each of those to {_CLOSURE_M * 1000:g} mm."
    )
    state.notices.append(Notice("torn_mesh", "info", message))
    return make_result(network, graph, state, engine, f"{steady.method}, in bands")
