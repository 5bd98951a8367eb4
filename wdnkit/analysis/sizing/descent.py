"""Takes a design to a nearby one that meets the limits and has nothing left to save.

The counts and thresholds here are tuned heuristics. They decide how soon a cheap design is found, never whether a
design passes.
"""

from __future__ import annotations

import numpy as np

from wdnkit.analysis.sizing.case_solver import CaseState, LoadingCondition
from wdnkit.analysis.sizing.evaluation import Candidate, better_of
from wdnkit.analysis.sizing.search_record import SearchRecord
from wdnkit.analysis.sizing.size_steps import SizeSteps
from wdnkit.errors import SolveError

# Descending
_MOST_PASSES = 60
_PREFERENCE_SPREAD = 0.5  # of the log-normal weights that make each descent try its savings in another order
_EARLY_PASSES = 3  # in these a shake is protected while it is repaired, and no descent is given up
_HOPELESS_EXCESS_PIPES = 6  # a descent is given up if it is dearer than the best by this many average pipes

# Securing a feasible design
_FEW_FAILED_FIRES = 6  # more than this take too long to learn a few at a time
_SECURING_PASSES = 3  # enlarging for one condition can upset another
_MOST_ENLARGEMENTS = 20  # for one condition
_MOST_PIPES_ENLARGED = 80  # at once: it bounds the cost of predicting in a large network
_SAFE_MARGIN_M = 2e-3  # clear of the error of a warm start
_OVERSHOOT_M = 0.05  # aimed for, so that a prediction that is slightly out still passes


class Descent:
    """`free` are the pipes that have more than one size. `locked` pipes, where given, are left alone at first."""

    def __init__(self, record: SearchRecord, rng: np.random.Generator, free: np.ndarray, is_branch: np.ndarray) -> None:
        self._record = record
        self._evaluator = record.evaluator
        self._sizes = record.evaluator.sizes
        self._rng = rng
        self._free_count = len(free)
        self._is_branch = is_branch

    def settle(self, design: np.ndarray, locked: np.ndarray | None = None) -> Candidate:
        """Descends, and does so again whenever the result shows that another place of a fire governs."""
        while True:
            known_conditions = len(self._evaluator.conditions)
            candidate = self._record.confirm(self._descend(design, locked))
            if len(self._evaluator.conditions) == known_conditions:
                return candidate
            design = candidate.design
            locked = None
            if self._record.failed_fire_places > _FEW_FAILED_FIRES:
                design = self.secure(design)

    def _descend(self, design: np.ndarray, locked: np.ndarray | None) -> Candidate:
        """Repairs and economises by prediction, taking fewer steps each time that a prediction fails."""
        candidate = self._record.evaluate(design)
        best = candidate
        seen = {design.tobytes()}
        most_savings = self._free_count
        preference = self._rng.lognormal(0, _PREFERENCE_SPREAD, len(design))
        for pass_number in range(_MOST_PASSES):
            if not candidate.states:
                break
            steps = SizeSteps(candidate.design, candidate.states, self._sizes, self._is_branch, locked=locked)
            steps.repair()
            steps.economise(most_savings, preference)
            if steps.design.tobytes() in seen:
                if locked is None:
                    break
                locked = None
                continue
            seen.add(steps.design.tobytes())
            pipes_changed = np.count_nonzero(steps.design != candidate.design)
            candidate = self._record.evaluate(steps.design)
            best = better_of(best, candidate)
            if not candidate.feasible and pass_number > 0:
                most_savings = min(most_savings, int(pipes_changed)) // 2
            is_late = pass_number >= _EARLY_PASSES
            if candidate.feasible or is_late:
                locked = None
            if is_late and self._is_hopeless(candidate):
                break
        return best

    def _is_hopeless(self, candidate: Candidate) -> bool:
        best = self._record.best
        return best is not None and candidate.cost > best.cost * (1 + _HOPELESS_EXCESS_PIPES / self._free_count)

    def secure(self, design: np.ndarray) -> np.ndarray:
        """A feasible design soon, whatever it costs, so that there is one to return whenever the time runs out."""
        for _ in range(_SECURING_PASSES):
            before = design
            for condition in self._evaluator.conditions + self._evaluator.fire_places.not_surely_passing(design):
                design = self._enlarge_for(condition, design)
            if np.array_equal(design, before):
                break
        self._record.confirm(self._record.evaluate(design))
        return design

    def _enlarge_for(self, condition: LoadingCondition, design: np.ndarray) -> np.ndarray:
        for _ in range(_MOST_ENLARGEMENTS):
            self._record.check_budget()
            try:
                state = condition.solve(design)
            except SolveError:
                break
            if state.worst_margin >= _SAFE_MARGIN_M:
                break
            enlarged = self._enlarge_once(design, state)
            if np.array_equal(enlarged, design):
                break
            design = enlarged
        return design

    def _enlarge_once(self, design: np.ndarray, state: CaseState) -> np.ndarray:
        """Repairs by steps up alone, in the pipes that are over a limit or that lose most head."""
        state = state._replace(margins=state.margins - _OVERSHOOT_M)
        urgency = self._sizes.losses_of(self._sizes.pipes, design).friction(state.flow[: len(design)])
        over_limit = state.margins[state.solver.first_pipe_margin :] < 0
        urgency[over_limit] = np.inf
        least_urgent = np.argsort(-urgency)[_MOST_PIPES_ENLARGED:]
        steps = SizeSteps(design, [state], self._sizes, self._is_branch, locked=least_urgent)
        steps.forbid_savings()
        steps.repair()
        return steps.design
