"""Judges a design under all the cases together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wdnkit.analysis.sizing.case_solver import CaseSolver, CaseState, LoadingCondition
from wdnkit.analysis.sizing.fire_anywhere import FirePlaces, FireTrial
from wdnkit.analysis.sizing.pipe_sizes import PipeSizes
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.errors import SolveError


@dataclass(eq=False)
class Candidate:
    """A design that has been judged. If the engine had no answer, it has no states and an infinite shortfall."""

    design: np.ndarray
    cost: float
    shortfall: float
    states: list[CaseState] = field(default_factory=list)

    @property
    def feasible(self) -> bool:
        return self.shortfall == 0

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better. Meeting the limits comes before cost."""
        return self.shortfall, self.cost


def better_of(first: Candidate, second: Candidate) -> Candidate:
    """The first, if they tie."""
    return second if second.rank < first.rank else first


class Evaluator:
    """Keeps an engine open for each case, and counts the designs that it has judged."""

    def __init__(self, cases: Sequence[Case], sizes: PipeSizes) -> None:
        self.sizes = sizes
        self.solvers = [CaseSolver(case, sizes) for case in cases]
        self.fire_places = FirePlaces(self.solvers)
        self.has_fire_anywhere = any(case.hydrants for case in cases)
        self.evaluations = 0
        self._fixed_conditions = [LoadingCondition(solver) for solver in self.solvers if not solver.case.hydrants]

    @property
    def conditions(self) -> list[LoadingCondition]:
        """What each design is solved under. The list grows as more places of a fire are found to govern."""
        return self._fixed_conditions + self.fire_places.governing

    def evaluate(self, design: np.ndarray, *, from_cold: bool = False) -> Candidate:
        self.evaluations += 1
        cost = self.sizes.total_cost(design)
        try:
            states = [condition.solve(design, from_cold=from_cold) for condition in self.conditions]
        except SolveError:
            return Candidate(design, cost, shortfall=np.inf)
        shortfall = sum(state.shortfall for state in states)
        return Candidate(design, cost, shortfall, states)

    def learn_from(self, trials: Sequence[FireTrial]) -> bool:
        """Judges later designs at some of the places where the fire failed. False if nothing was added."""
        if self.conditions:  # with none, the tightest places are taken even if they pass
            trials = [trial for trial in trials if trial.fails]
        self.fire_places.add_governing(trials)
        return bool(trials)

    def close(self) -> None:
        for solver in self.solvers:
            solver.close()
