"""Each element's extremes over every step of a run, without keeping the steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# Steps are ranked this many at a time, since one NumPy call on a batch is quicker than a call on each.
_BATCH_STEPS = 64
# In m or L/s. A value that wins by less is the same extreme again, and the earlier time stands.
_ROUND_OFF = 1e-5


class TimedValues(NamedTuple):
    """A value for each element, and the time at which it came."""

    values: np.ndarray
    times_s: np.ndarray


class Extreme:
    """The value that ranks highest for each element, and when it first came. NaN never ranks."""

    def __init__(self, size: int, rank: Callable[[np.ndarray], np.ndarray] = np.positive) -> None:
        self._rank = rank
        self._best_ranks = np.full(size, -np.inf)
        self._values = np.full(size, np.nan)
        self._times_s = np.full(size, np.nan)
        self._batch_rows: list[np.ndarray] = []
        self._batch_times_s: list[int] = []

    def add(self, values: np.ndarray, time_s: int) -> None:
        self._batch_rows.append(values)
        self._batch_times_s.append(time_s)
        if len(self._batch_rows) == _BATCH_STEPS:
            self._rank_batch()

    def so_far(self) -> TimedValues:
        if self._batch_rows:
            self._rank_batch()
        return TimedValues(self._values, self._times_s)

    def _rank_batch(self) -> None:
        rows = np.array(self._batch_rows)
        times_s = np.array(self._batch_times_s)
        self._batch_rows = []
        self._batch_times_s = []

        ranks = self._rank(rows)
        best_ranks = np.fmax.reduce(ranks)
        improved = np.flatnonzero(best_ranks > self._best_ranks + _ROUND_OFF)
        reaches_best = ranks[:, improved] >= best_ranks[improved] - _ROUND_OFF
        first_rows = reaches_best.argmax(axis=0)
        self._best_ranks[improved] = best_ranks[improved]
        self._values[improved] = rows[first_rows, improved]
        self._times_s[improved] = times_s[first_rows]
