"""Other ways for the water to go. The cheapest looped network is nearly a tree, so which tree matters most."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from wdnkit.analysis.sizing.evaluation import Candidate
from wdnkit.network.graph import components
from wdnkit.solvers.hardy_cross.skeleton import Skeleton

_EMPTY_FLOW = 1e-9  # m3/s: a pipe with less has been emptied already


class _Loop(NamedTuple):
    """The pipe that closes the loop comes first. A sign is 1 where a pipe points the way round, and otherwise -1."""

    pipes: np.ndarray
    signs: np.ndarray

    def emptying(self, position: int, flows: np.ndarray) -> np.ndarray:
        """The flows of each state, after just enough is pushed round the loop to empty one of its pipes."""
        circulation = flows[:, [self.pipes[position]]] * self.signs[position]
        flows = flows.copy()
        flows[:, self.pipes] -= circulation * self.signs
        return flows


class Routes:
    """The tree of the busiest among some pipes, and the loop that each of the others, a chord, closes with it.

    The candidates that it returns have imagined flows: they balance at every junction, but were never solved.
    """

    def __init__(self, candidate: Candidate, pipes: np.ndarray) -> None:
        graph = candidate.states[0].solver.graph
        self._candidate = candidate
        self._flows = np.array([state.flow for state in candidate.states])
        traffic = np.abs(self._flows[:, pipes]).sum(axis=0)
        busiest_first = pipes[np.argsort(-traffic, kind="stable")]

        # All sources count as one node, so that a path between two of them is a loop too.
        source = graph.junction_count
        node_count = source + 1
        start = np.minimum(graph.start[busiest_first], source)
        end = np.minimum(graph.end[busiest_first], source)
        in_tree = _spanning_tree(node_count, start, end)
        is_root = _last_node_of_each_piece(node_count, start, end)
        self._tree = busiest_first[in_tree]
        self._chords = busiest_first[~in_tree]
        self._skeleton = Skeleton(start[in_tree], end[in_tree], is_root)

        skeleton_node = np.where(is_root, node_count, np.arange(node_count))  # it joins the roots into one more node
        self._chord_starts = skeleton_node[start[~in_tree]].tolist()
        self._chord_ends = skeleton_node[end[~in_tree]].tolist()

    @property
    def loop_count(self) -> int:
        return len(self._chords)

    def as_tree(self) -> Candidate:
        """With nothing flowing outside the tree."""
        flows = self._flows
        for chord in range(self.loop_count):
            flows = self._loop(chord).emptying(0, flows)
        return self._with_flows(flows)

    def shifted(self, rng: np.random.Generator) -> Candidate:
        """With flow pushed round one loop until one of its pipes, likely a quiet one, is empty."""
        loop = self._loop(int(rng.integers(self.loop_count)))
        traffic = np.abs(self._flows[:, loop.pipes]).sum(axis=0)
        quietest_first = np.argsort(np.where(traffic > _EMPTY_FLOW, traffic, np.inf), kind="stable")
        rank = int(len(loop.pipes) ** rng.random()) - 1  # log-uniform, which favours the first few
        return self._with_flows(loop.emptying(quietest_first[rank], self._flows))

    def _loop(self, chord: int) -> _Loop:
        way_back = self._skeleton.through_tree(self._chord_ends[chord], self._chord_starts[chord])
        tree_links, signs = np.array(way_back, dtype=int).reshape(-1, 2).T
        return _Loop(pipes=np.r_[self._chords[chord], self._tree[tree_links]], signs=np.r_[1, signs])

    def _with_flows(self, flows: np.ndarray) -> Candidate:
        states = [state._replace(flow=flow) for state, flow in zip(self._candidate.states, flows)]
        return replace(self._candidate, states=states)


def _spanning_tree(node_count: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Which pipes make a spanning tree, where an earlier pipe is preferred to a later one.

    SciPy would merge parallel pipes, so each is cut in two at a node of its own. Its first half weighs less than 1 and
    is always kept. Its second half weighs its rank, and decides.
    """
    pipe_count = len(start)
    middle = node_count + np.arange(pipe_count)
    rank = np.arange(1.0, pipe_count + 1)
    weights = np.r_[rank / (2 * pipe_count + 1), rank]
    inner_ends = np.r_[middle, middle].astype(np.int32)
    outer_ends = np.r_[start, end].astype(np.int32)
    size = node_count + pipe_count
    kept = minimum_spanning_tree(coo_array((weights, (inner_ends, outer_ends)), shape=(size, size))).tocoo()
    halves_kept = np.bincount(np.maximum(kept.row, kept.col), minlength=size)[middle]
    return halves_kept == 2


def _last_node_of_each_piece(node_count: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Marks the highest-numbered node of each connected piece, which is the source in the piece that has it."""
    piece = components(node_count, start, end)
    _, places_from_last = np.unique(piece[::-1], return_index=True)
    is_last = np.zeros(node_count, dtype=bool)
    is_last[node_count - 1 - places_from_last] = True
    return is_last
