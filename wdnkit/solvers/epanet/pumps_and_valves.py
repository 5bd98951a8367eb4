"""Pumps and valves that cannot do what is asked of them: a notice for most, and a refusal where no answer exists."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.choices import ValveType
from wdnkit.errors import Notice, ShortSupply, listing
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.link_states import LinkStates
from wdnkit.solvers.epanet.prepare import Prepared
from wdnkit.solvers.epanet.toolkit_codes import LinkState, LinkValue

# A constant-power pump that the engine leaves on, with next to no flow. The toolkit has no state for it.
_STALLED = LinkState.SHORT_OF_PRESSURE + 1
# Flows below these two are the engine's round-off. Both are tuned heuristics.
_STALLED_LPS = 0.01
_OVER_SETTING_LPS = 0.01


class _Doubt(NamedTuple):
    code: str
    message: str  # with a place for the links' labels


_DOUBT_OF_STATE = {
    _STALLED: _Doubt("pump_stalled", "The engine has stalled the constant-power pump {}, where a real one may run."),
    LinkState.NO_HEAD: _Doubt("pump_no_head", "Pump {} is off because it cannot deliver the head."),
    LinkState.PAST_CURVE: _Doubt("pump_past_curve", "Pump {} runs past the end of its curve."),
    LinkState.SHORT_OF_FLOW: _Doubt("valve_short", "Valve {} is wide open and cannot deliver its flow setting."),
    LinkState.SHORT_OF_PRESSURE: _Doubt("valve_short", "Valve {} is wide open and cannot hold its pressure setting."),
}
_IS_DOUBTFUL = np.array([state in _DOUBT_OF_STATE for state in range(_STALLED + 1)])


class PumpsAndValves:
    """Judges the engine's last run, by the link states as last read."""

    def __init__(self, network: Network, graph: Graph, prepared: Prepared, link_states: LinkStates) -> None:
        self._network = network
        self._graph = graph
        self._prepared = prepared
        self._link_states = link_states
        flow_valves = graph.valves.start + np.flatnonzero(network.valves.type == ValveType.FCV.value)
        self._flow_valves: list[int] = flow_valves.tolist()
        power_pumps = graph.pumps.start + np.flatnonzero(network.pumps.curve == "")
        self._power_pumps: list[int] = power_pumps.tolist()
        self._engine_index = {link: int(prepared.link_index[link]) for link in self._flow_valves + self._power_pumps}

    def _read_lps(self, link: int, code: LinkValue) -> float:
        return self._prepared.project.link(self._engine_index[link], code) * self._prepared.lps_per_unit

    def refuse_starved_zones(self) -> None:
        """EPANET forces any demand through a flow control valve, at a head of minus millions."""
        for valve in self._flow_valves:
            if self._link_states.codes[valve] != LinkState.ACTIVE:
                continue
            flow_lps = self._read_lps(valve, LinkValue.FLOW)
            setting_lps = self._read_lps(valve, LinkValue.SETTING)
            if flow_lps > setting_lps + _OVER_SETTING_LPS:
                display = self._network.display()
                raise ShortSupply(
                    f"valve {self._graph.link_ids[valve]} passes at most {display.text(setting_lps, 'flow')}, but the "
                    f"junctions beyond it have no other supply and draw {display.text(flow_lps, 'flow')}. Raise its "
                    "setting, or use pressure-driven demand."
                )

    def has_stalled_pump(self) -> bool:
        for pump in self._power_pumps:
            is_on = self._link_states.codes[pump] != LinkState.SHUT
            if is_on and self._read_lps(pump, LinkValue.FLOW) < _STALLED_LPS:
                return True
        return False

    def doubtful_states(self, flow_lps: np.ndarray) -> np.ndarray:
        """For each pump and then each valve, its state if that deserves a notice, and otherwise OPEN."""
        states = self._link_states.codes.copy()
        pumps = np.array(self._power_pumps, dtype=int)
        is_stalled = (states[pumps] != LinkState.SHUT) & (flow_lps[pumps] < _STALLED_LPS)
        states[pumps[is_stalled]] = _STALLED
        states = states[self._graph.pipe_count :]
        return np.where(_IS_DOUBTFUL[states], states, LinkState.OPEN)

    def notices(self, doubtful_states: np.ndarray) -> list[Notice]:
        all_labels = self._graph.link_ids[self._graph.pipe_count :]
        notices = []
        for state, doubt in _DOUBT_OF_STATE.items():
            labels = all_labels[doubtful_states == state]
            if len(labels):
                message = doubt.message.format(listing(labels))
                notices.append(Notice(doubt.code, "warning", message, element=labels[0]))
        return notices
