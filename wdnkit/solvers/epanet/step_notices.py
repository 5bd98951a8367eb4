"""The notices that the steps of an extended run raise, each once, with the time at which it first came.

Wording a notice takes longer than a small network takes to solve, so only what is new at a step is asked about.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdnkit.choices import ValveType
from wdnkit.errors import Notice, NoticeSeverity
from wdnkit.solvers.audit.tolerances import TRICKLE_LPS
from wdnkit.solvers.epanet.attempts import Attempt
from wdnkit.solvers.epanet.open_network import Moment
from wdnkit.solvers.epanet.pumps_and_valves import link_notices
from wdnkit.solvers.epanet.session import Session
from wdnkit.solvers.epanet.toolkit_codes import LinkState
from wdnkit.units import clock

_STALLED = max(LinkState.SHORT_OF_FLOW, LinkState.SHORT_OF_PRESSURE) + 1  # counted as one more state of a link


class _Topic(NamedTuple):
    """Two notices that share all of this say the same thing."""

    code: str
    severity: NoticeSeverity
    element: str | None


class StepNotices:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._graph = session.graph
        network = session.network
        self._first_notices: dict[_Topic, Notice] = {}
        self._attempts: set[Attempt] = set()
        self._last_link_key = b""
        self._has_been_in_state = np.zeros((len(self._graph.link_ids), _STALLED + 1), dtype=bool)
        has_breakers = (network.valves.type == ValveType.PBV.value).any()
        self._may_always_be_in_doubt = bool(has_breakers or network.junctions.emitter.any())
        # The range of each pump's flow at full speed, over the steps so far.
        self._least_lps = [np.inf] * len(network.pumps)
        self._most_lps = [0.0] * len(network.pumps)

    def add(self, time_s: int, moment: Moment) -> None:
        notices = [*self._about_balancing(moment), *self._about_links(moment), *self._about_pump_curves(moment)]
        if self._may_always_be_in_doubt or self._session.cut_off.any():
            notices += self._doubts(moment, running=[])
        for notice in notices:
            topic = _Topic(notice.code, notice.severity, notice.element)
            if topic not in self._first_notices:
                message = f"{notice.message.removesuffix('.')}, first at {clock(time_s)}."
                self._first_notices[topic] = replace(notice, message=message)

    def notices(self) -> list[Notice]:
        return list(self._first_notices.values())

    def _about_balancing(self, moment: Moment) -> list[Notice]:
        notices = [moment.restart_notice] if moment.restart_notice else []
        if moment.attempt not in self._attempts:
            self._attempts.add(moment.attempt)
            notices += self._session.attempt_notices(moment.attempt)
        return notices

    def _about_links(self, moment: Moment) -> list[Notice]:
        """Those that are in a state for the first time."""
        session = self._session
        stalled = session.restarts.stalled_pumps(moment.state, moment.settings)
        key = session.link_states.key + stalled.tobytes()
        if key == self._last_link_key:
            return []
        self._last_link_key = key
        states = session.states.copy()
        states[stalled] = _STALLED
        links = np.arange(len(states))
        is_new = ~self._has_been_in_state[links, states]
        if not is_new.any():
            return []
        self._has_been_in_state[links, states] = True
        return link_notices(self._graph, np.where(is_new, states, LinkState.OPEN), stalled[is_new[stalled]])

    def _about_pump_curves(self, moment: Moment) -> list[Notice]:
        """A pump can newly leave its curve only at a flow that it has not had before. Each gets its own notice."""
        pumps = self._graph.pumps
        flows_lps = moment.state.flow_lps[pumps].tolist()
        speeds = moment.settings.setting[pumps].tolist()
        at_new_flows = []
        for pump, (flow_lps, speed) in enumerate(zip(flows_lps, speeds)):
            if flow_lps <= TRICKLE_LPS or not speed > 0:
                continue
            at_full_speed_lps = flow_lps / speed
            if not self._least_lps[pump] <= at_full_speed_lps <= self._most_lps[pump]:
                self._least_lps[pump] = min(self._least_lps[pump], at_full_speed_lps)
                self._most_lps[pump] = max(self._most_lps[pump], at_full_speed_lps)
                at_new_flows.append(pumps.start + pump)
        if not at_new_flows:
            return []
        notices = self._doubts(moment, running=at_new_flows)
        if not notices or len(at_new_flows) == 1:
            return notices
        return [notice for pump in at_new_flows for notice in self._doubts(moment, running=[pump])]

    def _doubts(self, moment: Moment, running: list[int]) -> list[Notice]:
        """The audit's doubts, about no pumps but these."""
        flow_lps = moment.state.flow_lps.copy()
        flow_lps[self._graph.pumps] = 0.0
        flow_lps[running] = moment.state.flow_lps[running]
        state = replace(moment.state, flow_lps=flow_lps)
        return self._session.audit.doubts(state, self._session.wanted_lps, moment.settings)
