"""Balances one moment on an open project, and reads it only if it can be trusted."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wdnkit.errors import Notice, ShortSupply, SolveError, listing
from wdnkit.network.graph import Graph, Reach
from wdnkit.network.model import Network
from wdnkit.solvers.epanet import project as codes
from wdnkit.solvers.epanet.library import load
from wdnkit.solvers.epanet.prepare import Prepared
from wdnkit.solvers.result import ACTIVE, CLOSED, NOTHING_LPS, OPEN, State

ACCURACY = 1e-4
_SETTLED_LPS = 1e-3
_ROUND_OFF_LPS = 0.05
_BRIEF_TRIALS = 16
_STATUS = np.array([CLOSED, CLOSED, CLOSED, OPEN, ACTIVE, OPEN, OPEN, OPEN], dtype=np.int8)
_STALLED, _STALLED_LPS = 8, 0.01
_DOUBTS = {
    _STALLED: ("pump_stalled", "The engine has stalled the constant-power pump {}, where a real one may run."),
    codes.NO_HEAD: ("pump_no_head", "Pump {} is off because it cannot deliver the head."),
    codes.PAST_CURVE: ("pump_past_curve", "Pump {} runs past the end of its curve."),
    codes.SHORT_OF_FLOW: ("valve_short", "Valve {} is wide open and cannot deliver its flow setting."),
    codes.SHORT_OF_PRESSURE: ("valve_short", "Valve {} is wide open and cannot hold its pressure setting."),
}
_IS_DOUBTFUL = np.isin(np.arange(_STALLED + 1), list(_DOUBTS))


class Attempt(NamedTuple):
    accuracy: float
    damped: bool = False
    frozen: bool = False  # finishes with link statuses held still
    brief: bool = False
    noisy: bool = False  # round-off kept it from the accuracy, but nothing moves


class Session:
    """`accuracy` replaces the usual target, which is 1e-4 or the file's tighter value."""

    def __init__(self, network: Network, engine: str = "epanet", accuracy: float | None = None) -> None:
        self.network, self.engine, self.graph = network, engine, Graph(network)
        graph = self.graph
        self.prepared = Prepared(network, graph, load(engine))
        self.project = self.prepared.project
        self.method = self.project.library.name + (" from WNTR" if engine == "wntr" else "")
        tank = np.arange(graph.size) >= graph.size - len(network.tanks)
        self.switchable = tank[graph.start] | tank[graph.end] | graph.link_ids.isin(network.controlled_links)
        self.switchable |= (network.link_column("status") == "closed") | network.link_column(
            "check_valve", True
        ).astype(bool)
        self._reach = Reach(graph, self.switchable)
        self._switching = np.flatnonzero(self.switchable)
        self._engine_switching = self.prepared.link_index[self._switching].tolist()
        self._flow_valves = (graph.valves.start + np.flatnonzero(network.valves.type == "FCV")).tolist()
        self._powered = np.flatnonzero(network.pumps.curve == "")
        powered = (self._powered + graph.pumps.start).tolist()
        self._powered_links = dict(zip(powered, self.prepared.link_index[powered].tolist()))
        self._trials = min(max(network.options.trials, 200), 1000)
        self._tuning = {
            code: self.project.number("getoption", code)
            for code in (codes.CHECK_FREQUENCY, codes.MOST_CHECKS, codes.DAMPING)
        }
        self.attempts = _attempts(accuracy or min(max(network.options.accuracy, 1e-5), ACCURACY))
        self._attempt: Attempt | None = None
        self._silenced: dict[int, tuple[list[float], float]] = {}
        self.states = np.full(len(graph.link_ids), codes.OPEN, dtype=np.int8)
        self.states_key = b"unread"  # changes when the states do
        self.cut_off = self._unreached = self.prepared.dead
        self.iterations = 0

    def close(self) -> None:
        self.project.close()

    def _use(self, attempt: Attempt) -> None:
        if attempt != self._attempt:
            self._attempt = attempt
            damping = {codes.CHECK_FREQUENCY: 10, codes.MOST_CHECKS: 100, codes.DAMPING: 0.01}
            options = (damping if attempt.damped else self._tuning) | {codes.EXTRA_TRIALS: 50 * attempt.frozen}
            for code, value in (
                options | {codes.ACCURACY: attempt.accuracy, codes.TRIALS: self._trials_of(attempt)}
            ).items():
                self.project.set_option(code, value)

    def _trials_of(self, attempt: Attempt) -> int:
        return _BRIEF_TRIALS if attempt.brief else self._trials

    def _run(self, attempt: Attempt) -> bool:
        self._use(attempt)
        solved = self.project.run()
        iterations = int(self.project.number("getstatistic", codes.ITERATIONS))
        self.iterations += iterations
        balanced = self.project.number("getstatistic", codes.RELATIVE_ERROR) <= attempt.accuracy
        return solved and balanced and iterations <= self._trials_of(attempt) + 50 * attempt.frozen

    def _climb(self, restart: Callable[[], None] | None, warm: bool) -> Attempt:
        for number, attempt in enumerate(self.attempts):
            if restart and (number or not warm):
                restart()
            if self._run(attempt):
                return attempt
            if attempt.accuracy == self.attempts[0].accuracy and not attempt.damped and self._only_round_off(attempt):
                return attempt._replace(noisy=True)
        raise SolveError(
            f"{self.method} cannot balance the network, even at an accuracy of {self.attempts[-1].accuracy:g}. Look "
            "for valves, pumps or controls that work against each other, and run wdnkit check."
        )

    def _only_round_off(self, attempt: Attempt) -> bool:
        """Where little flows, the relative error never falls. The state is steady if more runs leave it alone."""
        head = self.project.nodes(codes.HEAD)
        self._use(attempt._replace(brief=True))
        for _ in range(4):
            if not self._largest_change_lps() < _ROUND_OFF_LPS or not self.project.run():
                return False
            head, before = self.project.nodes(codes.HEAD), head
            if np.abs(head - before).max() * self.prepared.length < 1e-3:
                return self._largest_change_lps() < _ROUND_OFF_LPS
        return False

    def _largest_change_lps(self) -> float:
        return self.project.number("getstatistic", codes.LARGEST_FLOW_CHANGE) * self.prepared.flow

    def balance(self, restart: Callable[[], None] | None, *, warm: bool = False) -> Attempt:
        """Solves the moment, without the demands of nodes that turn out to be cut off. Sets `cut_off` and `states`."""
        self.iterations = 0
        for node, (demands, emitter) in self._silenced.items():
            self.project.set_base_demands(node, demands)
            if emitter:
                self.project.set("node", node, codes.EMITTER, emitter)
        self._silenced = {}
        self.cut_off = self.prepared.dead
        while True:
            try:
                attempt = self._climb(restart, warm)
            except SolveError:
                # A demand behind a closed link is a common reason not to balance.
                if self._silence_cut_off():
                    continue
                raise
            if not self._silence_cut_off():
                return attempt

    def _read_states(self) -> None:
        if len(self._switching) * 40 > len(self.states) and self.project.library.has_bulk_reads:
            now = self.prepared.links(codes.STATE)[self._switching]
        else:
            now = self.project.some("link", self._engine_switching, codes.STATE)
        if (key := now.tobytes()) != self.states_key:
            self.states[self._switching], self.states_key = now, key
            self._unreached = self._reach.cut_off(self.states > codes.SHUT)

    def unreached(self) -> np.ndarray:
        return self._unreached

    def _silence_cut_off(self) -> bool:
        self._read_states()
        new = self.unreached() & ~self.cut_off
        if not new.any():
            return False
        self.cut_off = self.cut_off | new
        before = len(self._silenced)
        nodes = np.flatnonzero(new).tolist()
        for node in nodes + [self.prepared.outlets[node] for node in nodes if node in self.prepared.outlets]:
            demands, emitter = (
                self.project.base_demands(node),
                self.project.number("getnodevalue", node + 1, codes.EMITTER),
            )
            if any(demands) or emitter:
                self._silenced[node] = (demands, emitter)
                self.project.set_base_demands(node, [0.0] * len(demands))
                self.project.set("node", node, codes.EMITTER, 0.0)
        return len(self._silenced) > before

    def polish(self, attempt: Attempt) -> bool:
        """The engine's accuracy is over all flows together, so a few more steps settle the small ones.

        False if that unsettled the state instead.
        """
        before, last = self.states.copy(), np.inf
        for _ in range(0 if attempt.frozen or attempt.noisy else 12):
            change = self._largest_change_lps()
            if not _SETTLED_LPS < change < last:
                break
            last = change
            if not self._run(attempt):
                return False
        self._read_states()
        return bool((before == self.states).all() or not (self.unreached() & ~self.cut_off).any())

    def heads_m(self) -> np.ndarray:
        head = self.prepared.nodes(codes.HEAD) * self.prepared.length
        if not np.isfinite(head.sum()):
            raise SolveError(
                f"{self.method} gave heads that are not numbers. Look for extreme values with wdnkit check."
            )
        head[self.cut_off] = np.nan
        return head

    def flows_lps(self) -> np.ndarray:
        flow = self.prepared.links(codes.FLOW) * self.prepared.flow
        if self.cut_off.any():
            flow[self.cut_off[self.graph.start] | self.cut_off[self.graph.end]] = 0.0
        return flow

    def refuse_starved_zones(self) -> None:
        """EPANET forces any demand through a flow control valve, at a head of minus millions."""
        for link in (link for link in self._flow_valves if self.states[link] == codes.ACTIVE):
            index = [int(self.prepared.link_index[link])]
            flow, setting = (
                self.project.some("link", index, code)[0] * self.prepared.flow for code in (codes.FLOW, codes.SETTING)
            )
            if flow > setting + 0.01:
                show = self.network.display()
                raise ShortSupply(
                    f"valve {self.graph.link_ids[link]} passes at most {show.text(setting, 'flow')}, but the junctions "
                    f"beyond it have no other supply and draw {show.text(flow, 'flow')}. Raise its setting, or use "
                    "pressure-driven demand."
                )

    def unserved_lps(self, wanted_lps: np.ndarray) -> np.ndarray:
        unserved = np.zeros(self.graph.size)
        if self.network.options.pressure_driven:
            unserved = self.prepared.nodes(codes.DEMAND_DEFICIT) * self.prepared.flow
        junctions = slice(self.graph.junction_count)
        unserved[junctions] = np.where(self.cut_off[junctions], wanted_lps, unserved[junctions])
        return np.where(unserved > NOTHING_LPS * ~self.cut_off, unserved, 0.0)

    def state(self, attempt: Attempt, wanted_lps: np.ndarray) -> State:
        self.refuse_starved_zones()
        graph, flow = self.graph, self.flows_lps()
        demand = np.where(self.cut_off, 0.0, self.prepared.demands_lps())
        arriving = graph.arriving(flow)
        gap = np.abs(arriving - demand)[: graph.junction_count]
        if gap.max(initial=0) > 0.1 + 10 * attempt.accuracy * np.abs(flow).max():
            raise SolveError(
                f"the flows from {self.method} do not add up at junction {graph.node_ids[gap.argmax()]}. "
                "A valve near it "
                "cannot both hold its setting and pass the demand. Check the settings, or use pressure-driven demand."
            )
        status = _STATUS[self.states]
        notices = self.attempt_notices(attempt) + self.link_notices(self.doubtful_states(flow))
        return State(self.heads_m(), demand, self.unserved_lps(wanted_lps), flow, status, self.iterations, notices)

    def attempt_notices(self, attempt: Attempt) -> list[Notice]:
        notices = []
        if attempt.accuracy > self.attempts[0].accuracy:
            message = f"The engine could not balance to {self.attempts[0].accuracy:g}, and did to {attempt.accuracy:g}."
            notices.append(Notice("looser_accuracy", "warning" if attempt.accuracy > 1e-3 else "info", message))
        if attempt.noisy:
            message = f"Round-off kept the engine from an accuracy of {attempt.accuracy:g}. Heads are steady to 1 mm"
            notices.append(Notice("looser_accuracy", "info", f"{message} and flows to {_ROUND_OFF_LPS} L/s."))
        if attempt.damped:
            notices.append(Notice("damped", "info", "The engine balanced only once its steps were damped."))
        if attempt.frozen:
            message = "A pump, valve or check valve kept switching, so the engine finished with statuses held still."
            notices.append(Notice("unstable", "warning", message))
        return notices

    def doubtful_states(self, flow_lps: np.ndarray) -> np.ndarray:
        """The states of pumps and valves that deserve a notice, and OPEN for the others."""
        states = self.states[self.graph.pipe_count :].copy()
        powered = self._powered
        states[powered[(states[powered] != codes.SHUT) & (flow_lps[self.graph.pumps][powered] < _STALLED_LPS)]] = (
            _STALLED
        )
        return np.where(_IS_DOUBTFUL[states], states, codes.OPEN)

    def has_stalled_pump(self) -> bool:
        running = (link for link in self._powered_links if self.states[link] != codes.SHUT)
        flows = (self.project.number("getlinkvalue", self._powered_links[link] + 1, codes.FLOW) for link in running)
        return any(flow * self.prepared.flow < _STALLED_LPS for flow in flows)

    def link_notices(self, states: np.ndarray) -> list[Notice]:
        notices = []
        for state, (code, message) in _DOUBTS.items():
            if len(labels := self.graph.link_ids[self.graph.pipe_count :][states == state]):
                notices.append(Notice(code, "warning", message.format(listing(labels)), labels[0]))
        return notices


def _attempts(target: float) -> list[Attempt]:
    attempts = [Attempt(target), Attempt(target, damped=True)]
    for accuracy in (1e-4, 1e-3):
        if accuracy > target:
            attempts += [Attempt(accuracy), Attempt(accuracy, damped=True)]
    loosest = attempts[-1].accuracy
    return [*attempts, Attempt(max(loosest, 1e-2), damped=True), Attempt(loosest, frozen=True)]
