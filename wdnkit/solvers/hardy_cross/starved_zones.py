"""Finds the valve that leaves a zone short of its demand, so that the network has no steady state."""

from __future__ import annotations

import numpy as np

from wdnkit.errors import ShortSupply, listing
from wdnkit.solvers.audit.supply import starved_by_sustaining_valve
from wdnkit.solvers.hardy_cross.circuit_state import Answer
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.statuses import Mode

_OVERDRAWN = 1e-5  # m3/s past a flow setting: far more than a valve gives under any real head
_ABOVE_SETTING_M = 1e-3  # a sustaining valve with less than this to spare is rightly closed


def shortage(losses: LinkLosses, answer: Answer) -> ShortSupply | None:
    return _behind_flow_control_valve(losses, answer) or _behind_sustaining_valve(losses, answer)


def _behind_flow_control_valve(losses: LinkLosses, answer: Answer) -> ShortSupply | None:
    overdrawn = (answer.mode == Mode.AT_HIGH) & (answer.flow > losses.high + _OVERDRAWN) & (losses.high > 0)
    valves = losses.graph.link_ids[overdrawn[: losses.link_count]]
    if not len(valves):
        return None
    return ShortSupply(
        f"the junctions beyond valve {listing(valves)} have no other supply, and draw more "
        "than its flow setting. Raise the setting, or use pressure-driven demand."
    )


def _behind_sustaining_valve(losses: LinkLosses, answer: Answer) -> ShortSupply | None:
    """Such a valve has been shut to hold its setting. Once shut it has pressure to spare, so it would open again."""
    graph = losses.graph
    limits = losses.limits
    may_flow = ~losses.shut[: losses.link_count]
    sustains = (limits.side[: losses.link_count] < 0) & may_flow
    shuts_off_zone = sustains & answer.supplied[graph.start] & ~answer.supplied[graph.end]
    if not shuts_off_zone.any():
        return None
    zone = graph.components(may_flow & ~answer.supplied[graph.start] & ~answer.supplied[graph.end])
    zone_demand = np.bincount(zone, losses.demand)
    for link in np.flatnonzero(shuts_off_zone).tolist():
        would_open = answer.head[graph.start[link]] > limits.head[link] + _ABOVE_SETTING_M
        if would_open and zone_demand[zone[graph.end[link]]] > 0:
            label = graph.link_ids[link]
            setting = losses.network.display().text(losses.network.valves.setting[label], "pressure")
            return ShortSupply(starved_by_sustaining_valve(label, setting))
    return None
