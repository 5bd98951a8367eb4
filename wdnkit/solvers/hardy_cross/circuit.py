"""What the loop method works on, whether it comes from a model or from a textbook problem. Base SI."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdnkit.solvers.hardy_cross.skeleton import Skeleton


class Terms(NamedTuple):
    """Each link's loss as a worksheet has it: h = K Q^n + minor Q^2. NaN where a term does not apply."""

    k: np.ndarray
    n: np.ndarray
    minor: np.ndarray
    re: np.ndarray
    f: np.ndarray


class Trial(NamedTuple):
    """The flows that a trial starts from, and its correction for each loop."""

    flow: np.ndarray
    corrections: np.ndarray
    throttle: np.ndarray | None = None


class Limits(NamedTuple):
    """Each link's lowest and highest flow, and the head that it holds at a node.

    `side` is 1 for a valve that caps the head after it, -1 for one that keeps up the head before it, else 0.
    `curved` marks losses that do not pass through zero, and `powered` the constant-power pumps.
    """

    low: np.ndarray
    high: np.ndarray
    side: np.ndarray
    node: np.ndarray
    head: np.ndarray
    curved: np.ndarray
    powered: np.ndarray

    @classmethod
    def none(cls, size: int) -> Limits:
        zeros = (np.zeros(size, dtype=kind) for kind in (float, int, float, bool, bool))
        return cls(np.full(size, -np.inf), np.full(size, np.inf), *zeros)

    def of(self, links: np.ndarray) -> Limits:
        return Limits(*(column[links] for column in self))


@dataclass(frozen=True, eq=False)
class Circuit:
    """`loss` gives each link's loss and its slope at the given flows. `fixed_head` is NaN at free nodes."""

    node_ids: Sequence[str]
    link_ids: Sequence[str]
    start: np.ndarray
    end: np.ndarray
    demand: np.ndarray
    fixed_head: np.ndarray
    typical: np.ndarray
    loss: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    terms: Callable[[np.ndarray], Terms]
    outlets: int = 0

    @cached_property
    def fixed(self) -> np.ndarray:
        return ~np.isnan(self.fixed_head)

    @cached_property
    def skeleton(self) -> Skeleton:
        return Skeleton(self.start, self.end, self.fixed, self.outlets)

    @cached_property
    def drive(self) -> np.ndarray:
        """The part of each link's head difference that fixed heads supply."""
        known = np.nan_to_num(self.fixed_head)
        return known[self.start] - known[self.end]

    def heads(self, loss: np.ndarray) -> np.ndarray:
        return np.where(self.fixed, self.fixed_head, self.skeleton.heads(loss - self.drive))

    def arriving(self, flow: np.ndarray) -> np.ndarray:
        """The flow into each node less the flow out of it."""
        size = len(self.demand)
        return np.bincount(self.end, flow, size) - np.bincount(self.start, flow, size)

    def taught(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each loss, and n h/Q as the textbooks take it: with K fixed for the trial."""
        loss, slope = self.loss(flow)
        terms, size = self.terms(flow), np.abs(flow)
        textbook = terms.n * terms.k * size ** (terms.n - 1) + 2 * terms.minor * size
        return loss, np.where(np.isnan(textbook), slope, textbook)
