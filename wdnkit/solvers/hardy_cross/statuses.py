"""Decides which links run free, which are held at a flow and which hold a head."""

from __future__ import annotations

from collections import Counter
from enum import IntEnum

import numpy as np

from wdnkit.solvers.hardy_cross.circuit import Limits

# A link changes its mode only when it is past a limit by more than round-off, or it would flip to and fro.
_FLOW_MARGIN = 1e-7  # m3/s
_HEAD_MARGIN = 1e-5  # m
BOUNDLESS_M = 1e5  # no real throttle is this large, so the link is held against a demand that needs it
_MOST_VISITS = 6  # tuned
_MOST_HALVINGS = 20  # enough to bring any number of changing links down to one


class Mode(IntEnum):
    """Which equation a link obeys."""

    FREE = 0  # its loss follows from its flow
    AT_LOW = 1  # its flow is its lowest, as in a shut check valve
    AT_HIGH = 2  # its flow is its highest, as in an active flow control valve
    HOLDING = 3  # it holds the head at a node, as an active pressure valve does


class Statuses:
    """A link that is not free has a `throttle`: the loss, beyond its own, that keeps it where it is held."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self.mode = np.where(limits.side > 0, Mode.HOLDING, Mode.FREE).astype(np.int8)
        self._visits: Counter[bytes] = Counter()

    @property
    def at_bound(self) -> np.ndarray:
        return (self.mode == Mode.AT_LOW.value) | (self.mode == Mode.AT_HIGH.value)

    @property
    def keep_returning(self) -> bool:
        """Whether these modes have been left so often that every way out has had its turn."""
        return self._visits[self.mode.tobytes()] >= _MOST_VISITS

    def wanted(self, flow: np.ndarray, throttle: np.ndarray, head: np.ndarray, slack: float = 1.0) -> np.ndarray:
        """The mode that each link's flow, throttle and heads call for. `slack` multiplies the margins.

        Where two of the rules apply to a link, the later one holds.
        """
        limits = self._limits
        head_margin = _HEAD_MARGIN * slack
        flow_margin = _FLOW_MARGIN * slack
        excess = limits.excess_head(head)
        pressure_valve = limits.side != 0
        holding = self.mode == Mode.HOLDING
        flow_may_vary = ~self.at_bound
        adds_head = throttle < -head_margin  # which no valve can do
        wanted = self.mode.copy()

        wanted[(self.mode == Mode.FREE) & pressure_valve & (excess > head_margin)] = Mode.HOLDING
        wanted[holding & adds_head] = Mode.FREE
        wanted[holding & (throttle > BOUNDLESS_M)] = Mode.AT_LOW  # no throttling can move this head

        wanted[flow_may_vary & (flow < limits.low - flow_margin)] = Mode.AT_LOW
        wanted[flow_may_vary & (flow > limits.high + flow_margin)] = Mode.AT_HIGH

        setting_allows_flow = ~pressure_valve | (excess < -head_margin)
        pushed_open = (self.mode == Mode.AT_LOW) & (throttle > head_margin) & setting_allows_flow
        would_pass_setting = pressure_valve & (throttle + excess > 0)
        wanted[pushed_open & would_pass_setting] = Mode.HOLDING
        wanted[pushed_open & ~would_pass_setting] = Mode.FREE

        wanted[(self.mode == Mode.AT_HIGH) & adds_head] = Mode.FREE
        return wanted

    def move_to(self, wanted: np.ndarray) -> None:
        """Changes all at once until a set of modes comes round again; from then on, half as many at each visit."""
        present = self.mode.tobytes()
        self._visits[present] += 1
        visits = self._visits[present]
        changing = np.flatnonzero(wanted != self.mode)
        if visits > 1:
            seed = visits + len(self._visits)  # another choice at each visit, and the same in every run
            shuffled = np.random.default_rng(seed).permutation(changing)
            halvings = min(visits - 1, _MOST_HALVINGS)
            how_many = max(1, len(changing) // 2**halvings)
            changing = shuffled[:how_many]
        self.mode[changing] = wanted[changing]
