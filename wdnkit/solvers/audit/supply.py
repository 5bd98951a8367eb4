"""Whether the water that a state needs can get in, and the water that it is given can get out."""

from __future__ import annotations

import numpy as np

from wdnkit.choices import ValveType
from wdnkit.errors import ShortSupply, SolveError, listing
from wdnkit.network.arrays import array_of, is_among
from wdnkit.network.demands import junctions_with_outlets
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.schema import REGULATING_VALVES
from wdnkit.solvers.audit.tolerances import HEAD_M, TRICKLE_LPS
from wdnkit.solvers.link_settings import LinkSettings
from wdnkit.solvers.result import ACTIVE, CLOSED, State

# EPANET forces what a valve cannot pass through a pinhole beside it: 1,000 m of head for each 0.001 L/s.
_FORCING_DROP_M = 1.0
_FORCING_PRESSURE_M = 1000.0


class Supply:
    def __init__(self, network: Network, graph: Graph) -> None:
        self._network = network
        self._graph = graph
        self._has_outlet = junctions_with_outlets(network, graph)
        is_regulator = is_among(array_of(network.valves, "type"), REGULATING_VALVES)
        self._regulators = graph.valves.start + np.flatnonzero(is_regulator)
        self._types = array_of(network.valves, "type", object)[is_regulator]
        self._upstream = graph.start[self._regulators]
        self._downstream = graph.end[self._regulators]
        self._suction_head_m = network.elevations_m[self._downstream] - HEAD_M
        self._bursting_head_m = network.elevations_m[self._upstream] + _FORCING_PRESSURE_M

    def check(self, state: State, wanted_lps: np.ndarray, settings: LinkSettings) -> None:
        if len(self._regulators):
            self._no_valve_is_forced(state, settings)
        if np.count_nonzero(wanted_lps < 0):
            self._inflows_can_leave(state, wanted_lps)

    def _no_valve_is_forced(self, state: State, settings: LinkSettings) -> None:
        """A regulating valve fixes its own flow, so the zone on one side can be left short, or with too much."""
        upstream_m = state.head_m[self._upstream]
        downstream_m = state.head_m[self._downstream]
        sucks = downstream_m < self._suction_head_m
        bursts = upstream_m > self._bursting_head_m
        if not np.count_nonzero(sucks | bursts):
            return
        throttles = (state.status[self._regulators] == ACTIVE) & (upstream_m - downstream_m > _FORCING_DROP_M)
        sucks &= throttles
        bursts &= throttles
        if not np.count_nonzero(sucks | bursts):
            return
        has_head = self._nodes_with_a_head_of_their_own(state)
        starved = np.flatnonzero(sucks & ~has_head[self._downstream])
        if len(starved):
            raise ShortSupply(self._starves(starved[0], state, settings))
        flooded = np.flatnonzero(bursts & ~has_head[self._upstream])
        if len(flooded):
            valve = self._graph.link_ids[self._regulators[flooded[0]]]
            raise SolveError(
                f"more water flows in above valve {valve} than the valve lets through, and it has nowhere else to go. "
                "Lower the inflow, or change the valve's setting."
            )

    def _nodes_with_a_head_of_their_own(self, state: State) -> np.ndarray:
        """Those joined to a source, or to a node that a valve holds, by links whose flow follows from the heads."""
        graph = self._graph
        is_active = state.status[self._regulators] == ACTIVE
        follows_heads = state.status != CLOSED
        follows_heads[self._regulators[is_active]] = False
        is_fixed = np.arange(graph.size) >= graph.junction_count
        is_fixed[self._downstream[is_active & (self._types == ValveType.PRV.value)]] = True
        is_fixed[self._upstream[is_active & (self._types == ValveType.PSV.value)]] = True
        zone = graph.components(follows_heads)
        return np.isin(zone, zone[is_fixed])

    def _starves(self, regulator: int, state: State, settings: LinkSettings) -> str:
        link = self._regulators[regulator]
        label = self._graph.link_ids[link]
        display = self._network.display()
        if self._types[regulator] == ValveType.FCV.value:
            return (
                f"valve {label} passes at most {display.text(settings.setting[link], 'flow')}, but the junctions "
                f"beyond it have no other supply and draw {display.text(state.flow_lps[link], 'flow')}. Raise its "
                "setting, or use pressure-driven demand."
            )
        return starved_by_sustaining_valve(label, display.text(settings.setting[link], "pressure"))

    def _inflows_can_leave(self, state: State, wanted_lps: np.ndarray) -> None:
        """Customers who are cut off with a larger inflow are not short of water: the trouble is what is left over."""
        graph = self._graph
        is_cut_off = np.isnan(state.head_m[: graph.junction_count])
        is_inflow = is_cut_off & (wanted_lps < 0)
        if not is_inflow.any():
            return
        zone = graph.components(state.status != CLOSED)
        for number in np.unique(zone[: graph.junction_count][is_inflow]).tolist():
            inside = zone[: graph.junction_count] == number
            left_over_lps = -float(wanted_lps[inside].sum())
            inflows = graph.node_ids[: graph.junction_count][inside & is_inflow]
            if left_over_lps > TRICKLE_LPS and self._has_outlet[inside].any():
                raise SolveError(
                    f"the inflow at {listing(inflows)} can leave only by emitters or leaks, and no tank or reservoir "
                    "fixes the head there. Model the source as a reservoir and a pump."
                )
            if left_over_lps > TRICKLE_LPS and (wanted_lps[inside] > 0).any():
                raise SolveError(
                    f"{self._network.display().text(left_over_lps, 'flow')} of the inflow at {listing(inflows)} has "
                    f"nowhere to go{self._what_shuts_in(zone == number, state)}. Lower the inflow, let a tank "
                    "overflow, or model the source as a reservoir and a pump."
                )

    def _what_shuts_in(self, inside: np.ndarray, state: State) -> str:
        graph = self._graph
        boundary = np.flatnonzero(inside[graph.start] != inside[graph.end])
        if not len(boundary):
            return ""
        tanks = self._network.tanks
        neighbours = graph.node_ids[np.union1d(graph.start[boundary], graph.end[boundary])]
        level_m = state.head_m[graph.size - len(tanks) :] - tanks.elevation_m
        full = tanks.index[tanks.index.isin(neighbours) & (level_m >= tanks.max_level_m - HEAD_M)]
        if len(full):
            return f", as tank {listing(full)} is full"
        return f", as {listing(graph.link_ids[boundary])} is closed"


def starved_by_sustaining_valve(label: str, setting: str) -> str:
    return (
        f"valve {label} cannot both hold {setting} upstream and pass the demand beyond it, which has no other supply. "
        "Lower its setting, or use pressure-driven demand."
    )
