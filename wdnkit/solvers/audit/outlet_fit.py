"""Whether each emitter and pressure-driven demand draws what its pressure calls for.

A leak or a fire can add to what a junction draws, so only too little is a fault.
"""

from __future__ import annotations

import numpy as np

from wdnkit.errors import SolveError
from wdnkit.network.arrays import array_of
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.audit.tolerances import FLOW_SHARE, HEAD_M
from wdnkit.solvers.result import State


class OutletFit:
    def __init__(self, network: Network, graph: Graph) -> None:
        self._network = network
        self._graph = graph
        self._options = network.options
        self._elevation_m = array_of(network.junctions, "elevation_m")
        self._emitters = np.flatnonzero(array_of(network.junctions, "emitter") > 0)
        self._coefficients = array_of(network.junctions, "emitter")[self._emitters]

    def check(self, state: State, wanted_lps: np.ndarray, allowed_lps: float) -> None:
        if len(self._emitters):
            self._emitters_flow(state, wanted_lps, allowed_lps)
        if self._options.pressure_driven:
            self._demands_are_served(state, wanted_lps, allowed_lps)

    def _emitters_flow(self, state: State, wanted_lps: np.ndarray, allowed_lps: float) -> None:
        emitters = self._emitters
        pressure_m = state.head_m[emitters] - self._elevation_m[emitters] - HEAD_M
        least_lps = self._coefficients * np.maximum(pressure_m, 0.0) ** self._options.emitter_exponent
        drawn_lps = state.demand_lps[emitters] + state.unserved_lps[emitters] - wanted_lps[emitters]
        is_short = (pressure_m > 0) & (drawn_lps < least_lps * (1 - FLOW_SHARE) - allowed_lps)
        if np.count_nonzero(is_short):
            raise self._draws_too_little(int(emitters[is_short.argmax()]), state)

    def _demands_are_served(self, state: State, wanted_lps: np.ndarray, allowed_lps: float) -> None:
        short = np.flatnonzero(state.unserved_lps[: len(wanted_lps)] > allowed_lps)
        if not len(short):
            return
        options = self._options
        above_minimum_m = state.head_m[short] - self._elevation_m[short] - HEAD_M - options.minimum_pressure_m
        range_m = max(options.required_pressure_m - options.minimum_pressure_m, HEAD_M)
        served_share = np.clip(above_minimum_m / range_m, 0.0, 1.0) ** options.pressure_exponent
        most_lps = wanted_lps[short] * (1 + FLOW_SHARE - served_share)
        is_short = state.unserved_lps[short] > most_lps + allowed_lps
        if np.count_nonzero(is_short):
            raise self._draws_too_little(int(short[is_short.argmax()]), state)

    def _draws_too_little(self, junction: int, state: State) -> SolveError:
        pressure = self._network.display().text(state.head_m[junction] - self._elevation_m[junction], "pressure")
        return SolveError(
            f"junction {self._graph.node_ids[junction]} would draw less than it must at a pressure of {pressure}. "
            "The solver has not settled there: try another engine, and run wdnkit check."
        )
