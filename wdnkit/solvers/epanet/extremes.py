"""Each element's extremes over every step of a run, without keeping the steps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_BATCH = 64
_NOISE = 1e-5


class Extreme:
    """The value that ranks highest for each element, and when it first came. NaN never ranks."""

    def __init__(self, size: int, rank: Callable[[np.ndarray], np.ndarray] = np.positive) -> None:
        self._rank, self._best = rank, np.full(size, -np.inf)
        self._value, self._time_s = np.full((2, size), np.nan)
        self._waiting: list[tuple[np.ndarray, int]] = []

    def see(self, values: np.ndarray, time_s: int) -> None:
        self._waiting.append((values, time_s))
        if len(self._waiting) == _BATCH:
            self._catch_up()

    def _catch_up(self) -> None:
        rows, times = map(np.array, zip(*self._waiting))
        ranks, self._waiting = self._rank(rows), []
        best = np.fmax.reduce(ranks)
        better = np.flatnonzero(best > self._best + _NOISE)
        first = (ranks[:, better] >= best[better] - _NOISE).argmax(axis=0)
        self._best[better], self._value[better], self._time_s[better] = best[better], rows[first, better], times[first]

    def columns(self) -> tuple[np.ndarray, np.ndarray]:
        """The values and their times."""
        if self._waiting:
            self._catch_up()
        return self._value, self._time_s
