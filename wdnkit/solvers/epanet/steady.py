"""Steady states on one open engine, with small changes between solves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from wdnkit.errors import SolveError
from wdnkit.network.demands import by_junction, row_flows, with_rows
from wdnkit.network.model import Network
from wdnkit.network.schema import make_table
from wdnkit.network.settings import Quality
from wdnkit.solvers.epanet import project as codes
from wdnkit.solvers.epanet.session import Attempt, Session
from wdnkit.solvers.result import Result, State, make_result

_TRICKLE_LPS = 3e-4
_FOLLOWING = Attempt(0.02, brief=True)


class Steady(Session):
    """Time zero of a network. Under pressure-driven demand, `set_fire` works only at the `fire_nodes`."""

    def __init__(
        self, network: Network, engine: str = "epanet", accuracy: float | None = None, fire_nodes: Sequence[str] = ()
    ) -> None:
        flows, is_fire = row_flows(network), network.demands.fire.to_numpy()
        self._ordinary, self._fire = by_junction(network, flows * ~is_fire), by_junction(network, flows * is_fire)
        self._added = np.zeros(len(network.junctions))
        self._out = np.zeros(0, dtype=int)
        super().__init__(self._one_demand_each(network, fire_nodes), engine, accuracy)
        self.network = network
        if not self.wanted_lps.any():  # with nothing flowing, round-off usually has the last word
            self.attempts.insert(0, self.attempts[0]._replace(brief=True))

    def _one_demand_each(self, network: Network, fire_nodes: Sequence[str]) -> Network:
        labels, apart = network.junctions.index, network.options.pressure_driven
        demands = make_table("demands", [{}] * len(labels))
        demands = demands.assign(node=labels.to_numpy(), base_lps=self._ordinary + self._fire * (not apart))
        if apart:
            burning = (self._fire != 0) | labels.isin(fire_nodes)
            demands = with_rows(demands, dict(zip(labels[burning], self._fire[burning])), fire=True)
        return network.replace(
            demands=demands,
            options=replace(network.options, demand_multiplier=1.0, default_pattern=""),
            quality=Quality(),
            quality_sources={},
            rules=(),
        )

    def set_fire(self, junction: int, flow_lps: float) -> None:
        """Draws exactly this much more at a junction."""
        self._added[junction] = flow_lps
        if self.prepared.dead[junction]:
            return
        node = self.prepared.outlets.get(junction, junction)
        total = self._fire[junction] + flow_lps + (self._ordinary[junction] if node == junction else 0.0)
        if node in self._silenced:
            self._silenced[node] = ([total / self.prepared.flow], self._silenced[node][1])
        else:
            self.project.set("node", node, codes.BASE_DEMAND, total / self.prepared.flow)

    def set_pipe(self, pipe: int, diameter_mm: float, roughness: float) -> None:
        size = self.prepared.units.size
        self.project.set("link", pipe, codes.DIAMETER, diameter_mm / size("diameter"))
        darcy = self.network.options.headloss == "D-W"
        self.project.set("link", pipe, codes.ROUGHNESS, roughness / size("roughness" * darcy))

    @contextmanager
    def without(self, pipes: Sequence[int]) -> Iterator[None]:
        """Closes pipes that are open, uncontrolled and not check valves."""
        self._out = np.asarray(pipes, dtype=int)
        for pipe in pipes:
            self.project.set("link", pipe, codes.INITIAL_STATUS, 0)
        try:
            yield
        finally:
            for pipe in pipes:
                self.project.set("link", pipe, codes.INITIAL_STATUS, 1)
            self.states[self._out] = codes.OPEN
            self._out = self._out[:0]

    def unreached(self) -> np.ndarray:
        if not len(self._out):
            return super().unreached()
        self.states[self._out] = codes.SHUT
        return ~self.graph.supplied(self.states > codes.SHUT)

    @property
    def wanted_lps(self) -> np.ndarray:
        return self._ordinary + self._fire + self._added

    def settle(self, *, warm: bool = False) -> Attempt:
        """Balances without reading the whole state. A warm start goes on from the last flows and statuses."""
        attempt = self.balance(self.project.start, warm=warm)
        self.refuse_starved_zones()
        return attempt

    def follow(self, within_lps: float) -> bool:
        """Goes on from the last state until no flow changes by more than this. False if it needs `settle` instead.

        After one local change this is quicker than the engine's test over all flows together, and safer too.
        """
        if self._silenced:
            return False
        self.project.set_option(codes.FLOW_CHANGE, within_lps / self.prepared.flow)
        self.iterations = 0
        balanced = self._run(_FOLLOWING)
        self.project.set_option(codes.FLOW_CHANGE, self.network.options.flow_change_lps / self.prepared.flow)
        self._read_states()
        self.cut_off = self.unreached()
        if (
            not balanced
            or self.wanted_lps[(self.cut_off & ~self.prepared.dead)[: len(self._added)]].any()
            or self.has_stalled_pump()
        ):
            return False
        self.refuse_starved_zones()
        return True

    def solve(self) -> State:
        """From cold, so that the answer does not depend on what was solved before."""
        attempt = self.settle()
        if not self.polish(attempt):
            attempt = self.settle()
        if self.network.options.standing and (self.cut_off & ~self.prepared.dead).any():
            return self._with_trickles() or self.state(self.settle(), self.wanted_lps)
        return self.state(attempt, self.wanted_lps)

    def _with_trickles(self) -> State | None:
        """With no demand, a pump or valve can shut on a zone that it would keep under pressure. A trickle opens it."""
        if self.network.options.pressure_driven or self.network.pumps.power_kw.notna().any():
            return None
        wanted = self.wanted_lps
        entries = np.unique(self.graph.end[(self.states <= codes.SHUT) & self.cut_off[self.graph.end]]).tolist()
        for node in entries:
            self.set_fire(node, _TRICKLE_LPS)
        try:
            state = self.state(self.settle(), wanted)
        except SolveError:
            return None
        finally:
            for node in entries:
                self.set_fire(node, 0.0)
        state.demand_lps[entries] = wanted[entries] * ~self.cut_off[entries]
        return state


def solve(network: Network, engine: str = "epanet", accuracy: float | None = None) -> Result:
    with closing(Steady(network, engine, accuracy)) as steady:
        return make_result(network, steady.graph, steady.solve(), engine, steady.method)
