"""Runs the search for a new design, has a real run judge its answer, and mends what diameters can."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.sizing.confirmation import FURTHER_SEARCH_TIME_SHARE, RESERVES_M, Confirmation, Failure, Referee
from wdnkit.analysis.sizing.design_report import catalogue_notices, failure_notices, pipe_table
from wdnkit.analysis.sizing.evaluation import Evaluator
from wdnkit.analysis.sizing.obstacle import describe_obstacle
from wdnkit.analysis.sizing.permitted_sizes import run_of_each_pipe
from wdnkit.analysis.sizing.pipe_sizes import PipeSizes
from wdnkit.analysis.sizing.search import Search
from wdnkit.analysis.sizing.search_record import Budget, SearchRecord, SizingProgress, StopReason
from wdnkit.analysis.sizing.sized_design import Sizing
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.errors import Notice, listing
from wdnkit.network.model import Network

_SAFER_STEPS = (1, 2)  # sizes up for every pipe, tried before the largest of all
_MIXED_RUN_SEARCHES = 4  # each bars one more pipe of a run from the small sizes


class _Found(NamedTuple):
    """The best design of one search. If it does not meet its cases, `obstacle` may say why."""

    design: np.ndarray
    meets_cases: bool
    obstacle: str = ""


class _Judged(NamedTuple):
    design: np.ndarray
    cost: float
    network: Network
    confirmation: Confirmation

    @property
    def rank(self) -> tuple[int, int, float]:
        """Lower is better. No steady scenario is given up for the sake of an extended run."""
        failures = self.confirmation.asked_for
        return sum(failure.is_steady for failure in failures), len(failures), self.cost


def size_pipes(
    network: Network,
    cases: Sequence[Case],
    criteria: Criteria,
    catalogue: pd.DataFrame,
    chosen: np.ndarray,
    *,
    referee: Referee,
    seed: int = 0,
    seconds: float = 60,
    evaluations: float = math.inf,
    progress: SizingProgress | None = None,
) -> Sizing:
    """`chosen` marks the pipes to size. `progress` is told the evaluations so far and the best cost."""

    def sizes_with(alone: np.ndarray | None) -> PipeSizes:
        return PipeSizes(network, catalogue, chosen, criteria, upgrade=False, alone=alone)

    designer = _Designer(network, sizes_with(None), referee, seed, progress)
    budget = Budget(seconds, evaluations)
    found = designer.search(cases, budget)
    answer = designer.judge(found.design)
    if answer.confirmation.mendable and designer.stop_reason is not StopReason.INTERRUPT:
        answer = designer.mend(answer, cases, budget) if found.meets_cases else designer.largest_if_it_passes(answer)
    withheld = []
    if answer.confirmation.asked_for and not found.meets_cases:
        if mixed := designer.mix_sizes_in_runs(sizes_with, cases, budget):
            found, answer = mixed
        else:
            withheld = _withheld_notices(network, designer.sizes, sizes_with(chosen))
    sizes = designer.sizes

    asked_for = answer.confirmation.asked_for
    obstacle = ""
    if asked_for:
        obstacle = found.obstacle or asked_for[0].description
    notices = _obstacle_notices(answer.confirmation.failures, obstacle, meets_cases=found.meets_cases)
    notices += [*withheld, *designer.notices(answer)]
    return Sizing(
        feasible=not asked_for,
        cost=answer.cost,
        pipes=pipe_table(network, sizes, catalogue, answer.design),
        network=answer.network,
        scenarios=tuple(dict.fromkeys(case.name for case in cases)),
        evaluations=designer.evaluations,
        stopped_by=designer.stop_reason.value,
        obstacle=obstacle,
        notices=(*notices, *catalogue_notices(network, answer.network, sizes, catalogue, answer.design)),
        failures=tuple(failure.description for failure in answer.confirmation.failures),
        worth_keeping=found.meets_cases or not asked_for,
        at_largest=sizes.is_at_largest(answer.design),
    )


class _Designer:
    """Searches, and has each design judged only once. `stop_reason` is that of the last search."""

    def __init__(
        self, network: Network, sizes: PipeSizes, referee: Referee, seed: int, progress: SizingProgress | None
    ) -> None:
        self.evaluations = 0
        self.stop_reason = StopReason.NO_FURTHER_GAIN
        self._network = network
        self.sizes = sizes
        self._referee = referee
        self._seed = seed
        self._progress = progress
        self._judged: dict[bytes, _Judged] = {}
        self._fallbacks: list[_Judged] = []

    def search(self, cases: Sequence[Case], budget: Budget) -> _Found:
        with closing(Evaluator(cases, self.sizes)) as evaluator:
            record = SearchRecord(evaluator, budget, self._progress)
            self.stop_reason = Search(record, self._seed).run()
            self.evaluations += evaluator.evaluations
            if record.best:
                return _Found(record.best.design, meets_cases=True)
            if record.closest is None:  # interrupted before the first solve
                raise KeyboardInterrupt
            design = record.closest.design
            obstacle = describe_obstacle(evaluator, design, self._network.display())
            return _Found(design, meets_cases=False, obstacle=obstacle)

    def judge(self, design: np.ndarray) -> _Judged:
        key = design.astype(int).tobytes()
        if key not in self._judged:
            sized = self._network.replace(pipes=self.sizes.pipes_of(design))
            self._judged[key] = _Judged(design, self.sizes.total_cost(design), sized, self._referee(sized))
        return self._judged[key]

    def mix_sizes_in_runs(
        self, sizes_with: Callable[[np.ndarray], PipeSizes], cases: Sequence[Case], budget: Budget
    ) -> tuple[_Found, _Judged] | None:
        """Searches again with the sizes that only part of a run may have. `sizes` become those if a design passes."""
        run = run_of_each_pipe(self._network)
        alone = np.ones(len(run), dtype=bool)
        budget = budget._replace(seconds=budget.seconds / _MIXED_RUN_SEARCHES)
        for _ in range(_MIXED_RUN_SEARCHES):
            sizes = sizes_with(alone)
            if self.stop_reason is StopReason.INTERRUPT or not _has_more_sizes(sizes, self.sizes).any():
                break
            other = _Designer(self._network, sizes, self._referee, self._seed, self._progress)
            found = other.search(cases, budget)
            self.evaluations += other.evaluations
            self.stop_reason = other.stop_reason
            if not found.meets_cases:
                break
            answer = other.judge(found.design)
            if not answer.confirmation.asked_for:
                self.sizes = sizes
                return found, answer
            rows = sizes.catalogue_row[sizes.pipes, found.design]
            took_one = np.flatnonzero((self.sizes.catalogue_row != rows[:, None]).all(axis=1))
            by_run = pd.Series(took_one, run[took_one])
            sharing_a_run = by_run[by_run.index.duplicated()]
            if sharing_a_run.empty:
                break
            alone[sharing_a_run.groupby(level=0).last()] = False
        return None

    def largest_if_it_passes(self, nearest: _Judged) -> _Judged:
        """For when the search asks more than the run does."""
        largest = self.judge(self.sizes.largest)
        if largest.confirmation.asked_for:
            return nearest
        self._fallbacks.append(largest)
        return largest

    def mend(self, first: _Judged, cases: Sequence[Case], budget: Budget) -> _Judged:
        """The cheapest design of those that fail least, which may still be the first."""
        try:
            self._search_further(first, list(cases), budget)
            if self.stop_reason is not StopReason.INTERRUPT:
                self._try_larger_pipes()
        except KeyboardInterrupt:
            self.stop_reason = StopReason.INTERRUPT
        return self._best()

    def _best(self) -> _Judged:
        return min(self._judged.values(), key=lambda judged: judged.rank)

    def _search_further(self, latest: _Judged, cases: list[Case], budget: Budget) -> None:
        """Each time also for the states in which the run failed, and with more in hand in their scenarios."""
        budget = budget._replace(seconds=budget.seconds * FURTHER_SEARCH_TIME_SHARE)
        for reserve_m in RESERVES_M:
            failed = {failure.scenario for failure in latest.confirmation.mendable}
            cases += latest.confirmation.more_cases()
            if not any(case.name in failed for case in cases):
                return
            cases = [case._replace(reserve_m=reserve_m) if case.name in failed else case for case in cases]
            found = self.search(cases, budget)
            latest = self.judge(found.design)
            if not found.meets_cases or not latest.confirmation.mendable or self.stop_reason is StopReason.INTERRUPT:
                return

    def _try_larger_pipes(self) -> None:
        start = self._best().design
        largest = self.sizes.largest
        for design in [*(np.minimum(start + steps, largest) for steps in _SAFER_STEPS), largest]:
            if not self._best().confirmation.mendable:
                return
            if not np.array_equal(design, start):
                self._fallbacks.append(self.judge(design))

    def notices(self, answer: _Judged) -> list[Notice]:
        if not any(answer is fallback for fallback in self._fallbacks):
            return []
        message = (
            "The run failed the cheapest designs that the search found, so every pipe was made larger. "
            "A cheaper design may well exist."
        )
        return [Notice("enlarged", "warning", message)]


def _has_more_sizes(sizes: PipeSizes, others: PipeSizes) -> np.ndarray:
    return np.array([not set(rows) <= set(other) for rows, other in zip(sizes.catalogue_row, others.catalogue_row)])


def _withheld_notices(network: Network, offered: PipeSizes, by_own_length: PipeSizes) -> list[Notice]:
    labels = network.pipes.index[_has_more_sizes(by_own_length, offered)]
    if labels.empty:
        return []
    message = (
        f"A limit on the length of a run (small_pipe_length or cross_main_spacing) keeps some sizes from pipe "
        f"{listing(labels)}, unless its neighbours are larger. Not every such mix was tried, so a design may exist. "
        "Search for longer, make that limit a warning, or set the small pipes yourself and size the others."
    )
    return [Notice("withheld_size", "warning", message)]


def _obstacle_notices(failures: Sequence[Failure], obstacle: str, *, meets_cases: bool) -> list[Notice]:
    """What stands in the way, and then everything else that a run would fail."""
    notices = []
    if obstacle and meets_cases:
        message = f"This design meets the limits that it was sized for, but no sizes were found to cure {obstacle}"
        notices.append(Notice("infeasible", "error", message))
    elif obstacle:
        message = f"No design was found that meets the limits. In the nearest, {obstacle}"
        notices.append(Notice("infeasible", "error", message))
    others = [failure for failure in failures if not (failure.is_asked_for and failure.description == obstacle)]
    return [*notices, *failure_notices(others)]
