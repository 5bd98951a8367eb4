"""A fire that may be anywhere.

Solving every design with the fire at every place would be far too slow, and a few places govern the rest. So designs
are judged at the governing places only. One that is about to become the best is tried at all the others, and some of
those where it fails govern from then on.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M
from wdnkit.analysis.sizing.case_solver import CaseSolver, LoadingCondition
from wdnkit.analysis.sizing.fire_screen import FireScreen
from wdnkit.errors import SolveError

_WARM_START_ERROR_M = 1e-3  # a place that passes by less than this might fail when solved from cold
_PLACES_ADDED_AT_ONCE = 3  # tuned: each one slows every later evaluation


class FireTrial(NamedTuple):
    """How a design fares with the fire at one place."""

    place: LoadingCondition
    margin: float

    @property
    def fails(self) -> bool:
        return self.margin < 0


class FirePlaces:
    """`everywhere` has each place of each such fire. `governing` has those at which every design is judged."""

    def __init__(self, solvers: Sequence[CaseSolver]) -> None:
        self.everywhere: list[LoadingCondition] = []
        for solver in solvers:
            self.everywhere += [LoadingCondition(solver, hydrant) for hydrant in solver.case.hydrants]
        self.governing: list[LoadingCondition] = []
        self._screens = {solver: FireScreen(solver) for solver in solvers}

    def _screened(self, design: np.ndarray) -> dict[LoadingCondition, float]:
        return {
            LoadingCondition(solver, hydrant): margin
            for solver, screen in self._screens.items()
            for hydrant, margin in screen.margins(design).items()
        }

    def not_surely_passing(self, design: np.ndarray) -> list[LoadingCondition]:
        screened = self._screened(design)
        return [place for place in self.everywhere if screened.get(place, 0.0) <= 0]

    def try_elsewhere(self, design: np.ndarray) -> Iterator[FireTrial]:
        """The fire at each place that does not govern yet. One solve at a time, so that the caller can give up."""
        screened = self._screened(design)
        for place in self.everywhere:
            if place in self.governing:
                continue
            if place in screened:
                yield FireTrial(place, screened[place])
                continue
            try:
                margin = place.solve(design).worst_margin - _WARM_START_ERROR_M
            except SolveError:
                margin = CUT_OFF_MARGIN_M
            yield FireTrial(place, margin)

    def add_governing(self, trials: Sequence[FireTrial]) -> None:
        """Adds the worst place and a few more, spread through the ranking as the worst are often neighbours."""
        worst_first = sorted(trials, key=lambda trial: trial.margin)
        stride = max(1, len(worst_first) // _PLACES_ADDED_AT_ONCE)
        spread = worst_first[::stride][:_PLACES_ADDED_AT_ONCE]
        self.governing.extend(trial.place for trial in spread)
