"""Notices about pumps and valves that cannot do what is asked of them."""

from __future__ import annotations

import numpy as np

from wdnkit.errors import Notice, listing
from wdnkit.network.graph import Graph
from wdnkit.solvers.epanet.toolkit_codes import LinkState

_STALLED = "The constant-power pump {} is on, but has nowhere to send its water, so the head that it gives is unknown."
_DOUBTS = (
    (LinkState.NO_HEAD, "pump_no_head", "Pump {} is off because it cannot deliver the head."),
    (LinkState.SHORT_OF_FLOW, "valve_short", "Valve {} is wide open and cannot deliver its flow setting."),
    (LinkState.SHORT_OF_PRESSURE, "valve_short", "Valve {} is wide open and cannot hold its pressure setting."),
)


def link_notices(graph: Graph, link_states: np.ndarray, stalled_pumps: np.ndarray) -> list[Notice]:
    notices = []
    if len(stalled_pumps):
        labels = graph.link_ids[stalled_pumps]
        notices.append(Notice("pump_stalled", "warning", _STALLED.format(listing(labels)), labels[0]))
    states = link_states[graph.pipe_count :].tolist()
    for state, code, message in _DOUBTS:
        if state not in states:
            continue
        links = np.setdiff1d(np.flatnonzero(link_states == state), stalled_pumps)
        if len(links):
            labels = graph.link_ids[links]
            notices.append(Notice(code, "warning", message.format(listing(labels)), labels[0]))
    return notices
