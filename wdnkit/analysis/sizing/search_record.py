"""What the search has found, and how much of its budget is left."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.sizing.evaluation import Candidate, Evaluator
from wdnkit.choices import Choice

SizingProgress = Callable[[int, float], None]  # the evaluations so far, and the best cost or NaN

_SMALLEST_SAVING = 1e-6  # anything less is round-off
# HiGHS is given a time limit that is above zero and finite.
_SHORTEST_TIME_LIMIT_S = 0.01
_LONGEST_TIME_LIMIT_S = 1e6


class StopReason(Choice):
    NO_FURTHER_GAIN = "no further gain"
    EVALUATION_BUDGET = "evaluation budget"
    TIME_LIMIT = "time limit"
    INTERRUPT = "interrupt"


class Budget(NamedTuple):
    """Either may be infinite."""

    seconds: float
    evaluations: float


class BudgetSpent(Exception):
    """Ends the search from however deep in a heuristic it is."""

    def __init__(self, reason: StopReason) -> None:
        super().__init__(reason)
        self.reason = reason


class SearchRecord:
    """Every heuristic has its designs judged through this, so that no good one is lost when the search stops.

    `bests` holds each feasible design that beat those before it. `closest` is the nearest miss.
    """

    def __init__(self, evaluator: Evaluator, budget: Budget, progress: SizingProgress | None) -> None:
        self.evaluator = evaluator
        self.budget = budget
        self.bests: list[Candidate] = []
        self.closest: Candidate | None = None
        self.failed_fire_places = 0  # of the last would-be best design that failed at any
        self._deadline = time.monotonic() + budget.seconds
        self._progress = progress

    @property
    def best(self) -> Candidate | None:
        return self.bests[-1] if self.bests else None

    def check_budget(self) -> None:
        if self.closest is None:  # there is nothing to return yet
            return
        if self.evaluator.evaluations >= self.budget.evaluations:
            raise BudgetSpent(StopReason.EVALUATION_BUDGET)
        if time.monotonic() > self._deadline:
            raise BudgetSpent(StopReason.TIME_LIMIT)

    def seconds_left(self) -> float:
        seconds = self._deadline - time.monotonic()
        return min(max(seconds, _SHORTEST_TIME_LIMIT_S), _LONGEST_TIME_LIMIT_S)

    def report_progress(self) -> None:
        if self._progress:
            self._progress(self.evaluator.evaluations, self.best.cost if self.best else np.nan)

    def count_programme(self) -> None:
        """A linear programme is charged to the budget like an evaluation."""
        self.check_budget()
        self.evaluator.evaluations += 1
        self.report_progress()

    def evaluate(self, design: np.ndarray) -> Candidate:
        self.check_budget()
        candidate = self.evaluator.evaluate(design)
        if self.closest is None or candidate.rank < self.closest.rank:
            self.closest = candidate
        if not self.evaluator.has_fire_anywhere:  # otherwise it costs too much, and waits for the end of a descent
            self.confirm(candidate)
        return candidate

    def confirm(self, candidate: Candidate) -> Candidate:
        """Records a design as the best if it also passes from cold, and with the fire at every place."""
        if not candidate.feasible:
            return candidate
        if self.best and candidate.cost >= self.best.cost - _SMALLEST_SAVING:
            return candidate
        self._try_fire_elsewhere(candidate.design)
        confirmed = self.evaluator.evaluate(candidate.design, from_cold=True)
        if self.closest is None:
            self.closest = confirmed
        if confirmed.feasible:
            self.bests.append(confirmed)
            self.report_progress()
        return confirmed

    def _try_fire_elsewhere(self, design: np.ndarray) -> None:
        trials = []
        for trial in self.evaluator.fire_places.try_elsewhere(design):
            trials.append(trial)
            if self.bests:  # the first feasible design is worth running over the budget for
                self.check_budget()
        if self.evaluator.learn_from(trials):
            self.closest = None  # it was ranked under fewer conditions
            self.failed_fire_places = sum(trial.fails for trial in trials)
