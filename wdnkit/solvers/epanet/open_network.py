"""Balances one moment on an open project, and reads it with the audit's verdict."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.choices import Engine
from wdnkit.errors import Notice, SolveError
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.audit.state_audit import Audit
from wdnkit.solvers.epanet.attempts import Attempt, Balancer
from wdnkit.solvers.epanet.closed_zones import ClosedZones
from wdnkit.solvers.epanet.cut_off import CutOffNodes
from wdnkit.solvers.epanet.demand_schedule import DemandSchedule
from wdnkit.solvers.epanet.library import load
from wdnkit.solvers.epanet.link_orders import LinkOrders
from wdnkit.solvers.epanet.link_states import LinkStates
from wdnkit.solvers.epanet.prepare import Prepared
from wdnkit.solvers.epanet.toolkit_codes import LinkState, LinkValue, NodeValue
from wdnkit.solvers.link_settings import LinkSettings
from wdnkit.solvers.result import NOTHING_LPS, OPEN, State


class Moment(NamedTuple):
    """One balanced moment. If it has a `fault`, it failed the audit, and its numbers are for the controls alone."""

    state: State
    settings: LinkSettings
    attempt: Attempt
    fault: SolveError | None = None
    restart_notice: Notice | None = None


class OpenNetwork(Balancer):
    """A network open in the engine. `time_s` is how far its clock has been moved on."""

    over_time = True

    def __init__(self, network: Network, engine: Engine = Engine.EPANET, accuracy: float | None = None) -> None:
        self.network = network
        self.engine = engine
        self.graph = Graph(network)
        self.time_s = 0
        library = load(engine)
        prepared = Prepared(network, self.graph, library, with_rules=self.over_time)
        method = f"{library.name} from WNTR" if engine == Engine.WNTR else library.name
        super().__init__(prepared, method=method, network=network, accuracy=accuracy)
        self.link_states = LinkStates(network, self.graph, prepared)
        self.link_orders = LinkOrders(network, self.graph, prepared, self.link_states)
        self.cut_off_nodes = CutOffNodes(prepared, self.graph)
        self.audit = Audit(network, self.graph, over_time=self.over_time)
        self._closed_zones = ClosedZones(network, self.graph, prepared.never_supplied)
        self._pumps_at_shut_off: list[int] = []
        self._schedule = DemandSchedule(network)

    def close(self) -> None:
        self.project.close()

    @property
    def states(self) -> np.ndarray:
        """Each link's `LinkState`."""
        if not self._pumps_at_shut_off:
            return self.link_states.codes
        states = self.link_states.codes.copy()
        states[self._pumps_at_shut_off] = LinkState.OPEN
        return states

    @property
    def cut_off(self) -> np.ndarray:
        """Which nodes have no open path to a source."""
        return self.cut_off_nodes.mask

    @property
    def wanted_lps(self) -> np.ndarray:
        """Each junction's full demand."""
        return self._schedule.at(self.time_s)

    # Solving

    def balance(self, *, from_start: bool, warm: bool = False) -> Attempt:
        """Runs the engine, without the demands of nodes that turn out to be cut off. Sets `cut_off` and `states`."""
        self.iterations = 0
        self.cut_off_nodes.reconnect()
        while True:
            try:
                attempt = self.climb_ladder(from_start=from_start, warm=warm)
            except SolveError:
                # A demand behind a closed link is a common reason not to balance.
                if not self._update_cut_off():
                    raise
                continue
            if not self._update_cut_off():
                return attempt
            warm = True  # so that what the controls did on seeing the loss of pressure stays done

    def _update_cut_off(self) -> bool:
        unreached = self._read_unreached()
        return self.cut_off_nodes.update(unreached, self.states > LinkState.SHUT, self.wanted_lps)

    def _read_unreached(self) -> np.ndarray:
        """Catches up with the last run's statuses, and gives the nodes that it leaves without water."""
        self.link_states.read()
        self._pumps_at_shut_off = []
        unreached = self.link_states.unreached()
        return self._closed_zones.without_those_that_feed_themselves(unreached, self.states, self.wanted_lps)

    def _polish(self, attempt: Attempt) -> bool:
        """Settles the small flows of a balanced moment. False if that unbalanced it, or changed what is cut off."""
        if not self.settle_small_flows(attempt):
            return False
        return np.array_equal(self._read_unreached(), self.cut_off)

    def _polished(self, attempt: Attempt) -> Moment:
        try:
            if not self._polish(attempt):
                attempt = self.balance(from_start=False)
        except SolveError as unbalanced:
            return self.read(attempt)._replace(fault=unbalanced)
        return self.read(attempt)

    # Reading the answer

    def read(self, attempt: Attempt, *, slack_lps: float = 0.0) -> Moment:
        """The last run, audited. `slack_lps` is how far its flows are known to be from settled."""
        wanted_lps = self.wanted_lps
        settings = self.link_orders.settings()
        state = self._state(wanted_lps, settings)
        try:
            self.audit.check(state, wanted_lps, settings, slack_lps=slack_lps)
        except SolveError as fault:
            return Moment(state, settings, attempt, fault)
        return Moment(state, settings, attempt)

    def engine_heads_m(self) -> np.ndarray:
        """As the engine's controls see them, at cut-off nodes too."""
        head_m = self.prepared.nodes(NodeValue.HEAD) * self.prepared.metres_per_unit
        if not np.isfinite(head_m.sum()):
            raise SolveError(
                f"{self.method} gave heads that are not numbers. Look for extreme values with wdnkit check."
            )
        return head_m

    def engine_flows_lps(self) -> np.ndarray:
        return self.prepared.links(LinkValue.FLOW) * self.prepared.lps_per_unit

    def _state(self, wanted_lps: np.ndarray, settings: LinkSettings) -> State:
        head_m = self.engine_heads_m()
        flow_lps = self.engine_flows_lps()
        demand_lps = self.prepared.demands_lps()
        unserved_lps = np.zeros(self.graph.size)
        if self.network.options.pressure_driven:
            deficit_lps = self.prepared.nodes(NodeValue.DEMAND_DEFICIT) * self.prepared.lps_per_unit
            unserved_lps = np.where(deficit_lps > NOTHING_LPS, deficit_lps, 0.0)
        status = self.link_states.statuses()
        cut_off = self.cut_off
        if cut_off.any():
            head_m[cut_off] = np.nan
            flow_lps[cut_off[self.graph.start] | cut_off[self.graph.end]] = 0.0
            demand_lps[cut_off] = 0.0
            unserved_lps[cut_off] = np.maximum(wanted_lps, 0.0)[cut_off[: len(wanted_lps)]]
            if running := self._closed_zones.stand_at_shut_off(head_m, self.link_states.codes, wanted_lps, settings):
                self._pumps_at_shut_off = running
                status[running] = OPEN
                self.cut_off_nodes.mask = np.isnan(head_m)
        return State(head_m, demand_lps, unserved_lps, flow_lps, status, self.iterations)
