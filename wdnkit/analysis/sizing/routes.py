"""Other ways for the water to go. The cheapest looped network is nearly a tree, so which tree matters most."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from wdnkit.analysis.sizing.evaluation import Point
from wdnkit.network.graph import components
from wdnkit.solvers.hardy_cross.skeleton import Skeleton


class Routes:
    """The tree of the busiest pipes among `movable`, and the loop that each other pipe closes with it."""

    def __init__(self, point: Point, movable: np.ndarray) -> None:
        self.point, graph = point, point.solved[0].load.graph
        self.flows = np.array([solved.flow for solved in point.solved])
        movable = movable[np.argsort(-np.abs(self.flows[:, movable]).sum(axis=0), kind="stable")]
        ground = graph.junction_count
        start, end = np.minimum(graph.start[movable], ground), np.minimum(graph.end[movable], ground)
        # A node in the middle of each pipe keeps parallel pipes apart.
        middle, rank = ground + 1 + np.arange(len(movable)), np.arange(1.0, len(movable) + 1)
        halves = (
            np.r_[rank / (2 * len(rank) + 1), rank],
            (np.r_[middle, middle].astype(np.int32), np.r_[start, end].astype(np.int32)),
        )
        kept = minimum_spanning_tree(coo_array(halves, shape=(ground + 1 + len(movable),) * 2)).tocoo()
        in_tree = np.bincount(np.maximum(kept.row, kept.col), minlength=middle[-1] + 1)[middle] == 2
        piece = components(ground + 1, start, end)
        anchored = np.zeros(ground + 1, dtype=bool)
        anchored[ground - np.unique(piece[::-1], return_index=True)[1]] = True
        self._tree, self._skeleton = movable[in_tree], Skeleton(start[in_tree], end[in_tree], anchored)
        ends = np.where(anchored, ground + 1, np.arange(ground + 1))
        self.chords, self._ends = (
            movable[~in_tree],
            list(zip(ends[start[~in_tree]].tolist(), ends[end[~in_tree]].tolist())),
        )

    def _loop(self, chord: int) -> tuple[np.ndarray, np.ndarray]:
        start, end = self._ends[chord]
        links, signs = np.array(self._skeleton.through_tree(end, start), dtype=int).reshape(-1, 2).T
        return np.r_[self.chords[chord], self._tree[links]], np.r_[1, signs]

    def _emptied(self, flows: np.ndarray, links: np.ndarray, signs: np.ndarray, at: int) -> np.ndarray:
        flows = flows.copy()
        flows[:, links] -= flows[:, [links[at]]] * signs[at] * signs
        return flows

    def _with(self, flows: np.ndarray) -> Point:
        solved = [one._replace(flow=flow) for one, flow in zip(self.point.solved, flows)]
        return Point(self.point.design, self.point.cost, self.point.violation, solved)

    def as_tree(self) -> Point:
        """With nothing flowing outside the tree."""
        flows = self.flows
        for chord in range(len(self.chords)):
            flows = self._emptied(flows, *self._loop(chord), 0)
        return self._with(flows)

    def shifted(self, rng: np.random.Generator) -> Point:
        """With flow pushed round one loop until one of its pipes, likely a quiet one, is empty."""
        links, signs = self._loop(int(rng.integers(len(self.chords))))
        size = np.abs(self.flows[:, links]).sum(axis=0)
        order = np.argsort(np.where(size > 1e-9, size, np.inf), kind="stable")
        return self._with(
            self._emptied(self.flows, links, signs, order[min(int(len(order) ** rng.random()) - 1, len(order) - 1)])
        )
