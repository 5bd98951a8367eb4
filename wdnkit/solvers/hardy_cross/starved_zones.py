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
    valves = starving_valves(losses, answer)
    if not valves:
        return None
    label = losses.graph.link_ids[valves[0]]
    setting = losses.network.display().text(losses.network.valves.setting[label], "pressure")
    return ShortSupply(starved_by_sustaining_valve(label, setting))


def starving_valves(losses: LinkLosses, answer: Answer) -> list[int]:
    """The sustaining valves that were shut on a demand to hold their setting, and then have pressure to spare."""
    graph = losses.graph
    shuts_off_zone = _sustaining(losses) & answer.supplied[graph.start] & ~answer.supplied[graph.end]
    if not shuts_off_zone.any():
        return []
    zone = graph.components(_within_cut_off_parts(losses, answer))
    has_demand = np.bincount(zone, losses.demand)[zone] > 0
    would_open = answer.head[graph.start] > losses.limits.head[: losses.link_count] + _ABOVE_SETTING_M
    return np.flatnonzero(shuts_off_zone & would_open & has_demand[graph.end]).tolist()


def links_of_zone_beyond(valve: int, losses: LinkLosses, answer: Answer) -> np.ndarray:
    """Marks those that join the cut-off zone beyond a sustaining valve to the rest, as far as the next such valve."""
    graph = losses.graph
    zone = graph.components(_within_cut_off_parts(losses, answer) & ~_sustaining(losses))
    inside = zone == zone[graph.end[valve]]
    wet = inside | answer.supplied
    touches_zone = inside[graph.start] | inside[graph.end]
    return touches_zone & wet[graph.start] & wet[graph.end] & ~losses.shut[: losses.link_count]


def _sustaining(losses: LinkLosses) -> np.ndarray:
    return ((losses.limits.side < 0) & ~losses.shut)[: losses.link_count]


def _within_cut_off_parts(losses: LinkLosses, answer: Answer) -> np.ndarray:
    graph = losses.graph
    return ~losses.shut[: losses.link_count] & ~answer.supplied[graph.start] & ~answer.supplied[graph.end]
