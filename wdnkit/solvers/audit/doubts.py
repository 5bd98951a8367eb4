"""What a believable state may still rest on that the user should know of."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wdnkit.errors import Notice, listing
from wdnkit.hydraulics.pumps import curve_range
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.audit.tolerances import HEAD_M, TRICKLE_LPS
from wdnkit.solvers.link_settings import LinkSettings
from wdnkit.solvers.result import State

OFF_CURVE_SHARE = 1e-3  # a pump at the very end of its curve is on it


def past_curve_notice(pumps: Sequence[str]) -> Notice:
    return Notice("pump_past_curve", "warning", f"Pump {listing(pumps)} runs past the end of its curve.", pumps[0])


class Doubts:
    def __init__(self, network: Network, graph: Graph, pressure_breakers: np.ndarray) -> None:
        self._network = network
        self._graph = graph
        self._breakers = pressure_breakers
        self._emitters = np.zeros(0, dtype=int)
        if network.options.emitter_backflow:
            self._emitters = np.flatnonzero(network.junctions.emitter > 0)
        has_curve = (network.pumps.curve != "").to_numpy()
        self._pumps = graph.pumps.start + np.flatnonzero(has_curve)
        ranges_lps = [curve_range(network.curves[curve].points) for curve in network.pumps.curve[has_curve]]
        self._least_lps, self._most_lps = np.array(ranges_lps).reshape(-1, 2).T

    def about(self, state: State, wanted_lps: np.ndarray, settings: LinkSettings) -> list[Notice]:
        notices = []
        if len(self._pumps):
            notices += self._pumps_off_their_curves(state, settings)
        if len(self._emitters):
            notices += self._emitters_that_supply(state, wanted_lps)
        if len(self._breakers):
            notices += self._breakers_that_add_head(state)
        if np.count_nonzero(wanted_lps < 0):
            notices += self._inflows_cut_off(state, wanted_lps)
        return notices

    def _pumps_off_their_curves(self, state: State, settings: LinkSettings) -> list[Notice]:
        flow_lps = state.flow_lps[self._pumps]
        speed = settings.setting[self._pumps]
        is_running = flow_lps > TRICKLE_LPS
        is_past = is_running & (flow_lps > self._most_lps * speed * (1 + OFF_CURVE_SHARE))
        is_left = is_running & (flow_lps < self._least_lps * speed * (1 - OFF_CURVE_SHARE))
        notices = []
        if np.count_nonzero(is_past):
            notices.append(past_curve_notice(self._graph.link_ids[self._pumps[is_past]]))
        if np.count_nonzero(is_left):
            labels = self._graph.link_ids[self._pumps[is_left]]
            message = f"Pump {listing(labels)} runs left of its curve, and is taken to give its first point's head."
            notices.append(Notice("pump_left_of_curve", "warning", message, labels[0]))
        return notices

    def _emitters_that_supply(self, state: State, wanted_lps: np.ndarray) -> list[Notice]:
        emitters = self._emitters
        sucked_lps = wanted_lps[emitters] - state.unserved_lps[emitters] - state.demand_lps[emitters]
        sucks = sucked_lps > TRICKLE_LPS
        if not sucks.any():
            return []
        labels = self._graph.node_ids[emitters[sucks]]
        flow = self._network.display().text(sucked_lps[sucks].sum(), "flow")
        message = (
            f"Under negative pressure the emitter at {listing(labels)} supplies {flow}, as EPANET lets it. No real "
            "outlet does, so the pressures are too high. Every scenario but as_modelled stops it."
        )
        return [Notice("emitter_backflow", "warning", message, labels[0])]

    def _breakers_that_add_head(self, state: State) -> list[Notice]:
        graph = self._graph
        valves = self._breakers
        drop_m = state.head_m[graph.start[valves]] - state.head_m[graph.end[valves]]
        is_reversed = (state.flow_lps[valves] < -TRICKLE_LPS) & (drop_m > HEAD_M)
        if not is_reversed.any():
            return []
        labels = graph.link_ids[valves[is_reversed]]
        gain = self._network.display().text(drop_m[is_reversed].max(), "length")
        message = (
            f"Water flows backwards through the pressure breaker {listing(labels)}, so EPANET has it add {gain} of "
            "head, as only a pump can. No scenario but as_modelled has an answer until its ends are swapped."
        )
        return [Notice("valve_adds_head", "warning", message, labels[0])]

    def _inflows_cut_off(self, state: State, wanted_lps: np.ndarray) -> list[Notice]:
        is_shut_in = np.isnan(state.head_m[: len(wanted_lps)]) & (wanted_lps < 0)
        if not is_shut_in.any():
            return []
        labels = self._graph.node_ids[: len(wanted_lps)][is_shut_in]
        flow = self._network.display().text(-wanted_lps[is_shut_in].sum(), "flow")
        message = f"The inflow of {flow} at {listing(labels)} has nowhere to go, and is taken to stop."
        return [Notice("inflow_cut_off", "warning", message, labels[0])]
