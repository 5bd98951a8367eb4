"""Holds any solver's answer against the network's own equations, to say which of two answers is at fault."""

from __future__ import annotations

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.errors import listing
from wdnkit.network.actions import after_actions, at_time_zero, pressure_actions
from wdnkit.network.graph import Graph
from wdnkit.solvers.hardy_cross.circuit import Limits, LossAndSlope
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.statuses import Mode, Statuses
from wdnkit.solvers.result import Result
from wdnkit.units import LITRE

# Tuned so that an answer of the engine's usual accuracy passes, and one that fails the cross-check does not.
_HEAD_TOLERANCE_M = 0.02
_LOSS_SHARE = 1e-3  # the head across a link may be off by this share of its loss as well
_FLOW_BLUR = 1e-6  # m3/s: and by the head that this much more flow would lose
_CONTINUITY_TOLERANCE_LPS = 0.05
_STATUS_SLACK = 1000  # widens the solver's own margins to 0.01 m and 0.1 L/s
_STALLED_FLOW = 0.01 * LITRE

_MOST_NAMED = 3  # so that all the faults fit in one sentence


def faults(result: Result) -> list[str]:
    """What makes a result no valid state of its network. Empty if it is one."""
    graph = Graph(result.network)
    head = result.nodes.head_m.to_numpy()
    flow = result.links.flow_lps.to_numpy() * LITRE
    network = at_time_zero(result.network)
    losses = LinkLosses(after_actions(network, pressure_actions(network, head)), graph)
    limits = losses.limits.of(np.arange(losses.link_count))
    may_flow = ~losses.shut[: losses.link_count]

    loss, slope = _losses_of_links(losses, flow)
    throttle = head[graph.start] - head[graph.end] - loss
    stalled = limits.powered & may_flow & (flow < _STALLED_FLOW) & ~np.isnan(head[graph.start])

    statuses = Statuses(limits)
    statuses.mode = _reported_modes(result.links.status.to_numpy(), limits)
    wanted = statuses.wanted(flow, throttle, head, slack=_STATUS_SLACK)
    wrong_status = may_flow & ~stalled & (wanted != statuses.mode)

    allowed_throttle = _HEAD_TOLERANCE_M + _LOSS_SHARE * np.abs(loss) + slope * _FLOW_BLUR
    off_curve = (statuses.mode == Mode.FREE) & (np.abs(throttle) > allowed_throttle) & ~stalled

    imbalance_lps = graph.arriving(flow) / LITRE - result.nodes.demand_lps.to_numpy()
    unbalanced = np.abs(imbalance_lps) > _CONTINUITY_TOLERANCE_LPS

    labels_by_fault = {
        "the constant-power pump {} is stalled, a state that only a dead end allows": graph.link_ids[stalled],
        "the status of {} does not fit the heads around it": graph.link_ids[wrong_status],
        "pump {} does not give the head that its power and flow imply": graph.link_ids[off_curve & limits.powered],
        "the head across {} does not fit its flow": graph.link_ids[off_curve & ~limits.powered],
        "the flows do not add up at {}": graph.node_ids[unbalanced],
    }
    return [fault.format(listing(labels, _MOST_NAMED)) for fault, labels in labels_by_fault.items() if len(labels)]


def _losses_of_links(losses: LinkLosses, flow: np.ndarray) -> LossAndSlope:
    """A result has no flows for the outlets, so they are left out."""
    loss, slope = losses.loss(np.r_[flow, np.zeros(len(losses.outlet_node))])
    return loss[: losses.link_count], slope[: losses.link_count]


def _reported_modes(status: np.ndarray, limits: Limits) -> np.ndarray:
    closed = status == LinkStatus.CLOSED.value
    active = status == LinkStatus.ACTIVE.value
    mode = np.full(len(status), Mode.FREE)
    mode[closed] = Mode.AT_LOW
    mode[closed & (limits.high == 0)] = Mode.AT_HIGH
    mode[active & np.isfinite(limits.high)] = Mode.AT_HIGH
    mode[active & (limits.side != 0)] = Mode.HOLDING
    return mode
