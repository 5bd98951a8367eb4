"""Holds any solver's answer against the network's own equations, to say which of two answers is at fault."""

from __future__ import annotations

import numpy as np

from wdnkit.errors import listing
from wdnkit.network.graph import Graph
from wdnkit.solvers.hardy_cross.boundary import acted, at_time_zero, pressure_actions
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.statuses import AT_HIGH, AT_LOW, FREE, HOLDING, Statuses
from wdnkit.solvers.result import Result
from wdnkit.units import LITRE

_HEAD_M, _FLOW_LPS = 0.02, 0.05


def faults(result: Result) -> list[str]:
    """What makes a result no valid state of its network. Empty if it is one."""
    graph, head = Graph(result.network), result.nodes.head_m.to_numpy()
    network = at_time_zero(result.network)
    elements = LinkLosses(acted(network, pressure_actions(network, head)), graph)
    limits, flow = elements.limits.of(np.arange(elements.link_count)), result.links.flow_lps.to_numpy() * LITRE
    loss, slope = (part[: len(flow)] for part in elements.loss(np.r_[flow, np.zeros(len(elements.outlet_node))]))
    throttle, status = head[graph.start] - head[graph.end] - loss, result.links.status.to_numpy()
    statuses = Statuses(limits.low, limits.high, limits.side)
    closed, active = status == "closed", status == "active"
    state = statuses.state = np.select(
        [closed & (limits.high == 0), closed, active & (limits.side != 0), active & np.isfinite(limits.high)],
        [AT_HIGH, AT_LOW, HOLDING, AT_HIGH],
        FREE,
    )
    wanted = statuses.wanted(flow, throttle, limits.side * np.nan_to_num(head[limits.node] - limits.head), slack=1000)
    live = ~elements.shut[: len(flow)]
    stalled = limits.powered & live & (flow < 0.01 * LITRE) & ~np.isnan(head[graph.start])
    off_curve = (state == FREE) & (np.abs(throttle) > _HEAD_M + 1e-3 * np.abs(loss) + slope * 1e-6) & ~stalled
    arriving = graph.arriving(flow)
    unbalanced = np.abs(arriving / LITRE - result.nodes.demand_lps.to_numpy()) > _FLOW_LPS
    found = (
        (graph.link_ids[stalled], "the constant-power pump {} is stalled, a state that only a dead end allows"),
        (graph.link_ids[live & ~stalled & (wanted != state)], "the status of {} does not fit the heads around it"),
        (graph.link_ids[off_curve & limits.powered], "pump {} does not give the head that its power and flow imply"),
        (graph.link_ids[off_curve & ~limits.powered], "the head across {} does not fit its flow"),
        (graph.node_ids[unbalanced], "the flows do not add up at {}"),
    )
    return [text.format(listing(labels, 3)) for labels, text in found if len(labels)]
