"""Someone else's numbers against the engine's, and against continuity and the loop equations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wdnkit.analysis.compare.cross_check import CrossCheck, Tolerance, differences
from wdnkit.analysis.compare.results_table import Given
from wdnkit.analysis.compare.slips import find_slips
from wdnkit.errors import Notice, count, listing
from wdnkit.network.graph import Graph
from wdnkit.solvers.hardy_cross.boundary import at_time_zero
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.skeleton import Skeleton
from wdnkit.solvers.hardy_cross.solver import circuit_of
from wdnkit.solvers.result import Result
from wdnkit.units import LITRE

_MOST_NAMED = 20


def check_against(result: Result, given: Given, tolerance: Tolerance) -> CrossCheck:
    rounding = (given.flow_rounding_lps, given.head_rounding_m)
    check = differences(result, given.name, given.flows, given.heads, tolerance, rounding)
    graph = Graph(result.network)
    flow = given.flows.reindex(graph.link_ids).to_numpy(dtype=float)
    flow = np.where(np.isnan(flow) & (result.links.status == "closed"), 0.0, flow)
    slips = find_slips(given.rows, result.network)
    broken = list(_continuity(result, graph, flow, rounding[0]))
    unclosed = list(_loops(result, graph, flow, rounding[0], tolerance))
    counts = {"slip": len(slips), "unbalanced node": len(broken), "unclosed loop": len(unclosed)}
    found = ", ".join(count(number, what) for what, number in counts.items() if number)
    cause = (
        f"The given numbers have {found}."
        if found
        else "The given numbers are consistent, so compare the inputs: scenario, demands and heads."
    )
    agrees = check.agrees and not slips
    return replace(
        check,
        agrees=agrees,
        method=f"{count(len(check.links), 'flow')} and {count(len(check.nodes), 'head')} given",
        cause="" if agrees else cause,
        notices=(*given.notices, *slips, *broken[:_MOST_NAMED], *unclosed[:_MOST_NAMED]),
    )


def _continuity(result: Result, graph: Graph, flow_lps: np.ndarray, rounding_lps: float) -> Iterator[Notice]:
    """At junctions where every link's flow is given."""
    show, demand = result.network.display(), result.nodes.demand_lps.to_numpy()
    arriving = graph.arriving(flow_lps)
    through = (
        np.bincount(graph.end, np.abs(flow_lps), graph.size) + np.bincount(graph.start, np.abs(flow_lps), graph.size)
    ) / 2
    gap = np.abs(arriving - demand) - (0.005 * through + graph.degrees() * rounding_lps + 1e-3)
    for node in sorted(np.flatnonzero(gap[: graph.junction_count] > 0), key=lambda node: -gap[node]):
        net, drawn, label = (
            show.text(arriving[node], "flow", 4),
            show.text(demand[node], "flow", 4),
            graph.node_ids[node],
        )
        yield Notice(
            "continuity",
            "warning",
            f"Continuity breaks at {label}: the given flows bring {net}, but it draws {drawn}.",
            label,
        )


def _loops(
    result: Result, graph: Graph, flow_lps: np.ndarray, rounding_lps: float, tolerance: Tolerance
) -> Iterator[Notice]:
    """Around loops whose every link has a given flow and runs free, with the model's own losses."""
    elements = LinkLosses(at_time_zero(result.network), graph)
    used = np.flatnonzero(~np.isnan(flow_lps) & (result.links.status == "open").to_numpy())
    if not len(used):
        return
    circuit = circuit_of(elements, used, np.ones(graph.size, dtype=bool))
    piece, anchored = graph.components(used), circuit.fixed.copy()
    floating = np.flatnonzero(~np.isin(piece, piece[graph.junction_count :]))
    anchored[floating[np.unique(piece[floating], return_index=True)[1]]] = True
    loss, slope = circuit.loss(flow_lps[used] * LITRE)
    for path in Skeleton(circuit.start, circuit.end, anchored).loops():
        links, signs = np.array(path).T
        gap = abs(signs @ (loss - circuit.drive)[links])
        if (
            gap
            > min(tolerance.head_m, 0.02 * np.abs(loss[links]).sum()) + slope[links].sum() * rounding_lps * LITRE + 1e-5
        ):
            labels = [circuit.link_ids[link] for link in links]
            message = f"The loop through {listing(labels, 8)} does not close: with the given flows its losses leave "
            yield Notice(
                "loop_closure", "warning", f"{message}{result.network.display().text(gap, 'length')}.", labels[0]
            )
