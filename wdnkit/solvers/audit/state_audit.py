"""The one audit of a state, whichever solver found it and whichever command asked."""

from __future__ import annotations

import numpy as np

from wdnkit.choices import ValveType
from wdnkit.errors import Notice, SolveError
from wdnkit.network.arrays import array_of
from wdnkit.network.demands import junctions_with_outlets
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.audit.doubts import Doubts
from wdnkit.solvers.audit.outlet_fit import OutletFit
from wdnkit.solvers.audit.status_fit import StatusFit
from wdnkit.solvers.audit.supply import Supply
from wdnkit.solvers.audit.tolerances import FLOW_LPS, FLOW_SHARE, HEAD_M, HEAD_SHARE, TRICKLE_LPS
from wdnkit.solvers.link_settings import LinkSettings
from wdnkit.solvers.result import CLOSED, State


class Audit:
    """Set up once for a network, and then quick enough for every step of a run and every trial of a sweep.

    `over_time` is for an extended run, whose tanks are not at the levels in the network's table.
    """

    def __init__(self, network: Network, graph: Graph, *, over_time: bool = False) -> None:
        self._network = network
        self._graph = graph
        self._junctions = slice(graph.junction_count)
        self._has_outlet = junctions_with_outlets(network, graph)
        self._may_suck = (array_of(network.junctions, "emitter") > 0) & network.options.emitter_backflow
        self._breakers = graph.valves.start + np.flatnonzero(array_of(network.valves, "type") == ValveType.PBV.value)
        self._flows_by_gravity = network.pumps.empty and not len(self._breakers) and not self._may_suck.any()
        self._supply = Supply(network, graph)
        self._status_fit = StatusFit(network, graph, over_time=over_time)
        self._outlet_fit = OutletFit(network, graph)
        self._doubts = Doubts(network, graph, self._breakers)

    def check(self, state: State, wanted_lps: np.ndarray, settings: LinkSettings, *, slack_lps: float = 0.0) -> None:
        """Raises a SolveError that names the cause, unless the state is believable.

        `wanted_lps` is each junction's full demand. `slack_lps` is how far the flows are known to be from settled.
        The checks run from cause to symptom, so that the first to fail is the one worth naming.
        """
        allowed_lps = FLOW_LPS + slack_lps
        self._supply.check(state, wanted_lps, settings)
        self._status_fit.check(state, settings, allowed_lps)
        self._only_pumps_add_head(state, slack_lps)
        self._flows_add_up(state, allowed_lps)
        self._demands_are_as_asked(state, wanted_lps, allowed_lps)
        self._outlet_fit.check(state, wanted_lps, allowed_lps)
        if self._flows_by_gravity:
            self._no_head_is_above_the_sources(state, wanted_lps)

    def doubts(self, state: State, wanted_lps: np.ndarray, settings: LinkSettings) -> list[Notice]:
        """What is believable in a state that has passed, yet not to be relied on without a look."""
        return self._doubts.about(state, wanted_lps, settings)

    def _only_pumps_add_head(self, state: State, slack_lps: float) -> None:
        graph = self._graph
        start_m = state.head_m[graph.start]
        gain_m = (state.head_m[graph.end] - start_m) * np.sign(state.flow_lps)
        gain_m[graph.pumps] = 0.0
        gains_head = gain_m > HEAD_M
        if not np.count_nonzero(gains_head):
            return
        gains_head &= gain_m > HEAD_SHARE * np.abs(start_m)
        gains_head &= np.abs(state.flow_lps) > TRICKLE_LPS + slack_lps
        if gains_head.any() and not self._keeps_reversed_breakers(state, gains_head):
            link = int(np.where(gains_head, gain_m, 0.0).argmax())
            raise SolveError(self._adds_head(link, gain_m[link]))

    def _no_head_is_above_the_sources(self, state: State, wanted_lps: np.ndarray) -> None:
        """Along a pipe of next to no bore, a flow too small to judge can gain any head."""
        highest_source_m = state.head_m[self._graph.junction_count :].max()
        is_above = state.head_m > highest_source_m + HEAD_M
        if np.count_nonzero(is_above) and not (wanted_lps < 0).any():
            raise SolveError(
                f"junction {self._graph.node_ids[is_above.argmax()]} would have a higher head than any source, with no "
                "pump to lift the water. Look for pipes that are far too small, and run wdnkit check."
            )

    def _keeps_reversed_breakers(self, state: State, gains_head: np.ndarray) -> bool:
        """EPANET defines a pressure breaker by its ends, not its flow, and models use that to force a drop in a loop.

        as_modelled keeps that, with a warning. One that is a zone's only supply is simply drawn backwards.
        """
        links = np.flatnonzero(gains_head)
        if self._network.options.rules_act_at_once or not np.isin(links, self._breakers).all():
            return False
        has_other_supply = self._graph.reaches_source((state.status != CLOSED) & ~gains_head)
        return bool(has_other_supply[self._graph.start[links]].all())

    def _adds_head(self, link: int, gain_m: float) -> str:
        label = self._graph.link_ids[link]
        gain = self._network.display().text(gain_m, "length")
        if label not in self._network.valves.index:
            return f"water would gain {gain} of head along pipe {label}. Look for extreme values with wdnkit check."
        valve = self._network.valves.loc[label]
        fault = f"valve {label} would add {gain} of head, and only a pump can."
        if valve.type == ValveType.PBV and valve.setting > 0:
            return (
                f"{fault} Water flows through it from {valve['to']} to {valve['from']}, but a pressure breaker always "
                f"makes {valve['to']} the lower. Swap its ends, or put a check valve in line with it."
            )
        return f"{fault} Check its setting or its curve."

    def _flows_add_up(self, state: State, allowed_lps: float) -> None:
        gap_lps = np.abs(self._graph.arriving(state.flow_lps) - state.demand_lps)[self._junctions]
        if np.count_nonzero(gap_lps <= allowed_lps) == len(gap_lps):
            return
        if not gap_lps.max() <= allowed_lps + _relative_slack_lps(state):
            junction = int(gap_lps.argmax())
            gap = self._network.display().text(gap_lps[junction], "flow")
            raise SolveError(
                f"the flows at junction {self._graph.node_ids[junction]} miss its demand by {gap}. "
                f"{self._why_unbalanced(junction)}"
            )

    def _why_unbalanced(self, junction: int) -> str:
        graph = self._graph
        is_at_junction = (graph.start == junction) | (graph.end == junction)
        valves = graph.link_ids[graph.valves][is_at_junction[graph.valves]]
        if len(valves):
            return (
                f"Valve {valves[0]} cannot both hold its setting and pass the demand. Check the setting, or use "
                "pressure-driven demand."
            )
        return "Look for pipes that are far too small, and run wdnkit check."

    def _demands_are_as_asked(self, state: State, wanted_lps: np.ndarray, allowed_lps: float) -> None:
        """A junction draws what was asked less what is unserved, and more only by an outlet, which never supplies."""
        extra_lps = (state.demand_lps + state.unserved_lps)[self._junctions] - wanted_lps
        if not np.count_nonzero(np.abs(extra_lps) > allowed_lps):
            return
        is_off = np.abs(extra_lps) > allowed_lps + _relative_slack_lps(state)
        is_cut_off_inflow = np.isnan(state.head_m[self._junctions]) & (wanted_lps < 0)
        is_explained = np.where(extra_lps > 0, self._has_outlet | is_cut_off_inflow, self._may_suck)
        is_wrong = is_off & ~is_explained
        if is_wrong.any():
            junction = int(is_wrong.argmax())
            drawn = self._network.display().text(state.demand_lps[junction], "flow")
            asked = self._network.display().text(wanted_lps[junction], "flow")
            raise SolveError(
                f"junction {self._graph.node_ids[junction]} would draw {drawn} where {asked} is asked. "
                "The solver has not settled there: try another engine, and run wdnkit check."
            )


def _relative_slack_lps(state: State) -> float:
    return FLOW_SHARE * float(np.abs(state.flow_lps).max(initial=0))
