"""Holds any solver's answer against the network's own equations, to say which of two answers is at fault."""

from __future__ import annotations

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.errors import listing
from wdnkit.network.actions import after_actions, pressure_actions
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.audit.tolerances import TRICKLE_LPS
from wdnkit.solvers.hardy_cross.circuit import Limits
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.hardy_cross.statuses import BOUNDLESS_M, Mode, Statuses
from wdnkit.solvers.result import Result
from wdnkit.units import LITRE

# Tuned so that an answer of the engine's usual accuracy passes, and one that fails the cross-check does not.
_HEAD_TOLERANCE_M = 0.02
_LOSS_SHARE = 1e-3  # the head across a link may be off by this share of its loss as well
_FLOW_BLUR = 1e-6  # m3/s: and by the head that this much more flow would lose
_FLOW_TOLERANCE = 0.05 * LITRE
_FLOW_SHARE = 1e-3  # of a junction's demand: the engine's factors between flow units have five digits
_STATUS_SLACK = 1000  # widens the solver's own margins to 0.01 m and 0.1 L/s
_ARITHMETIC_SHARE = 1e-9  # of a head: a smaller difference between two absurd heads is lost in the arithmetic

_MOST_NAMED = 3  # so that all the faults fit in one sentence


class EquationCheck:
    """One answer. `network` is at time zero, with its links as the controls and rules leave them. Base SI.

    `loss` is what each link would lose at its flow, and `drop` is the head across it. `stalled` marks the
    constant-power pumps that are on but idle.
    """

    def __init__(self, result: Result, network: Network, graph: Graph) -> None:
        self._graph = graph
        self._head = result.nodes.head_m.to_numpy()
        self._demand = result.nodes.demand_lps.to_numpy() * LITRE
        self._unserved = result.nodes.unserved_lps.to_numpy() * LITRE
        self._flow = result.links.flow_lps.to_numpy() * LITRE
        self._closed = (result.links.status == LinkStatus.CLOSED.value).to_numpy()

        losses = LinkLosses(after_actions(network, pressure_actions(network, self._head)), graph)
        links = np.arange(losses.link_count)
        self._losses = losses
        self._limits = losses.limits.of(links)
        self._shut = losses.shut[links]
        self.loss = self._loss_at(self._flow)
        self.drop = self._head[graph.start] - self._head[graph.end]
        self.mode = _reported_modes(result.links.status.to_numpy(), self._limits)
        self._flowing = np.abs(self._flow) > TRICKLE_LPS * LITRE
        self.stalled = self._limits.powered & ~self._shut & ~self._flowing

    def faults(self, may_stall: np.ndarray) -> list[str]:
        """What makes it no valid state, if anything. `may_stall` marks pumps with nowhere to send their water."""
        links = self._graph.link_ids
        nodes = self._graph.node_ids
        off_curve = self._off_curve()
        powered = self._limits.powered
        labels_by_fault = {
            "the source {} is not at its own head": nodes[self._wrong_source_heads()],
            "the constant-power pump {} is stalled, though it can run": links[self.stalled & ~may_stall],
            "the status of {} does not fit the heads and flows around it": links[self._wrong_statuses()],
            "valve {} does not hold its setting": links[self._missed_settings()],
            "pump {} does not give the head that its power and flow imply": links[off_curve & powered],
            "the head across {} does not fit its flow": links[off_curve & ~powered],
            "the flows do not add up at {}": nodes[self._unbalanced()],
            "junction {} does not draw what its demand and pressure call for": nodes[self._wrong_demands()],
        }
        return [fault.format(listing(labels, _MOST_NAMED)) for fault, labels in labels_by_fault.items() if len(labels)]

    def _loss_at(self, flow: np.ndarray) -> np.ndarray:
        """A result has no flows for the outlets, so they are left out."""
        loss, _ = self._losses.loss(np.r_[flow, np.zeros(len(self._losses.outlet_node))])
        return loss[: len(flow)]

    def _wrong_source_heads(self) -> np.ndarray:
        network = self._losses.network
        own_head = np.r_[network.reservoirs.head_m, network.tanks.elevation_m + network.tanks.level_m]
        is_right = np.abs(self._head[self._graph.junction_count :] - own_head) <= _HEAD_TOLERANCE_M
        return self._graph.junction_count + np.flatnonzero(~is_right)

    def _throttle(self, head: np.ndarray) -> np.ndarray:
        """The head across each link beyond its own loss, less what arithmetic accounts for."""
        start_head = head[self._graph.start]
        throttle = start_head - head[self._graph.end] - self.loss
        return np.where(np.abs(throttle) <= _ARITHMETIC_SHARE * np.abs(start_head), 0.0, throttle)

    def _off_curve(self) -> np.ndarray:
        blur = np.abs(self._loss_at(self._flow + _FLOW_BLUR) - self._loss_at(self._flow - _FLOW_BLUR)) / 2
        allowed = _HEAD_TOLERANCE_M + _LOSS_SHARE * np.abs(self.loss) + blur
        throttle = self._throttle(self._head)
        misfits = np.where(np.isnan(throttle), self._flowing, np.abs(throttle) > allowed)
        return (self.mode == Mode.FREE) & misfits & ~self.stalled

    def _wrong_statuses(self) -> np.ndarray:
        head = self._heads_with_cut_off_zones_drained()
        is_dry = np.isnan(self._head[self._graph.start]) & np.isnan(self._head[self._graph.end])
        throttle = np.where(is_dry, np.nan, self._throttle(head))
        statuses = Statuses(self._limits)
        statuses.mode = self.mode
        wanted = statuses.wanted(self._flow, np.minimum(throttle, BOUNDLESS_M), head, slack=_STATUS_SLACK)
        would_change = (wanted != self.mode) & ~self._shut & ~self.stalled & ~is_dry
        may_flow_back = self._closed & ~self._shut & (self._limits.low < 0)
        would_flow_back = may_flow_back & (throttle < -_HEAD_TOLERANCE_M)
        flows_while_closed = (self._closed | self._shut) & (np.abs(self._flow) > _FLOW_TOLERANCE)
        return would_change | would_flow_back | flows_while_closed

    def _heads_with_cut_off_zones_drained(self) -> np.ndarray:
        """A zone that is cut off falls to the head at which it draws nothing, so any link that could feed it would."""
        losses = self._losses
        graph = self._graph
        is_cut_off = np.isnan(self._head)
        zone = graph.components(~self._closed)
        zone_head = np.full(graph.size, np.nan)
        np.fmin.at(zone_head, zone[losses.outlet_node], losses.outlets.threshold_head)
        zone_head[np.bincount(zone, losses.demand, graph.size) > 0] = -BOUNDLESS_M
        return np.where(is_cut_off, zone_head[zone], self._head)

    def _missed_settings(self) -> np.ndarray:
        misses_head = np.abs(self._limits.excess_head(self._head)) > _HEAD_TOLERANCE_M
        misses_flow = np.abs(self._flow - self._limits.high) > _FLOW_TOLERANCE + _FLOW_SHARE * np.abs(self._flow)
        has_water = ~np.isnan(self._head[self._graph.start])
        return has_water & (((self.mode == Mode.HOLDING) & misses_head) | ((self.mode == Mode.AT_HIGH) & misses_flow))

    def _unbalanced(self) -> np.ndarray:
        return ~(np.abs(self._graph.arriving(self._flow) - self._demand) <= _FLOW_TOLERANCE)

    def _wrong_demands(self) -> np.ndarray:
        """What a junction draws and lacks must both fit some head within the tolerance of its own."""
        junctions = slice(self._graph.junction_count)
        least_drawn, most_unserved = self._drawn_and_unserved(self._head - _HEAD_TOLERANCE_M)
        most_drawn, least_unserved = self._drawn_and_unserved(self._head + _HEAD_TOLERANCE_M)
        drawn = self._demand[junctions]
        unserved = self._unserved[junctions]
        allowed = _FLOW_TOLERANCE + _FLOW_SHARE * (np.abs(drawn) + unserved)
        drawn_fits = np.abs(drawn - np.clip(drawn, least_drawn, most_drawn)) <= allowed
        unserved_fits = np.abs(unserved - np.clip(unserved, least_unserved, most_unserved)) <= allowed
        return np.flatnonzero(~(drawn_fits & unserved_fits))

    def _drawn_and_unserved(self, head: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At each junction, by the laws of its outlets."""
        losses = self._losses
        size = self._graph.junction_count
        is_cut_off = np.isnan(head[:size])
        outlet_flow = np.nan_to_num(losses.outlets.flow(head))
        demands = slice(losses.demand_outlet_count)
        drawn = losses.demand[:size] + np.bincount(losses.outlet_node, outlet_flow, size)
        shortfall = losses.pressure_driven_demand - np.bincount(losses.outlet_node[demands], outlet_flow[demands], size)
        whole_demand = np.maximum(losses.demand[:size] + losses.pressure_driven_demand, 0.0)
        return np.where(is_cut_off, 0.0, drawn), np.where(is_cut_off, whole_demand, shortfall)


def _reported_modes(status: np.ndarray, limits: Limits) -> np.ndarray:
    closed = status == LinkStatus.CLOSED.value
    active = status == LinkStatus.ACTIVE.value
    mode = np.full(len(status), Mode.FREE)
    mode[closed] = Mode.AT_LOW
    mode[closed & (limits.high == 0)] = Mode.AT_HIGH
    mode[active & np.isfinite(limits.high) & (limits.high > 0)] = Mode.AT_HIGH
    mode[active & (limits.side != 0)] = Mode.HOLDING
    return mode
