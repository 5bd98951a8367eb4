"""What the loop method works on, whether it comes from a model or from a textbook problem. Base SI."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdnkit.network.graph import components
from wdnkit.solvers.hardy_cross.pipe_pumps import PipePump
from wdnkit.solvers.hardy_cross.skeleton import Skeleton

LossAndSlope = tuple[np.ndarray, np.ndarray]  # h and dh/dQ of each link

STILL_WATER_REYNOLDS = 1e-6  # below this, f = 64/Re grows without bound, so `Terms` shows no f


class Terms(NamedTuple):
    """Each link's loss as a worksheet has it: h = K Q^n + minor Q^2. NaN where a term does not apply."""

    k: np.ndarray
    n: np.ndarray
    minor: np.ndarray
    re: np.ndarray
    f: np.ndarray

    @property
    def exponents(self) -> np.ndarray:
        """Each n that occurs."""
        return np.unique(self.n[~np.isnan(self.n)])


class Trial(NamedTuple):
    """The flows that a trial starts from, and its correction for each loop, with the `sum_h` that gave it."""

    flow: np.ndarray
    corrections: np.ndarray
    throttle: np.ndarray | None = None
    sum_h: np.ndarray | None = None


class Limits(NamedTuple):
    """Each link's lowest and highest flow, and the `head` that it holds at a `node`.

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
    def none(cls, link_count: int) -> Limits:
        """For plain pipes, which carry any flow either way."""
        return cls(
            low=np.full(link_count, -np.inf),
            high=np.full(link_count, np.inf),
            side=np.zeros(link_count),
            node=np.zeros(link_count, dtype=int),
            head=np.zeros(link_count),
            curved=np.zeros(link_count, dtype=bool),
            powered=np.zeros(link_count, dtype=bool),
        )

    def of(self, links: np.ndarray) -> Limits:
        return Limits._make(column[links] for column in self)

    def excess_head(self, node_head: np.ndarray) -> np.ndarray:
        """How far each pressure valve's head is past its setting, on the side that calls for throttling."""
        return self.side * np.nan_to_num(node_head[self.node] - self.head)


@dataclass(frozen=True, eq=False)
class Circuit:
    """Nodes and links by number. `fixed_head` is NaN at free nodes.

    `typical` is a flow of the right size for each link, to start from. `loss` and `terms` take every link's flow.
    The last `outlets` links run from a junction to the ground. `pumps` are those that stand in a problem's pipes,
    by link: they are part of `loss`, and not of `terms`.
    """

    node_ids: Sequence[str]
    link_ids: Sequence[str]
    start: np.ndarray
    end: np.ndarray
    demand: np.ndarray
    fixed_head: np.ndarray
    typical: np.ndarray
    loss: Callable[[np.ndarray], LossAndSlope]
    terms: Callable[[np.ndarray], Terms]
    outlets: int = 0
    pumps: Mapping[int, PipePump] = field(default_factory=dict)

    @property
    def node_count(self) -> int:
        return len(self.demand)

    @property
    def link_count(self) -> int:
        return len(self.start)

    @property
    def loop_count(self) -> int:
        """Each link outside the spanning tree closes one loop or pseudo-loop."""
        return self.link_count - len(self.skeleton.tree)

    @cached_property
    def fixed(self) -> np.ndarray:
        return ~np.isnan(self.fixed_head)

    @cached_property
    def skeleton(self) -> Skeleton:
        return Skeleton(self.start, self.end, self.fixed, self.outlets)

    @cached_property
    def drive(self) -> np.ndarray:
        """The part of each link's head difference that fixed heads supply."""
        known_head = np.nan_to_num(self.fixed_head)
        return known_head[self.start] - known_head[self.end]

    def pieces(self) -> np.ndarray:
        """For each node, the number of the connected piece that it lies in."""
        return components(self.node_count, self.start, self.end)

    def heads(self, loss: np.ndarray) -> np.ndarray:
        free_head = self.skeleton.heads(loss - self.drive)
        return np.where(self.fixed, self.fixed_head, free_head)

    def arriving(self, flow: np.ndarray) -> np.ndarray:
        """The flow into each node less the flow out of it."""
        inflow = np.bincount(self.end, flow, self.node_count)
        outflow = np.bincount(self.start, flow, self.node_count)
        return inflow - outflow

    def pump_loss(self, flow: np.ndarray) -> LossAndSlope:
        """The part of `loss` that comes from `pumps`."""
        return loss_of_pumps(self.pumps, flow)

    def pipe_loss(self, flow: np.ndarray) -> np.ndarray:
        """Each link's loss without the head of a pump that stands in it."""
        loss, _ = self.loss(flow)
        pump_loss, _ = self.pump_loss(flow)
        return np.asarray(loss - pump_loss)

    def textbook_loss(self, flow: np.ndarray) -> LossAndSlope:
        """Each loss, and n h/Q as the textbooks take it: with K fixed for the trial.

        n h/Q = n K |Q|^(n-1) + 2 minor |Q|. A pump or valve has no K, and gives its true slope.
        A pump in a pipe adds the slope of its curve.
        """
        loss, true_slope = self.loss(flow)
        terms = self.terms(flow)
        magnitude = np.abs(flow)
        n_h_over_q = terms.n * terms.k * magnitude ** (terms.n - 1) + 2 * terms.minor * magnitude
        _, pump_slope = self.pump_loss(flow)
        return loss, np.where(np.isnan(n_h_over_q), true_slope, n_h_over_q + pump_slope)


def loss_of_pumps(pumps: Mapping[int, PipePump], flow: np.ndarray) -> LossAndSlope:
    """Zero for a link with no pump."""
    loss = np.zeros(len(flow))
    slope = np.zeros(len(flow))
    for link, pump in pumps.items():
        loss[link], slope[link] = pump.loss(float(flow[link]))
    return loss, slope
