"""Decides which links run free, which are held at a flow and which hold a head."""

from __future__ import annotations

from collections import Counter

import numpy as np

FREE, AT_LOW, AT_HIGH, HOLDING = range(4)

_FLOW = 1e-7  # m3/s
_HEAD = 1e-5  # m
BOUNDLESS_M = 1e5


class Statuses:
    """A link that is not free has a `throttle`: the loss, beyond its own, that keeps it where it is held."""

    def __init__(self, low: np.ndarray, high: np.ndarray, side: np.ndarray) -> None:
        self.low, self.high, self.side = low, high, side
        self.state = np.where(side > 0, HOLDING, FREE).astype(np.int8)
        self._visits: Counter[bytes] = Counter()

    @property
    def at_bound(self) -> np.ndarray:
        return (self.state == AT_LOW) | (self.state == AT_HIGH)

    def wanted(self, flow: np.ndarray, throttle: np.ndarray, excess: np.ndarray, slack: float = 1.0) -> np.ndarray:
        """`excess` is how far a pressure valve's head is past its setting, on the side that calls for throttling."""
        state, wanted = self.state, self.state.copy()
        regulates, some_head, some_flow = self.side != 0, _HEAD * slack, _FLOW * slack
        wanted[(state == FREE) & regulates & (excess > some_head)] = HOLDING
        wanted[(state == HOLDING) & (throttle < -some_head)] = FREE
        wanted[(state == HOLDING) & (throttle > BOUNDLESS_M)] = AT_LOW  # no throttling can move this head
        wanted[~self.at_bound & (flow < self.low - some_flow)] = AT_LOW
        wanted[~self.at_bound & (flow > self.high + some_flow)] = AT_HIGH
        pushed = (state == AT_LOW) & (throttle > some_head) & (~regulates | (excess < -some_head))
        wanted[pushed] = np.where(regulates & (throttle + excess > 0), HOLDING, FREE)[pushed]
        wanted[(state == AT_HIGH) & (throttle < -some_head)] = FREE
        return wanted

    def move_to(self, wanted: np.ndarray) -> None:
        """Changes all at once until a set of statuses comes round again; from then on, fewer at a time."""
        key = self.state.tobytes()
        self._visits[key] += 1
        changing = np.flatnonzero(wanted != self.state)
        if (visits := self._visits[key]) > 1:
            chosen = np.random.default_rng(visits + len(self._visits)).permutation(changing)
            changing = chosen[: max(1, len(changing) // 2 ** min(visits - 1, 20))]
        self.state[changing] = wanted[changing]
