"""Steady states on one open engine, with small changes between solves."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import replace

import numpy as np
import pandas as pd

from wdnkit.choices import Engine, HeadlossFormula
from wdnkit.errors import Notice, SolveError
from wdnkit.network.arrays import array_of
from wdnkit.network.demands import by_junction, row_flows, with_demand_rows
from wdnkit.network.model import Network
from wdnkit.network.schema import table_from_columns
from wdnkit.network.settings import Action, Quality
from wdnkit.solvers.control_rules import (
    ControlRules,
    Observed,
    before_solving,
    ignored_rules_notices,
)
from wdnkit.solvers.epanet.attempts import Attempt
from wdnkit.solvers.epanet.open_network import Moment
from wdnkit.solvers.epanet.session import Session
from wdnkit.solvers.epanet.toolkit_codes import LinkState, LinkValue, Option
from wdnkit.solvers.result import Result, State, make_result

# Enough to keep a pump or valve open, and too little to lose any head. A tuned heuristic.
_TRICKLE_LPS = 3e-4
_IMBALANCE_LPS = 1e-3  # the engine's flows add up better than this, except at a valve that has yet to settle
# So loose that the limit on the change in any one flow decides when `follow` stops.
_FOLLOWING = Attempt(accuracy=0.02, brief=True)
_MOST_FOLLOWING_RUNS = 4  # a valve's flow lags a trial behind; beyond this, starting cold is as quick


class Steady(Session):
    """Time zero of a network. Under pressure-driven demand, `set_fire` works only at the `fire_nodes`."""

    over_time = False
    _moment: Moment

    def __init__(
        self,
        network: Network,
        engine: Engine = Engine.EPANET,
        accuracy: float | None = None,
        fire_nodes: Sequence[str] = (),
    ) -> None:
        self._notices_on_rules = ignored_rules_notices(network)
        self._rule_notices: list[Notice] = []
        network = before_solving(network)
        self._diameter_mm = network.pipes.diameter_mm.to_numpy(copy=True)
        self._roughness = network.pipes.roughness.to_numpy(copy=True)
        row_lps = row_flows(network)
        is_fire = array_of(network.demands, "fire")
        # Each junction's demand in L/s: its customers', the network's own fires, and what `set_fire` adds.
        self._ordinary = by_junction(network, np.where(is_fire, 0.0, row_lps))
        self._fire = by_junction(network, np.where(is_fire, row_lps, 0.0))
        self._added_lps = np.zeros(len(network.junctions))

        super().__init__(self._with_one_demand_each(network, fire_nodes), engine, accuracy)
        self.network = network
        self._rules = ControlRules(network, self.graph)
        if not self.wanted_lps.any():
            # With nothing flowing, round-off usually has the last word, so find that out in a few trials.
            self.attempts.insert(0, self.attempts[0]._replace(brief=True))

    def _with_one_demand_each(self, network: Network, fire_nodes: Sequence[str]) -> Network:
        """The network with a single constant demand at each junction, which one call to the engine can change."""
        labels = network.junctions.index
        if network.options.pressure_driven:
            # A fire does not shrink with the pressure, so it keeps a row of its own.
            may_burn = (self._fire != 0) | labels.isin(fire_nodes)
            fires_lps = dict(zip(labels[may_burn], self._fire[may_burn]))
            demands = with_demand_rows(_constant_demands(labels, self._ordinary), fires_lps, fire=True)
        else:
            demands = _constant_demands(labels, self._ordinary + self._fire)
        return network.replace(
            demands=demands,
            options=replace(network.options, demand_multiplier=1.0, default_pattern=""),
            quality=Quality(),
            quality_sources={},
        )

    @property
    def wanted_lps(self) -> np.ndarray:
        """Each junction's full demand."""
        return self._ordinary + self._fire + self._added_lps

    # Changes

    def set_fire(self, junction: int, flow_lps: float) -> None:
        """Draws exactly this much more at a junction."""
        self._added_lps[junction] = flow_lps
        if self.prepared.never_supplied[junction]:
            return
        demand_lps = self._fire[junction] + flow_lps
        if junction in self.prepared.outlets:
            node = self.prepared.outlets[junction]
        else:
            node = junction
            demand_lps += self._ordinary[junction]
        self.cut_off_nodes.set_demand(node, demand_lps / self.prepared.lps_per_unit)

    def set_pipe(self, pipe: int, diameter_mm: float, roughness: float) -> None:
        self._diameter_mm[pipe] = diameter_mm
        self._roughness[pipe] = roughness
        units = self.prepared.units
        self.project.set_link(pipe, LinkValue.DIAMETER, diameter_mm / units.size("diameter"))
        if self.network.options.headloss == HeadlossFormula.DARCY_WEISBACH:  # the only roughness that has a unit
            roughness = roughness / units.size("roughness")
        self.project.set_link(pipe, LinkValue.ROUGHNESS, roughness)

    def without(self, pipes: Sequence[int]) -> AbstractContextManager[None]:
        """Closes pipes that are open, uncontrolled and not check valves, for the length of a `with` block."""
        return self.link_states.out_of_service(pipes)

    def _with_present_demands(self) -> Network:
        labels = self.network.junctions.index
        demands = _constant_demands(labels, self._ordinary)
        fire_lps = self._fire + self._added_lps
        demands = with_demand_rows(demands, dict(zip(labels[fire_lps != 0], fire_lps[fire_lps != 0])), fire=True)
        pipes = self.network.pipes.assign(diameter_mm=self._diameter_mm, roughness=self._roughness)
        return self.network.replace(demands=demands, pipes=pipes)

    # Solving

    def settle(self, *, warm: bool = False) -> State:
        """An audited state, without its notices. A warm start goes on from the last flows and statuses."""
        return self._rested(warm=warm and not self._rules.rules, polished=False)

    def follow(self, within_lps: float) -> bool:
        """Goes on from the last state until no flow changes by more than this. False if it needs `settle` instead.

        After one local change this is quicker than the engine's test over all flows together, and safer too.
        """
        if self.cut_off_nodes.has_suspended_demand or self._rules.rules:
            return False
        self.iterations = 0
        for _ in range(_MOST_FOLLOWING_RUNS):
            if not self._followed_once(within_lps):
                return False
            if self._valves_have_settled():
                return self._is_sound(self._moment)
        return False

    def _followed_once(self, within_lps: float) -> bool:
        self._limit_flow_change(within_lps)
        balanced = self._run(_FOLLOWING)
        self._limit_flow_change(self.network.options.flow_change_lps)
        self.cut_off_nodes.mask = self._read_unreached()
        if not balanced or self._has_cut_off_demand():
            return False
        self._moment = self.read(self.attempts[0], slack_lps=within_lps)
        self._rule_notices = []
        return True

    def _valves_have_settled(self) -> bool:
        """A quick solve can stop while a valve still passes more than reaches it, which hides a short supply."""
        if self.graph.valves.start == self.graph.valves.stop:
            return True
        state = self._moment.state
        imbalance_lps = self.graph.arriving(state.flow_lps) - state.demand_lps
        return bool(np.abs(imbalance_lps[: self.graph.junction_count]).max() <= _IMBALANCE_LPS)

    def _limit_flow_change(self, change_lps: float) -> None:
        self.project.set_option(Option.FLOW_CHANGE, change_lps / self.prepared.lps_per_unit)

    def _cut_off_by_engine(self) -> np.ndarray:
        """The nodes behind a link that the engine chose to close."""
        return self.cut_off & ~self.prepared.never_supplied

    def _has_cut_off_demand(self) -> bool:
        junctions = self._cut_off_by_engine()[: self.graph.junction_count]
        return bool(junctions.any() and self.wanted_lps[junctions].any())

    def solve(self) -> State:
        """With its notices, and from cold, so that the answer does not depend on what was solved before."""
        self._rested(warm=False, polished=True)
        state = replace(self.last_state, notices=self.last_notices())
        if self.network.options.standing and self._cut_off_by_engine().any():
            return self._solve_with_trickles() or state
        return state

    def _rested(self, *, warm: bool, polished: bool) -> State:
        """Solves, and lets the model's rules act. They see even a state that fails the audit, as they may cure it."""
        self._moment = self.solve_moment(from_start=True, warm=warm, polished=polished)

        def act(actions: list[Action]) -> Observed:
            for action in actions:
                self.link_orders.give(self.graph.link_ids.get_loc(action.link), action.value)
            self._moment = self.solve_moment(from_start=False, polished=polished)
            return self._observed()

        self._rule_notices = self._rules.settle(self._observed(), act) if self._rules.rules else []
        return self.last_state

    def _observed(self) -> Observed:
        return Observed(replace(self._moment.state, head_m=self.engine_heads_m()), self._moment.settings)

    def _solve_with_trickles(self) -> State | None:
        """With no demand, a pump or valve can shut on a zone that it would keep under pressure. A trickle opens it."""
        if self.network.options.pressure_driven or self.network.pumps.power_kw.notna().any():
            return None
        wanted_lps = self.wanted_lps
        shuts_off_zone = (self.states <= LinkState.SHUT) & self.cut_off[self.graph.end]
        inlets = np.unique(self.graph.end[shuts_off_zone]).tolist()
        for junction in inlets:
            self.set_fire(junction, _TRICKLE_LPS)
        try:
            state = replace(self.settle(), notices=self.last_notices())
        except SolveError:
            return None
        finally:
            for junction in inlets:
                self.set_fire(junction, 0.0)
        state.demand_lps[inlets] = np.where(self.cut_off[inlets], 0.0, wanted_lps[inlets])
        state.unserved_lps[inlets] = np.where(self.cut_off[inlets], np.maximum(wanted_lps[inlets], 0.0), 0.0)
        return state

    # Reading the last answer

    @property
    def last_state(self) -> State:
        """Of the last `settle` or `solve`, or of a `follow` that succeeded."""
        if self._moment.fault:
            raise self._moment.fault
        return self._moment.state

    def last_notices(self) -> list[Notice]:
        """About the last state. Ask before changing a fire."""
        return [*self._notices_on_rules, *self._rule_notices, *self.notices(self._moment)]

    def heads_m(self) -> np.ndarray:
        """NaN at a node that is cut off."""
        return self.last_state.head_m

    def flows_lps(self) -> np.ndarray:
        return self.last_state.flow_lps

    def has_stalled_pump(self) -> bool:
        """Whether the last solve met one, even if a restart then set it going."""
        stalled = self.restarts.stalled_pumps(self._moment.state, self._moment.settings)
        return bool(len(stalled) or self._moment.restart_notice)


def _constant_demands(junctions: pd.Index, flows_lps: np.ndarray) -> pd.DataFrame:
    """A demand table with one row for each junction."""
    columns = {"node": junctions.to_numpy(), "base_lps": flows_lps}
    return table_from_columns("demands", pd.RangeIndex(len(junctions)), columns)


def solve(network: Network, engine: Engine = Engine.EPANET, accuracy: float | None = None) -> Result:
    with closing(Steady(network, engine, accuracy)) as steady:
        state = steady.solve()
        return make_result(network, steady.graph, state, engine=engine, method=steady.method)
