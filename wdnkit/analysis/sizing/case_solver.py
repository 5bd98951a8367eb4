"""Solves designs under one case, and measures how far each is from every limit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M
from wdnkit.analysis.sizing.pipe_limits import PipeLimits
from wdnkit.analysis.sizing.pipe_sizes import PipeSizes
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.errors import SolveError
from wdnkit.network.actions import at_time_zero
from wdnkit.network.demands import by_junction, row_flows
from wdnkit.network.topology import branch_links
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.epanet.toolkit_codes import LinkState
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.state_memory import remembers_states
from wdnkit.units import LITRE

_ACCURACY = 1e-5  # a cheap design sits right on its limits, so the engine's usual 1e-3 is too loose
_NO_HEAD_TO_SPARE_M = 2e-3  # within the error of a warm start
_NOT_SET = -1  # in place of a size that the engine has yet to be told


class CaseState(NamedTuple):
    """One design solved under one case. Heads are in m and flows in m3/s.

    A margin is negative where a limit is missed. `margins` has three parts: each junction's head over its floor, then
    each junction's head under its ceiling, then each pipe's distance from its limits.
    """

    solver: CaseSolver
    hydrant: Hydrant | None
    head: np.ndarray
    flow: np.ndarray
    link_states: np.ndarray
    margins: np.ndarray

    @property
    def floor(self) -> np.ndarray:
        return self.solver.floor_with(self.hydrant)

    @property
    def is_open(self) -> np.ndarray:
        return self.link_states > LinkState.SHUT

    @property
    def worst_margin(self) -> float:
        return float(self.margins.min())

    @property
    def shortfall(self) -> float:
        """The sum of all that is missed."""
        return -float(np.minimum(self.margins, 0).sum())


class CaseSolver:
    """A case on an open engine.

    Its limits become a `floor` and a `ceiling` on each junction's head, and `pipe_limits` for each size of each pipe.
    `sizes` are as the case's scenario leaves them.
    """

    def __init__(self, case: Case, sizes: PipeSizes) -> None:
        network = case.network
        self.case = case
        self.sizes = sizes.as_in(case)
        fire_junctions = [junction for hydrant in case.hydrants for junction in hydrant.junctions]
        fire_labels = network.junctions.index[fire_junctions]
        self._steady = Steady(network, accuracy=_ACCURACY, fire_nodes=fire_labels)
        self.graph = self._steady.graph
        self.is_branch = branch_links(self.graph)
        self.link_losses = LinkLosses(at_time_zero(network), self.graph)
        self.can_regulate = self._regulating_links()
        self.first_pipe_margin = 2 * self.graph.junction_count

        self.elevation = network.junctions.elevation_m.to_numpy()
        self.full_supply_m = self._pressures_for_full_supply()
        self.floor = self.elevation + np.fmax(case.bounds.min_pressure_m, self.full_supply_m)
        self.ceiling = self.elevation + np.nan_to_num(case.bounds.with_slack().max_pressure_m, nan=np.inf)
        self.pipe_limits = PipeLimits(case, self.sizes)
        self.hydrant_floor = self.floor
        if case.residual_m is not None:
            self.hydrant_floor = np.fmax(self.floor, self.elevation + case.residual_m)

        self._always_cold = remembers_states(network, self.graph)
        # Only rules, valves and constant-power pumps can need more than the engine's own answer.
        self._needs_audit = bool(network.rules or len(network.valves) or network.pumps.power_kw.notna().any())
        self._last_solve_succeeded = False
        self._design_in_engine = np.where(self.sizes.is_kept, 0, _NOT_SET)
        self._allow_for_slack_and_reserve()

    def _regulating_links(self) -> np.ndarray:
        """Which links can hold a pressure or cap their flow."""
        valve_limits = self.link_losses.limits
        can_regulate = (valve_limits.side != 0) | np.isfinite(valve_limits.high)
        return can_regulate[: len(self.graph.link_ids)]

    def _pressures_for_full_supply(self) -> np.ndarray:
        """A pressure-driven demand must be met in full too. NaN where there is none."""
        network = self.case.network
        if not network.options.pressure_driven:
            return np.full(self.graph.junction_count, np.nan)
        customers_lps = by_junction(network, np.where(network.demands.fire, 0.0, row_flows(network)))
        return np.where(customers_lps > 0, network.options.required_pressure_m, np.nan)

    def _allow_for_slack_and_reserve(self) -> None:
        """Moves each limit on pressure by what the largest pipes show to be within reach.

        A junction that they leave at its limit, as behind a valve that is set to it, gets the slack of the rules. Any
        other must meet the limit itself, so that no design is made cheaper by what is meant for rounding.
        """
        try:
            head = self.solve(self.sizes.largest, from_cold=True).head[: self.graph.junction_count]
        except SolveError:
            return
        finally:
            self._last_solve_succeeded = False
        self.floor = self._within_reach(self.floor, head)
        self.hydrant_floor = self._within_reach(self.hydrant_floor, head)
        under_ceiling = self.ceiling - head
        reserve_m = self.case.reserve_m
        self.ceiling = self.ceiling - np.where(under_ceiling >= 0, np.minimum(reserve_m, under_ceiling / 2), reserve_m)

    def _within_reach(self, floor: np.ndarray, best_head: np.ndarray) -> np.ndarray:
        to_spare = best_head - floor
        with_slack = self.elevation + self.case.bounds.floor_with_slack(floor - self.elevation)
        with_reserve = floor + np.fmin(self.case.reserve_m, to_spare / 2)
        return np.where(to_spare < _NO_HEAD_TO_SPARE_M, with_slack, with_reserve)

    def floor_with(self, hydrant: Hydrant | None) -> np.ndarray:
        """A hydrant that is flowing must keep the residual, whether or not it serves anyone."""
        if hydrant is None:
            return self.floor
        flowing = list(hydrant.junctions)
        floor = self.floor.copy()
        floor[flowing] = self.hydrant_floor[flowing]
        return floor

    def solve(self, design: np.ndarray, hydrant: Hydrant | None = None, *, from_cold: bool = False) -> CaseState:
        """Goes on from the last solve where that is safe. `from_cold` is slower, but owes nothing to the past."""
        steady = self._steady
        self._set_design(design)
        warm = self._last_solve_succeeded and not self._always_cold
        self._last_solve_succeeded = False
        if hydrant:
            hydrant.draw(steady, hydrant.needed_lps)
        try:
            head, flow_lps = self._heads_and_flows(warm=warm, from_cold=from_cold)
            wanted_lps = steady.wanted_lps
        finally:
            if hydrant:
                hydrant.draw(steady, 0.0)
        self._last_solve_succeeded = True
        flow = flow_lps * LITRE
        pipe_flow = flow[: len(design)]
        pipe_margins = self.pipe_limits.margins(self.sizes.pipes, design, pipe_flow, steady.states > LinkState.SHUT)
        return CaseState(
            solver=self,
            hydrant=hydrant,
            head=head,
            flow=flow,
            link_states=steady.states.copy(),
            margins=np.concatenate([*self._junction_margins(head, hydrant, wanted_lps), pipe_margins]),
        )

    def _heads_and_flows(self, *, warm: bool, from_cold: bool) -> tuple[np.ndarray, np.ndarray]:
        """A trial skips the audit where it can. No design is believed until it has been solved from cold."""
        steady = self._steady
        if from_cold:
            steady.solve()
        elif self._needs_audit:
            steady.settle(warm=warm)
        else:
            steady.balance(from_start=True, warm=warm)
            head = steady.engine_heads_m()
            flow_lps = steady.engine_flows_lps()
            cut_off = steady.cut_off
            if cut_off.any():
                head[cut_off] = np.nan
                flow_lps[cut_off[self.graph.start] | cut_off[self.graph.end]] = 0.0
            return head, flow_lps
        return steady.heads_m(), steady.flows_lps()

    def _set_design(self, design: np.ndarray) -> None:
        sizes = self.sizes
        for pipe in np.flatnonzero(design != self._design_in_engine).tolist():
            size = design[pipe]
            self._steady.set_pipe(pipe, sizes.diameter_mm[pipe, size], sizes.roughness[pipe, size])
        self._design_in_engine = design

    def _junction_margins(self, head: np.ndarray, hydrant: Hydrant | None, wanted_lps: np.ndarray) -> list[np.ndarray]:
        junction_head = head[: self.graph.junction_count]
        if_cut_off = np.where(wanted_lps > 0, CUT_OFF_MARGIN_M, np.inf)
        over_floor = np.where(np.isnan(junction_head), if_cut_off, junction_head - self.floor_with(hydrant))
        under_ceiling = np.fmin(self.ceiling - junction_head, np.inf)  # fmin turns a cut-off junction's NaN into inf
        return [over_floor, under_ceiling]

    def close(self) -> None:
        self._steady.close()


class LoadingCondition(NamedTuple):
    """A case, with its fire at one place if that fire may be anywhere."""

    solver: CaseSolver
    hydrant: Hydrant | None = None

    def solve(self, design: np.ndarray, *, from_cold: bool = False) -> CaseState:
        return self.solver.solve(design, self.hydrant, from_cold=from_cold)
