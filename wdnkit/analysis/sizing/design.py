"""Runs the search, has a real run judge its answer, mends what diameters can, and names what is left."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.sizing.confirmation import Confirmation, Failure, Referee
from wdnkit.analysis.sizing.evaluation import Evaluator
from wdnkit.analysis.sizing.new_roughness import material_names, roughness_notices
from wdnkit.analysis.sizing.obstacle import describe_obstacle
from wdnkit.analysis.sizing.permitted_sizes import run_of_each_pipe
from wdnkit.analysis.sizing.pipe_sizes import KEPT, PipeSizes
from wdnkit.analysis.sizing.search import Search
from wdnkit.analysis.sizing.search_record import Budget, SearchRecord, SizingProgress, StopReason
from wdnkit.analysis.sizing.sized_design import Sizing
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.errors import Notice, listing
from wdnkit.network.model import Network

# Kept in hand in each further search: first against round-off, and then against what a steady state cannot foresee.
_RESERVES_M = (0.01, 0.1, 1.0)
_FURTHER_SEARCH_TIME_SHARE = 1 / len(_RESERVES_M)  # so that together they take no longer than the first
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
    upgrade: bool = False,
    seed: int = 0,
    seconds: float = 60,
    evaluations: float = math.inf,
    progress: SizingProgress | None = None,
) -> Sizing:
    """`chosen` marks the pipes to size. `progress` is told the evaluations so far and the best cost."""

    def sizes_with(alone: np.ndarray | None) -> PipeSizes:
        return PipeSizes(network, catalogue, chosen, criteria, upgrade=upgrade, alone=alone)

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
    notices = _failure_notices(answer.confirmation.failures, obstacle, meets_cases=found.meets_cases)
    rows = sizes.catalogue_row[sizes.pipes, answer.design]
    lacks_roughness = (rows != KEPT) & catalogue.roughness.isna().to_numpy()[rows]
    notices += [*withheld, *roughness_notices(network, answer.network.pipes, lacks_roughness)]
    return Sizing(
        feasible=not asked_for,
        cost=answer.cost,
        pipes=_pipe_table(network, sizes, catalogue, answer.design),
        network=answer.network,
        scenarios=tuple(dict.fromkeys(case.name for case in cases)),
        evaluations=designer.evaluations,
        stopped_by=designer.stop_reason.value,
        obstacle=obstacle,
        notices=(*notices, *designer.notices(answer), *_unused_size_notices(network, sizes, catalogue)),
        failures=tuple(failure.description for failure in answer.confirmation.failures),
        worth_keeping=found.meets_cases or not asked_for,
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
        budget = budget._replace(seconds=budget.seconds * _FURTHER_SEARCH_TIME_SHARE)
        for reserve_m in _RESERVES_M:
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


def _failure_notices(failures: Sequence[Failure], obstacle: str, *, meets_cases: bool) -> list[Notice]:
    """What stands in the way, and then everything else that a run would fail."""
    notices = []
    if obstacle and meets_cases:
        message = f"This design meets the limits that it was sized for, but no sizes were found to cure {obstacle}"
        notices.append(Notice("infeasible", "error", message))
    elif obstacle:
        message = f"No design was found that meets the limits. In the nearest, {obstacle}"
        notices.append(Notice("infeasible", "error", message))
    for failure in failures:
        if not failure.is_asked_for:
            message = f"Outside the scenarios that were asked for, a run still fails on {failure.description}"
            notices.append(Notice("run_fails", "warning", message))
        elif failure.description != obstacle:
            notices.append(Notice("run_fails", "error", f"A run fails on {failure.description}"))
    return notices


def _unused_size_notices(network: Network, sizes: PipeSizes, catalogue: pd.DataFrame) -> list[Notice]:
    diameters_mm = catalogue.diameter_mm[sizes.poor_value_rows]
    if diameters_mm.empty:
        return []
    named = listing(network.display().text(diameter_mm, "diameter") for diameter_mm in diameters_mm)
    message = f"The catalogue's {named} is never chosen, since another size carries more and costs less."
    return [Notice("unused_size", "info", message)]


def _pipe_table(network: Network, sizes: PipeSizes, catalogue: pd.DataFrame, design: np.ndarray) -> pd.DataFrame:
    old = network.pipes
    catalogue_row = sizes.catalogue_row[sizes.pipes, design]
    diameter_mm = sizes.diameter_mm[sizes.pipes, design]
    roughness = sizes.roughness[sizes.pipes, design]
    material = sizes.pipes_of(design).material
    is_new_material = material_names(material) != material_names(old.material)
    columns = {
        "length_m": old.length_m,
        "old_diameter_mm": old.diameter_mm,
        "diameter_mm": diameter_mm,
        "name": np.where(catalogue_row == KEPT, "kept", catalogue["name"].to_numpy(dtype=object)[catalogue_row]),
        "cost": sizes.cost[sizes.pipes, design],
        "changed": ~np.isclose(diameter_mm, old.diameter_mm) | (roughness != old.roughness) | is_new_material,
        "old_material": old.material,
        "material": material,
    }
    return pd.DataFrame(columns, old.index)
