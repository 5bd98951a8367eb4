"""Balances one moment on an open project, and reads it only if it can be trusted."""

from __future__ import annotations

import numpy as np

from wdnkit.choices import Engine
from wdnkit.errors import SolveError
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.attempts import Attempt, Balancer
from wdnkit.solvers.epanet.cut_off import CutOffNodes
from wdnkit.solvers.epanet.library import load
from wdnkit.solvers.epanet.link_states import LinkStates
from wdnkit.solvers.epanet.prepare import Prepared
from wdnkit.solvers.epanet.pumps_and_valves import PumpsAndValves
from wdnkit.solvers.epanet.toolkit_codes import LinkValue, NodeValue
from wdnkit.solvers.result import NOTHING_LPS, State

# The flows at a junction may miss its demand by this much, plus this many times what the accuracy allows of the
# largest flow. Both are tuned heuristics, wide enough to pass every state that has merely been rounded.
_CONTINUITY_LPS = 0.1
_CONTINUITY_MARGIN = 10


class Session(Balancer):
    """A network open in the engine: a `Balancer` that also knows which nodes are cut off, and reads the answer."""

    def __init__(self, network: Network, engine: Engine = Engine.EPANET, accuracy: float | None = None) -> None:
        self.network = network
        self.engine = engine
        self.graph = Graph(network)
        library = load(engine)
        prepared = Prepared(network, self.graph, library)
        method = f"{library.name} from WNTR" if engine == Engine.WNTR else library.name
        super().__init__(prepared, method=method, options=network.options, accuracy=accuracy)
        self.link_states = LinkStates(network, self.graph, prepared)
        self.cut_off_nodes = CutOffNodes(prepared)
        self.pumps_and_valves = PumpsAndValves(network, self.graph, prepared, self.link_states)

    def close(self) -> None:
        self.project.close()

    @property
    def states(self) -> np.ndarray:
        """Each link's `LinkState`."""
        return self.link_states.codes

    @property
    def cut_off(self) -> np.ndarray:
        """Which nodes have no open path to a source."""
        return self.cut_off_nodes.mask

    def has_stalled_pump(self) -> bool:
        return self.pumps_and_valves.has_stalled_pump()

    # Solving

    def balance(self, *, from_start: bool, warm: bool = False) -> Attempt:
        """Solves the moment, without the demands of nodes that turn out to be cut off. Sets `cut_off` and `states`."""
        self.iterations = 0
        self.cut_off_nodes.reconnect()
        while True:
            try:
                attempt = self.climb_ladder(from_start=from_start, warm=warm)
            except SolveError:
                # A demand behind a closed link is a common reason not to balance.
                if self._suspend_cut_off_demand():
                    continue
                raise
            if not self._suspend_cut_off_demand():
                return attempt

    def _suspend_cut_off_demand(self) -> bool:
        """True if the last run had any."""
        self.link_states.read()
        return self.cut_off_nodes.add(self.link_states.unreached())

    def polish(self, attempt: Attempt) -> bool:
        """Settles the small flows of a balanced moment. False if that unbalanced it, or cut off more nodes."""
        states_before = self.states.copy()
        if not self.settle_small_flows(attempt):
            return False
        self.link_states.read()
        if np.array_equal(states_before, self.states):
            return True
        newly_cut_off = self.link_states.unreached() & ~self.cut_off
        return not newly_cut_off.any()

    # Reading the answer

    def heads_m(self) -> np.ndarray:
        """NaN at a node that is cut off."""
        head_m = self.prepared.nodes(NodeValue.HEAD) * self.prepared.metres_per_unit
        if not np.isfinite(head_m.sum()):
            raise SolveError(
                f"{self.method} gave heads that are not numbers. Look for extreme values with wdnkit check."
            )
        head_m[self.cut_off] = np.nan
        return head_m

    def flows_lps(self) -> np.ndarray:
        flow_lps = self.prepared.links(LinkValue.FLOW) * self.prepared.lps_per_unit
        cut_off = self.cut_off
        if cut_off.any():
            flow_lps[cut_off[self.graph.start] | cut_off[self.graph.end]] = 0.0
        return flow_lps

    def unserved_lps(self, wanted_lps: np.ndarray) -> np.ndarray:
        """For each node, all that it wants if it is cut off, and otherwise what low pressure denies it."""
        if self.network.options.pressure_driven:
            unserved_lps = self.prepared.nodes(NodeValue.DEMAND_DEFICIT) * self.prepared.lps_per_unit
        else:
            unserved_lps = np.zeros(self.graph.size)
        junctions = slice(self.graph.junction_count)
        unserved_lps[junctions] = np.where(self.cut_off[junctions], wanted_lps, unserved_lps[junctions])
        # The engine's deficits carry round-off. The demand of a cut-off node is exact, however small.
        round_off_lps = np.where(self.cut_off, 0.0, NOTHING_LPS)
        return np.where(unserved_lps > round_off_lps, unserved_lps, 0.0)

    def state(self, attempt: Attempt, wanted_lps: np.ndarray) -> State:
        """The whole of the moment that `attempt` balanced. `wanted_lps` is each junction's full demand."""
        self.pumps_and_valves.refuse_starved_zones()
        flow_lps = self.flows_lps()
        demand_lps = np.where(self.cut_off, 0.0, self.prepared.demands_lps())
        self._refuse_broken_continuity(flow_lps, demand_lps, attempt.accuracy)
        doubtful_states = self.pumps_and_valves.doubtful_states(flow_lps)
        return State(
            head_m=self.heads_m(),
            demand_lps=demand_lps,
            unserved_lps=self.unserved_lps(wanted_lps),
            flow_lps=flow_lps,
            status=self.link_states.statuses(),
            iterations=self.iterations,
            notices=self.attempt_notices(attempt) + self.pumps_and_valves.notices(doubtful_states),
        )

    def _refuse_broken_continuity(self, flow_lps: np.ndarray, demand_lps: np.ndarray, accuracy: float) -> None:
        graph = self.graph
        gap_lps = np.abs(graph.arriving(flow_lps) - demand_lps)[: graph.junction_count]
        allowed_lps = _CONTINUITY_LPS + _CONTINUITY_MARGIN * accuracy * np.abs(flow_lps).max()
        if gap_lps.max(initial=0) > allowed_lps:
            worst = graph.node_ids[gap_lps.argmax()]
            raise SolveError(
                f"the flows from {self.method} do not add up at junction {worst}. A valve near it cannot both hold "
                "its setting and pass the demand. Check the settings, or use pressure-driven demand."
            )
