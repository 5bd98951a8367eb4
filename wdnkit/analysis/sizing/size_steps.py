"""Picks steps of one size up or down by their price and their predicted effect. The effects are taken to add up.

The counts and thresholds are tuned heuristics. Every design that they lead to is solved before it is believed.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.sizing.case_solver import CaseState
from wdnkit.analysis.sizing.pipe_sizes import PipeSizes
from wdnkit.analysis.sizing.sensitivity import StepPredictor

_DOWN_AND_UP = np.array([-1, 1])
_TRACKED_MARGINS = 250  # shared between the states: the time for a prediction grows with them
_FEWEST_TRACKED_MARGINS = 40  # for each state, however many there are
_TINY_PRICE = 1e-12  # guards a division
_TINY_MARGIN_M = 1e-6  # likewise

# Repairing
_CLEARANCE_M = 1e-5  # a step must clear a limit, and not just touch it
_NOMINAL_PRICE_SHARE = 1e-3  # of the mean price: what a step that is free or saves money is taken to cost
_USEFUL_GAIN_M = 1e-3  # a step must gain this much,
_USEFUL_GAIN_SHARE = 1e-3  # or this share of the shortfall

# Economising
_BASE_MARGIN_USE = 0.05  # added to the share of a margin that a step uses, so that price still ranks harmless steps
_BATCHES = 4  # about one part in this many of the savings is taken before the rest are ranked again
_SMALLEST_SAVING = 1e-9  # anything less is round-off
# Pairs of steps are many, so each stage passes on only its best.
_MOST_SAVINGS_PAIRED = 1000
_MOST_SWAPS_CHECKED = 600
_MOST_SWAPS = 40


class _Swap(NamedTuple):
    """A step that saves money, and one in another pipe that makes up for the margin that it uses."""

    saving: int
    compensation: int


class SizeSteps:
    """Every step of one size that a design allows, as arrays with an entry for each step.

    `price` is negative for a saving. `effect` has a row for each of the tracked `margins` and a column for each step.
    Taking a step changes `design` and `margins`, and leaves no other step of that pipe `available`.
    """

    def __init__(
        self,
        design: np.ndarray,
        states: Sequence[CaseState],
        sizes: PipeSizes,
        is_branch: np.ndarray,
        *,
        locked: np.ndarray | None = None,
    ) -> None:
        self.design = design.copy()
        neighbouring_sizes = design[:, None] + _DOWN_AND_UP
        possible = (neighbouring_sizes >= 0) & (neighbouring_sizes < sizes.count[:, None])
        if locked is not None:
            possible[locked] = False
        self.pipe = np.nonzero(possible)[0]
        self.new_size = neighbouring_sizes[possible]
        self.price = sizes.cost[self.pipe, self.new_size] - sizes.cost[self.pipe, design[self.pipe]]

        predictor = StepPredictor(design, sizes, is_branch, pipes=self.pipe, new_sizes=self.new_size)
        most_margins = max(_TRACKED_MARGINS // len(states), _FEWEST_TRACKED_MARGINS)
        predictions = [predictor.predict(state, most_margins) for state in states]
        self.margins = np.concatenate([prediction.margins for prediction in predictions])
        self.effect = np.concatenate([prediction.effect for prediction in predictions])
        self.available = np.ones(len(self.pipe), dtype=bool)
        for prediction in predictions:
            self.available &= ~prediction.overloads_untracked_pipe

    def forbid_savings(self) -> None:
        """Leaves only the steps that cost money."""
        self.available &= self.price > 0

    def repair(self) -> None:
        """Takes the steps that remove most shortfall for their price, until none is left or no step helps."""
        if not len(self.price):
            return
        nominal_price = _NOMINAL_PRICE_SHARE * float(np.abs(self.price).mean()) + _TINY_PRICE
        price = np.maximum(self.price, nominal_price)
        while self.available.any():
            shortfall = -np.minimum(self.margins, 0).sum()
            if not shortfall > 0:
                return
            margins_after = self.margins[:, None] + self.effect - _CLEARANCE_M
            shortfall_after = -np.minimum(margins_after, 0).sum(axis=0)
            gain = shortfall - shortfall_after
            is_useful = gain > min(_USEFUL_GAIN_SHARE * shortfall, _USEFUL_GAIN_M)
            gain_for_price = np.where(self.available & is_useful, gain / price, 0)
            if not gain_for_price.any():
                return
            self._take(int(gain_for_price.argmax()))

    def economise(self, most: int, preference: np.ndarray) -> None:
        """Takes up to `most` savings that keep every margin: single steps, then swaps.

        `preference` has a weight for each pipe. A higher one brings that pipe's saving forward.
        """
        taken = self._take_single_savings(most, preference)
        if taken < most:
            self._take_swaps(most - taken)

    def _take_single_savings(self, most: int, preference: np.ndarray) -> int:
        """First those that save most for the margin that they use. Returns how many were taken."""
        taken = 0
        while taken < most:
            savings = self._savings()
            savings = savings[self._keeps_margins(self.effect[:, savings])]
            if not len(savings):
                break
            shares_used = -self.effect[:, savings] / (self.margins[:, None] + _TINY_MARGIN_M)
            margin_use = shares_used.max(axis=0, initial=0) + _BASE_MARGIN_USE
            best_first = savings[np.argsort(self.price[savings] * preference[self.pipe[savings]] / margin_use)]
            for step in best_first[: 1 + len(savings) // _BATCHES]:
                if taken < most and self.available[step] and self._keeps_margins(self.effect[:, [step]])[0]:
                    self._take(step)
                    taken += 1
        return taken

    def _take_swaps(self, most: int) -> None:
        taken = 0
        for saving, compensation in self._promising_swaps():
            if not (self.available[saving] and self.available[compensation]):
                continue
            joint_effect = self.effect[:, [saving]] + self.effect[:, [compensation]]
            if self._keeps_margins(joint_effect)[0]:
                self._take(saving)
                self._take(compensation)
                taken += 1
                if taken == most:
                    return

    def _promising_swaps(self) -> list[_Swap]:
        """Swaps that each save money and keep every margin, the greatest saving first."""
        savings = self._savings()
        if not len(savings) or not len(self.margins):
            return []
        savings = savings[np.argsort(self.price[savings])[:_MOST_SAVINGS_PAIRED]]
        others = np.flatnonzero(self.available)

        # A row for each saving and a column for each other step, screened on the margin that the saving leaves worst.
        margins_after = self.margins[:, None] + self.effect[:, savings]
        worst_row = margins_after.argmin(axis=0)
        worst_margin = margins_after[worst_row, np.arange(len(savings))]
        makes_up_for_it = self.effect[:, others][worst_row] >= -worst_margin[:, None]
        joint_price = self.price[savings][:, None] + self.price[others]
        in_another_pipe = self.pipe[savings][:, None] != self.pipe[others]
        rows, columns = np.nonzero(makes_up_for_it & (joint_price < -_SMALLEST_SAVING) & in_another_pipe)

        cheapest = np.argsort(joint_price[rows, columns])[:_MOST_SWAPS_CHECKED]
        savings = savings[rows[cheapest]]
        compensations = others[columns[cheapest]]
        sound = self._keeps_margins(self.effect[:, savings] + self.effect[:, compensations])
        best = np.flatnonzero(sound)[:_MOST_SWAPS]
        return list(map(_Swap, savings[best].tolist(), compensations[best].tolist()))

    def _savings(self) -> np.ndarray:
        return np.flatnonzero(self.available & (self.price < 0))

    def _keeps_margins(self, effect: np.ndarray) -> np.ndarray:
        """For each column of effects, whether it leaves no margin negative."""
        return (self.margins[:, None] + effect).min(axis=0, initial=np.inf) >= 0

    def _take(self, step: int) -> None:
        self.design[self.pipe[step]] = self.new_size[step]
        self.margins = self.margins + self.effect[:, step]
        self.available &= self.pipe != self.pipe[step]
