"""Tries a design with the fire at every place at once, so that the engine need solve only the places in doubt."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from wdnkit.analysis import sweep_checks
from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.analysis.rules.bounds import PIPE_MARGIN_M
from wdnkit.analysis.sizing.case_solver import CaseSolver, CaseState
from wdnkit.analysis.workers import Workers, sweep_in_batches
from wdnkit.errors import SolveError
from wdnkit.solvers.epanet.toolkit_codes import LinkState
from wdnkit.solvers.result import ACTIVE, CLOSED, OPEN, State
from wdnkit.solvers.sweep.model_tables import HeadLimits, model_tables
from wdnkit.solvers.sweep.not_modelled import NotModelled
from wdnkit.solvers.sweep.records import Model
from wdnkit.solvers.sweep.sweep_plan import SweepPlan
from wdnkit.solvers.sweep.sweeper import batch_size, get_ready, new_cases, solve_cases
from wdnkit.units import LITRE

_IN_DOUBT_M = 0.02  # several times the sweep solver's error
_TIGHTEST_CONFIRMED = 2


class _Margins(NamedTuple):
    """A job whose items are batches of hydrants. A margin that it cannot be sure of is NaN."""

    model: Model

    def worker(self) -> _Margins:
        return self

    def restart(self) -> None:
        pass

    def row(self, hydrants: Sequence[Hydrant], keep_going: Callable[[], None]) -> list[float]:
        nodes = [hydrant.junctions[0] for hydrant in hydrants]
        cases = new_cases(len(nodes), node=nodes, flow=[hydrant.needed_lps * LITRE for hydrant in hydrants])
        answers = solve_cases(self.model, cases, keep_going).answers
        is_sure = answers["is_settled"] & (np.minimum(np.abs(answers["margin"]), answers["control_gap"]) > _IN_DOUBT_M)
        return np.where(is_sure, answers["margin"], np.nan).tolist()


class FireScreen:
    """On a small model, or one that the sweep solver does not handle, it leaves every place in doubt."""

    def __init__(self, solver: CaseSolver) -> None:
        self._solver = solver
        self._hydrants = [hydrant for hydrant in solver.case.hydrants if len(hydrant.junctions) == 1]
        self._plan: SweepPlan | None = None
        is_large = sweep_checks.is_worth_sweeping(len(self._hydrants), solver.case.network, Workers())
        if is_large and not solver.pipe_limits.has_minimum:
            with suppress(NotModelled):
                self._plan = SweepPlan(solver.case.network)
            self._model(solver.sizes.largest, {})  # so that any compiling is done before the search's clock starts

    def margins(self, design: np.ndarray, allowances: Mapping[int, float] | None = None) -> dict[Hydrant, float]:
        """The worst margin at each place that is not in doubt. `allowances` are added to margins, by position."""
        allowances = allowances or {}
        model = self._model(design, allowances)
        if model is None:
            return {}
        found = sweep_in_batches(_Margins(model), self._hydrants, batch_size(model), Workers())
        margins = {hydrant: margin for hydrant, margin in zip(self._hydrants, found) if not np.isnan(margin)}
        passing = sorted((hydrant for hydrant in margins if margins[hydrant] > 0), key=margins.__getitem__)
        if all(self._engine_passes(design, hydrant, allowances) for hydrant in passing[:_TIGHTEST_CONFIRMED]):
            return margins
        self._plan = None
        return {}

    def _engine_passes(self, design: np.ndarray, hydrant: Hydrant, allowances: Mapping[int, float]) -> bool:
        try:
            state = self._solver.solve(design, hydrant)
        except SolveError:
            return False
        return bool((state.margins + _as_array(allowances, state)).min() >= 0)

    def _model(self, design: np.ndarray, allowances: Mapping[int, float]) -> Model | None:
        if self._plan is None:
            return None
        sizes = self._solver.sizes
        try:
            calm = self._solver.solve(design)
            allowed = _as_array(allowances, calm)
            if np.isnan(calm.head).any() and (calm.margins + allowed).min() < 0:  # the sweep does not judge the cut-off
                return None
            state = _as_state(calm)
            pipes = sizes.losses.take(sizes.pipes * sizes.width + design)
            model = model_tables(self._plan, state, self._limits(design, allowed), pipes)
            get_ready(model, state, sweep_checks.say_compiling)
        except (SolveError, NotModelled):
            return None
        return model

    def _limits(self, design: np.ndarray, allowed: np.ndarray) -> HeadLimits:
        solver = self._solver
        junction_count = solver.graph.junction_count
        of_floors, of_ceilings, of_pipes = np.split(allowed, [junction_count, solver.first_pipe_margin])
        capacity = solver.pipe_limits.capacity[solver.sizes.pipes, design]
        return HeadLimits.none(junction_count, len(design))._replace(
            floor=solver.floor - of_floors,
            own_floor=solver.hydrant_floor - of_floors,
            ceiling=solver.ceiling + of_ceilings,
            capacity=capacity * (1 + of_pipes / PIPE_MARGIN_M),
        )


def _as_array(allowances: Mapping[int, float], state: CaseState) -> np.ndarray:
    allowed = np.zeros(len(state.margins))
    allowed[list(allowances)] = list(allowances.values())
    return allowed


def _as_state(calm: CaseState) -> State:
    status = np.where(calm.link_states == LinkState.ACTIVE, ACTIVE, np.where(calm.is_open, OPEN, CLOSED))
    nothing = np.zeros(len(calm.head))
    return State(calm.head, nothing, nothing, calm.flow / LITRE, status)
