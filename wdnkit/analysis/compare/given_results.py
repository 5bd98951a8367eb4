"""Someone else's numbers against the engine's, and against continuity and the loop equations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wdnkit.analysis.compare.cross_check import CrossCheck, Tolerance, differences
from wdnkit.analysis.compare.results_table import ResultsTable
from wdnkit.analysis.compare.slips import find_slips
from wdnkit.choices import LinkStatus
from wdnkit.errors import Notice, count, listing
from wdnkit.network.actions import at_time_zero
from wdnkit.network.graph import Graph
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.link_paths import Path
from wdnkit.solvers.hardy_cross.model_circuit import Reach, circuit_of
from wdnkit.solvers.hardy_cross.skeleton import Skeleton, with_datums
from wdnkit.solvers.result import Result
from wdnkit.units import LITRE

# What a careful hand calculation may leave, beyond the rounding of its flows. All are tuned.
_CONTINUITY_SHARE = 0.005  # of the flow through a junction
_CONTINUITY_FLOOR_LPS = 1e-3
_CLOSURE_SHARE = 0.02  # of the losses around a loop, if that is less than the tolerance on heads
_CLOSURE_FLOOR_M = 1e-5

# To keep the report readable when a whole table is wrong.
_MOST_NOTICES_OF_A_KIND = 20
_MOST_LINKS_NAMED = 8


def check_against(result: Result, table: ResultsTable, tolerance: Tolerance) -> CrossCheck:
    flows = table.flows
    check = differences(
        result, table.name, flows=flows, heads=table.heads, tolerance=tolerance, rounding=table.rounding
    )

    graph = Graph(result.network)
    flow_lps = flows.reindex(graph.link_ids).to_numpy(dtype=float)
    closed = result.links.status == LinkStatus.CLOSED.value
    flow_lps = np.where(np.isnan(flow_lps) & closed, 0.0, flow_lps)  # a table need not list a closed link
    rounding_lps = table.rounding.flow_lps
    slips = find_slips(table.rows, result.network)
    unbalanced = _unbalanced_junctions(result, graph, flow_lps, rounding_lps)
    unclosed = _unclosed_loops(result, graph, flow_lps, rounding_lps=rounding_lps, tolerance_m=tolerance.head_m)

    agrees = check.agrees and not slips
    return replace(
        check,
        agrees=agrees,
        method=f"{count(len(check.links), 'flow')} and {count(len(check.nodes), 'head')} given",
        cause="" if agrees else _cause(slips, unbalanced, unclosed),
        notices=(*table.notices, *slips, *unbalanced[:_MOST_NOTICES_OF_A_KIND], *unclosed[:_MOST_NOTICES_OF_A_KIND]),
    )


def _cause(slips: list[Notice], unbalanced: list[Notice], unclosed: list[Notice]) -> str:
    notices_by_noun = {"slip": slips, "unbalanced node": unbalanced, "unclosed loop": unclosed}
    counts = [count(len(notices), noun) for noun, notices in notices_by_noun.items() if notices]
    if counts:
        return f"The given numbers have {', '.join(counts)}."
    return "The given numbers are consistent, so compare the inputs: scenario, demands and heads."


def _unbalanced_junctions(result: Result, graph: Graph, flow_lps: np.ndarray, rounding_lps: float) -> list[Notice]:
    """Worst first. A junction is not checked if the flow in one of its links is NaN."""
    demand = result.nodes.demand_lps.to_numpy()
    arriving = graph.arriving(flow_lps)
    magnitude = np.abs(flow_lps)
    through = (np.bincount(graph.end, magnitude, graph.size) + np.bincount(graph.start, magnitude, graph.size)) / 2
    allowed = _CONTINUITY_SHARE * through + graph.degrees() * rounding_lps + _CONTINUITY_FLOOR_LPS
    excess = np.abs(arriving - demand) - allowed
    unbalanced = np.flatnonzero(excess[: graph.junction_count] > 0)

    display = result.network.display()
    notices = []
    for node in sorted(unbalanced, key=lambda node: -excess[node]):
        label = graph.node_ids[node]
        brought = display.text(arriving[node], "flow", 4)
        drawn = display.text(demand[node], "flow", 4)
        message = f"Continuity breaks at {label}: the given flows bring {brought}, but it draws {drawn}."
        notices.append(Notice("continuity", "warning", message, label))
    return notices


def _unclosed_loops(
    result: Result, graph: Graph, flow_lps: np.ndarray, *, rounding_lps: float, tolerance_m: float
) -> list[Notice]:
    """Among loops whose every link has a flow in the table and runs free, with the model's own losses."""
    is_open = (result.links.status == LinkStatus.OPEN.value).to_numpy()
    known_links = np.flatnonzero(~np.isnan(flow_lps) & is_open)
    if len(known_links) == 0:
        return []
    losses = LinkLosses(at_time_zero(result.network), graph)
    circuit = circuit_of(losses, Reach(known_links, supplied=np.ones(graph.size, dtype=bool)))
    loss, slope = circuit.loss(flow_lps[known_links] * LITRE)
    net_loss = loss - circuit.drive

    display = result.network.display()
    notices = []
    for path in _all_loops(circuit):
        links, signs = np.array(path).T
        misclosure = abs(signs @ net_loss[links])
        allowed = min(tolerance_m, _CLOSURE_SHARE * np.abs(loss[links]).sum())
        from_rounding = slope[links].sum() * rounding_lps * LITRE  # dh = sum(dh/dQ) dQ
        if misclosure > allowed + from_rounding + _CLOSURE_FLOOR_M:
            labels = [circuit.link_ids[link] for link in links]
            message = (
                f"The loop through {listing(labels, _MOST_LINKS_NAMED)} does not close: "
                f"with the given flows its losses leave {display.text(misclosure, 'length')}."
            )
            notices.append(Notice("loop_closure", "warning", message, labels[0]))
    return notices


def _all_loops(circuit: Circuit) -> list[Path]:
    """Those in pieces that reach no source too, since a table may cover any part of a model."""
    piece = circuit.pieces()
    floating = ~np.isin(piece, piece[circuit.fixed])
    anchored = with_datums(circuit.fixed, piece, floating)
    return Skeleton(circuit.start, circuit.end, anchored).loops()
