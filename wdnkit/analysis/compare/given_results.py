"""Someone else's numbers against the engine's, and against continuity and the loop equations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wdnkit.analysis.compare.cross_check import CrossCheck, Rounding, Tolerance, differences
from wdnkit.analysis.compare.other_columns import compare_other_columns
from wdnkit.analysis.compare.results_table import Given, ResultsTable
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


def check_against(
    result: Result, table: ResultsTable, tolerance: Tolerance, circuit: Circuit | None = None
) -> CrossCheck:
    """It agrees only if something was compared, all of that is within the tolerance, and the numbers are consistent.

    A problem has its losses in its `circuit`, whose links are the result's.
    """
    flows = table.values(Given.FLOW)
    heads, head_rounding_m = _given_heads(result, table)
    rounding = Rounding(flow_lps=table.rounding(Given.FLOW), head_m=head_rounding_m)
    check = differences(result, table.name, flows=flows, heads=heads, tolerance=tolerance, rounding=rounding)
    others = compare_other_columns(result, table, tolerance)

    graph = Graph(result.network)
    flow_lps = flows.reindex(graph.link_ids).to_numpy(dtype=float)
    closed = result.links.status == LinkStatus.CLOSED.value
    flow_lps = np.where(np.isnan(flow_lps) & closed, 0.0, flow_lps)  # a table need not list a closed link
    slips = find_slips(table.rows, result.network)
    unbalanced = _unbalanced_junctions(result, graph, flow_lps, rounding.flow_lps)
    unclosed = _unclosed_loops(
        result, graph, flow_lps, circuit, rounding_lps=rounding.flow_lps, tolerance_m=tolerance.head_m
    )

    faults = {
        "slip": slips,
        "unbalanced node": unbalanced,
        "unclosed loop": unclosed,
        "differing column": others.notices,
    }
    agrees: bool | None = bool(check.agrees) and not any(faults.values())
    cause = "" if agrees else _cause(faults)
    if agrees and not (len(flows) or len(heads) or others.counts):
        agrees = None
        cause = 'not checked: the table has no result to compare. Add a column like "Flow (L/s)" or "Head (m)".'
    if agrees and table.unmatched:
        agrees = None
        cause = f"not checked: {table.unmatched}, though the rest agree. Label them as the model does, or remove them."
    given = [count(len(flows), "flow"), count(len(heads), "head"), *others.counts]
    return replace(
        check,
        agrees=agrees,
        method=f"{', '.join(given[:-1])} and {given[-1]} given",
        cause=cause,
        notices=(
            *others.notices,
            *slips,
            *unbalanced[:_MOST_NOTICES_OF_A_KIND],
            *unclosed[:_MOST_NOTICES_OF_A_KIND],
            *_rounding_notices(result, table.name, rounding, tolerance),
        ),
    )


def _given_heads(result: Result, table: ResultsTable) -> tuple[pd.Series, float]:
    """With their rounding. A pressure stands for the head of a node that is given none."""
    heads = table.values(Given.HEAD)
    pressures = table.values(Given.PRESSURE).drop(heads.index, errors="ignore")
    if pressures.empty:
        return heads, table.rounding(Given.HEAD)
    from_pressures = pressures + result.nodes.elevation_m[pressures.index].to_numpy()
    rounding_m = max(table.rounding(Given.HEAD), table.rounding(Given.PRESSURE))
    return pd.concat([heads, from_pressures]), rounding_m


def _rounding_notices(result: Result, name: str, rounding: Rounding, tolerance: Tolerance) -> Iterator[Notice]:
    """Says so where coarse printing, and not the tolerance, decides what agrees."""
    display = result.network.display()
    for what, kind, allowed, usual in (
        ("flows", "flow", rounding.flow_lps, tolerance.flow_lps),
        ("heads", "length", rounding.head_m, tolerance.head_m),
    ):
        if allowed > usual:
            message = f"the {what} are rounded, so they may differ by a further {display.text(allowed, kind)}."
            yield Notice("rounded", "info", message, file=name)


def _cause(notices_by_noun: dict[str, list[Notice]]) -> str:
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
    result: Result,
    graph: Graph,
    flow_lps: np.ndarray,
    circuit: Circuit | None,
    *,
    rounding_lps: float,
    tolerance_m: float,
) -> list[Notice]:
    """Among loops whose every link has a flow in the table and runs free, with the model's own losses."""
    is_open = (result.links.status == LinkStatus.OPEN.value).to_numpy()
    known_links = np.flatnonzero(~np.isnan(flow_lps) & is_open)
    if len(known_links) == 0:
        return []
    engines_lps = result.links.flow_lps.to_numpy()
    if circuit is None:
        losses = LinkLosses(at_time_zero(result.network), graph)
        circuit = circuit_of(losses, Reach(known_links, supplied=np.ones(graph.size, dtype=bool)))
        flow_lps = flow_lps[known_links]
        engines_lps = engines_lps[known_links]
    loss, slope = circuit.loss(np.nan_to_num(flow_lps) * LITRE)
    net_loss = loss - circuit.drive
    engines_loss, _ = circuit.loss(engines_lps * LITRE)
    engines_net_loss = engines_loss - circuit.drive

    display = result.network.display()
    notices = []
    for path in _all_loops(circuit):
        links, signs = np.array(path).T
        if np.isnan(flow_lps[links]).any():
            continue
        misclosure = abs(signs @ net_loss[links])
        allowed = min(tolerance_m, _CLOSURE_SHARE * np.abs(loss[links]).sum())
        from_rounding = slope[links].sum() * rounding_lps * LITRE  # dh = sum(dh/dQ) dQ
        left_by_engine = abs(signs @ engines_net_loss[links])  # no table need close better than the answer does
        if misclosure > allowed + from_rounding + left_by_engine + _CLOSURE_FLOOR_M:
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
