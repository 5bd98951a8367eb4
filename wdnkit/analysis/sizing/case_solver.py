"""Solves designs under one case, and measures how far each is from every limit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M, pipe_margins
from wdnkit.analysis.sizing.pipe_sizes import KEPT, PipeSizes
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.network.actions import at_time_zero
from wdnkit.network.topology import branch_links
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.solvers.state_memory import remembers_states
from wdnkit.units import LITRE

_ACCURACY = 1e-5  # a cheap design sits right on its limits, so the engine's usual 1e-3 is too loose
_NOT_SET = -1  # in place of a size that the engine has yet to be told


class CaseState(NamedTuple):
    """One design solved under one case. Heads are in m and flows in m3/s.

    A margin is negative where a limit is missed. `margins` has three parts: each junction's head over its floor, then
    each junction's head under its ceiling, then each pipe's spare capacity.
    """

    solver: CaseSolver
    hydrant: Hydrant | None
    head: np.ndarray
    flow: np.ndarray
    link_states: np.ndarray
    margins: np.ndarray

    @property
    def worst_margin(self) -> float:
        return float(self.margins.min())

    @property
    def shortfall(self) -> float:
        """The sum of all that is missed."""
        return -float(np.minimum(self.margins, 0).sum())


class CaseSolver:
    """A case on an open engine.

    Its limits become a `floor` and a `ceiling` on each junction's head, and a `capacity` for each size of each pipe.
    """

    def __init__(self, case: Case, sizes: PipeSizes) -> None:
        network = case.network
        self.case = case
        self._sizes = sizes
        fire_junctions = [junction for hydrant in case.hydrants for junction in hydrant.junctions]
        fire_labels = network.junctions.index[fire_junctions]
        self._steady = Steady(network, accuracy=_ACCURACY, fire_nodes=fire_labels)
        self.graph = self._steady.graph
        self.is_branch = branch_links(self.graph)
        self.link_losses = LinkLosses(at_time_zero(network), self.graph)
        self.can_regulate = self._regulating_links()
        self.first_pipe_margin = 2 * self.graph.junction_count

        self.elevation = network.junctions.elevation_m.to_numpy()
        self.floor = self._lowest_heads()
        self.ceiling = self.elevation + np.nan_to_num(case.bounds.max_pressure_m, nan=np.inf)
        self.capacity_by_velocity = sizes.capacity_by_velocity(case.bounds.max_velocity_mps)
        self.capacity_by_gradient = sizes.capacity_by_gradient(case.bounds.max_gradient_m_per_km)
        self.capacity = np.minimum(self.capacity_by_velocity, self.capacity_by_gradient)

        self._always_cold = remembers_states(network, self.graph)
        self._last_solve_succeeded = False
        always_kept = (sizes.count == 1) & (sizes.catalogue_row[:, 0] == KEPT)
        self._design_in_engine = np.where(always_kept, 0, _NOT_SET)

    def _regulating_links(self) -> np.ndarray:
        """Which links can hold a pressure or cap their flow."""
        valve_limits = self.link_losses.limits
        can_regulate = (valve_limits.side != 0) | np.isfinite(valve_limits.high)
        return can_regulate[: len(self.graph.link_ids)]

    def _lowest_heads(self) -> np.ndarray:
        """A pressure-driven demand must be met in full too."""
        floor = self.elevation + self.case.bounds.min_pressure_m
        options = self.case.network.options
        if not options.pressure_driven:
            return floor
        required_m = np.where(self._steady.wanted_lps > 0, options.required_pressure_m, 0.0)
        return np.maximum(floor, self.elevation + required_m)

    def solve(self, design: np.ndarray, hydrant: Hydrant | None = None, *, from_cold: bool = False) -> CaseState:
        """Goes on from the last solve where that is safe. `from_cold` is slower, but owes nothing to the past."""
        steady = self._steady
        self._set_design(design)
        warm = self._last_solve_succeeded and not self._always_cold
        self._last_solve_succeeded = False
        if hydrant:
            hydrant.draw(steady, hydrant.needed_lps)
        try:
            if from_cold:
                steady.solve()
            else:
                steady.settle(warm=warm)
            head = steady.heads_m()
            flow = steady.flows_lps() * LITRE
            wanted_lps = steady.wanted_lps
        finally:
            if hydrant:
                hydrant.draw(steady, 0.0)
        self._last_solve_succeeded = True
        return CaseState(
            solver=self,
            hydrant=hydrant,
            head=head,
            flow=flow,
            link_states=steady.states.copy(),
            margins=self._margins(design, head, flow, wanted_lps),
        )

    def _set_design(self, design: np.ndarray) -> None:
        sizes = self._sizes
        for pipe in np.flatnonzero(design != self._design_in_engine).tolist():
            size = design[pipe]
            self._steady.set_pipe(pipe, sizes.diameter_mm[pipe, size], sizes.roughness[pipe, size])
        self._design_in_engine = design

    def _margins(self, design: np.ndarray, head: np.ndarray, flow: np.ndarray, wanted_lps: np.ndarray) -> np.ndarray:
        junction_head = head[: self.graph.junction_count]
        if_cut_off = np.where(wanted_lps > 0, CUT_OFF_MARGIN_M, np.inf)
        over_floor = np.where(np.isnan(junction_head), if_cut_off, junction_head - self.floor)
        under_ceiling = np.fmin(self.ceiling - junction_head, np.inf)  # fmin turns a cut-off junction's NaN into inf
        spare_capacity = pipe_margins(flow[: len(design)], self.capacity[self._sizes.pipes, design])
        return np.concatenate([over_floor, under_ceiling, spare_capacity])

    def close(self) -> None:
        self._steady.close()


class LoadingCondition(NamedTuple):
    """A case, with its fire at one place if that fire may be anywhere."""

    solver: CaseSolver
    hydrant: Hydrant | None = None

    def solve(self, design: np.ndarray, *, from_cold: bool = False) -> CaseState:
        return self.solver.solve(design, self.hydrant, from_cold=from_cold)
