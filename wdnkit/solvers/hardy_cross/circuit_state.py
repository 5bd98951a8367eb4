"""Turns a solved circuit into the state of the whole network, in table units."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.choices import LinkStatus, ValveType
from wdnkit.errors import Notice, listing
from wdnkit.network.arrays import array_of, is_among
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.statuses import Mode
from wdnkit.solvers.result import ACTIVE, CLOSED, NOTHING_LPS, OPEN, State
from wdnkit.units import LITRE

# These have a setting that changes their loss, but no flow or head to hold.
_THROTTLING_VALVES = (ValveType.TCV.value, ValveType.PBV.value, ValveType.PCV.value)


class Answer(NamedTuple):
    """In base SI. `flow` and `mode` cover every link and outlet; `head` and `supplied` cover every node."""

    flow: np.ndarray
    mode: np.ndarray
    head: np.ndarray
    supplied: np.ndarray


def closed_links(losses: LinkLosses, mode: np.ndarray) -> np.ndarray:
    """The links that are held at no flow."""
    closed = (mode == Mode.AT_LOW) | ((mode == Mode.AT_HIGH) & (losses.high == 0))
    return closed[: losses.link_count]


def state_of(losses: LinkLosses, answer: Answer, iterations: int) -> State:
    graph = losses.graph
    closed = closed_links(losses, answer.mode)
    idle = closed | ~answer.supplied[graph.start]
    flow_lps = np.where(idle, 0.0, answer.flow[: losses.link_count]) / LITRE
    outlet_flow = np.clip(answer.flow, losses.low, losses.high)[losses.link_count :]
    return State(
        head_m=np.where(answer.supplied, answer.head[: graph.size], np.nan),
        demand_lps=_demand_lps(losses, answer.supplied, outlet_flow, flow_lps),
        unserved_lps=_unserved_lps(losses, answer.supplied, outlet_flow),
        flow_lps=flow_lps,
        status=_status_codes(losses, answer, closed),
        iterations=iterations,
        notices=_pump_notices(losses, answer.supplied, closed),
    )


def _status_codes(losses: LinkLosses, answer: Answer, closed: np.ndarray) -> np.ndarray:
    graph = losses.graph
    valves = losses.network.valves
    links = slice(losses.link_count)
    active = np.isin(answer.mode[links], (Mode.HOLDING, Mode.AT_HIGH))
    throttling = is_among(array_of(valves, "type"), _THROTTLING_VALVES)
    active[graph.valves] |= throttling & (array_of(valves, "status") == LinkStatus.ACTIVE.value)

    status = np.where(active, ACTIVE, OPEN)
    status[closed] = CLOSED
    # Links inside a cut-off part carry nothing, but are not closed for that.
    cut_off = ~answer.supplied[graph.start] & ~answer.supplied[graph.end]
    status[cut_off & ~losses.shut[links]] = OPEN
    return status


def _demand_lps(losses: LinkLosses, supplied: np.ndarray, outlet_flow: np.ndarray, flow_lps: np.ndarray) -> np.ndarray:
    """What each junction draws, its outlets included, and what flows into each tank and reservoir."""
    graph = losses.graph
    drawn = losses.demand + np.bincount(losses.outlet_node, outlet_flow, graph.size)
    demand_lps = np.where(supplied, drawn, 0.0) / LITRE
    sources = slice(graph.junction_count, None)
    demand_lps[sources] = graph.arriving(flow_lps)[sources]
    return demand_lps


def _unserved_lps(losses: LinkLosses, supplied: np.ndarray, outlet_flow: np.ndarray) -> np.ndarray:
    """A cut-off junction lacks all its demand; any other lacks the pressure-driven demand that is not delivered."""
    graph = losses.graph
    demand_outlets = slice(losses.demand_outlet_count)
    delivered = np.bincount(losses.outlet_node[demand_outlets], outlet_flow[demand_outlets], graph.size)
    unserved = np.where(supplied, -delivered, losses.demand)
    unserved[: graph.junction_count] += losses.pressure_driven_demand
    round_off = np.where(supplied, NOTHING_LPS * LITRE, 0.0)
    return np.where(unserved > round_off, unserved / LITRE, 0.0)


def _pump_notices(losses: LinkLosses, supplied: np.ndarray, closed: np.ndarray) -> list[Notice]:
    """About pumps that are switched on and have water to draw, yet carry none."""
    graph = losses.graph
    closed_by_heads = closed & ~losses.shut[: losses.link_count] & supplied[graph.start]
    labels = losses.network.pumps.index[closed_by_heads[graph.pumps]]
    if len(labels) == 0:
        return []
    message = f"Pump {listing(labels)} is off: it cannot deliver the head, or has nowhere to send the water."
    return [Notice("pump_no_head", "warning", message, labels[0])]
