"""A spanning tree hung from the fixed heads, and a set of short loops that close it.

All fixed-head nodes count as one, the ground, so a path between two of them is a loop like any other.
"""

from __future__ import annotations

import threading
from collections.abc import Container
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import SuperLU, splu

from wdnkit.network.graph import adjacency
from wdnkit.solvers.hardy_cross.link_paths import Move, Path, PathFinder, reversed_path

_FINDING_LOOPS = threading.Lock()  # so that scenarios solved side by side find their shared loops only once


def loop_matrix(loops: list[Path], link_count: int) -> csr_array:
    """A row for each loop and a column for each link: +1 where the loop runs along the link, -1 against it."""
    lengths = [len(loop) for loop in loops]
    rows = np.repeat(np.arange(len(loops)), lengths).astype(np.int32)
    steps = np.array([step for loop in loops for step in loop], dtype=np.int32)
    links, signs = steps.reshape(-1, 2).T
    return coo_array((signs.astype(float), (rows, links)), shape=(len(loops), link_count)).tocsr()


def with_datums(fixed: np.ndarray, piece: np.ndarray, floating: np.ndarray) -> np.ndarray:
    """The fixed nodes, and the first node of each floating piece, so that a tree can hang in every piece."""
    floating_nodes = np.flatnonzero(floating)
    _, first_of_piece = np.unique(piece[floating_nodes], return_index=True)
    anchored = fixed.copy()
    anchored[floating_nodes[first_of_piece]] = True
    return anchored


class Skeleton:
    """The last `outlets` links run from a junction to the ground, and never belong to the tree.

    `tree` holds the link that each free node hangs by, for the nodes in order outwards from the ground.
    """

    def __init__(self, start: np.ndarray, end: np.ndarray, fixed: np.ndarray, outlets: int = 0) -> None:
        self.ground = len(fixed)
        self.start = np.where(fixed[start], self.ground, start)
        self.end = np.where(fixed[end], self.ground, end)
        self._node_count = self.ground + 1
        self._first_outlet = len(start) - outlets

        joined = adjacency(self._node_count, self.start[: self._first_outlet], self.end[: self._first_outlet])
        outwards, self._parent = breadth_first_order(joined, self.ground, directed=False)
        self._nodes = outwards[1:]
        self._rank = np.zeros(self._node_count, dtype=int)
        self._rank[outwards] = np.arange(len(outwards))

        self._parent_link = self._links_to_parents()
        self.tree = self._parent_link[self._nodes]
        self._outward_sign = np.where(self.end[self.tree] == self._nodes, 1.0, -1.0)
        self._differences = self._factored_differences()

    def _links_to_parents(self) -> np.ndarray:
        """For each node, the link that it hangs by; -1 if it has none."""
        parent_link = np.full(self._node_count, -1)
        links = np.arange(self._first_outlet)[::-1]  # backwards, so that the first of parallel links is written last
        start = self.start[links]
        end = self.end[links]
        for child, other_end in ((start, end), (end, start)):
            hangs = self._parent[child] == other_end
            parent_link[child[hangs]] = links[hangs]
        return parent_link

    def _factored_differences(self) -> SuperLU | None:
        """The matrix D with (D x)[node] = x[node] - x[parent]. None if there is no free node.

        Solving with D sums values from the ground out to each node. Solving with its transpose sums, for each node,
        the values of all the nodes that hang from it.
        """
        size = len(self._nodes)
        if size == 0:
            return None
        parent_row = self._rank[self._parent[self._nodes]] - 1
        has_free_parent = parent_row >= 0
        rows = np.r_[np.arange(size), np.flatnonzero(has_free_parent)].astype(np.int32)
        columns = np.r_[np.arange(size), parent_row[has_free_parent]].astype(np.int32)
        values = np.where(rows == columns, 1.0, -1.0)
        matrix = coo_array((values, (rows, columns)), shape=(size, size))
        return splu(matrix.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)  # it is triangular as it stands

    def balanced(self, flow: np.ndarray, demand: np.ndarray) -> np.ndarray:
        """The flows with those of the tree changed so that continuity holds at every node."""
        flow = flow.copy()
        flow[self.tree] = 0.0
        outflow = np.bincount(self.start, flow, self._node_count)
        inflow = np.bincount(self.end, flow, self._node_count)
        shortfall = np.r_[demand, 0.0] + outflow - inflow
        if self._differences is not None:
            shortfall_beyond = self._differences.solve(shortfall[self._nodes], trans="T")
            flow[self.tree] = self._outward_sign * shortfall_beyond
        return flow

    def heads(self, net_loss: np.ndarray) -> np.ndarray:
        """The head at each free node, given each link's loss less the fixed heads at its ends. NaN elsewhere."""
        head = np.full(self.ground, np.nan)
        if self._differences is not None:
            rise_from_parent = -self._outward_sign * net_loss[self.tree]
            head[self._nodes] = self._differences.solve(rise_from_parent)
        return head

    @cached_property
    def _move_to_parent(self) -> list[Move]:
        link_start = np.r_[self.start, -1][self._parent_link]  # the extra entry serves the nodes that have no link
        signs = np.where(link_start == np.arange(self._node_count), 1, -1)
        return list(zip(self._parent.tolist(), self._parent_link.tolist(), signs.tolist()))

    def _climb(self, node: int, stops: Container[int]) -> tuple[Path, int]:
        """The way along the tree to the ground, or to the first of `stops`, and the node where it ends."""
        path = []
        while node != self.ground and node not in stops:
            node, link, sign = self._move_to_parent[node]
            path.append((link, sign))
        return path, node

    def path_to_ground(self, node: int) -> Path:
        path, _ = self._climb(node, stops=())
        return path

    def through_tree(self, source: int, target: int) -> Path:
        from_source = self.path_to_ground(source)
        from_target = self.path_to_ground(target)
        while from_source and from_target and from_source[-1] == from_target[-1]:
            from_source.pop()
            from_target.pop()
        return from_source + reversed_path(from_target)

    def loops(self) -> list[Path]:
        """One for each chord, which is a link outside the tree. Those of the outlets come last."""
        chords = self._chords()
        links = [chord for chord in chords if chord < self._first_outlet]
        outlets = [chord for chord in chords if chord >= self._first_outlet]
        return self._link_loops(links) + self._outlet_loops(outlets)

    def _chords(self) -> list[int]:
        """Nearest the ground first."""
        is_chord = np.ones(len(self.start), dtype=bool)
        is_chord[self.tree] = False
        chords = np.flatnonzero(is_chord)
        depth = np.maximum(self._rank[self.start[chords]], self._rank[self.end[chords]])
        return chords[np.argsort(depth, kind="stable")].tolist()

    def _link_loops(self, chords: list[int]) -> list[Path]:
        """Each chord, and the shortest way back over the tree and the chords before it."""
        start = self.start.tolist()
        end = self.end.tolist()
        finder = PathFinder(self._node_count, start, end, links=self._tree_links_in_loops(chords))
        loops = []
        for chord in chords:
            way_back = finder.shortest(end[chord], start[chord])
            if way_back is None:
                way_back = self.through_tree(end[chord], start[chord])
            loops.append([(chord, 1), *way_back])
            finder.add(chord)
        return loops

    def _outlet_loops(self, outlets: list[int]) -> list[Path]:
        """Out through each outlet, and back in through the nearest earlier one up the tree, or else from a source."""
        loops = []
        outlet_of_node: dict[int, int] = {}
        for outlet, node in zip(outlets, self.start[outlets].tolist()):
            way_up, top = self._climb(node, stops=outlet_of_node)
            loop = [(outlet, 1)]
            if top in outlet_of_node:
                loop.append((outlet_of_node[top], -1))
            loops.append(loop + reversed_path(way_up))
            outlet_of_node.setdefault(node, outlet)
        return loops

    def _tree_links_in_loops(self, chords: list[int]) -> list[int]:
        """Leaves out dead-end branches, which a search would only wander into."""
        if self._differences is None:
            return []
        chord_ends = np.r_[self.start[chords], self.end[chords]].astype(int)
        ends_at_node = np.bincount(chord_ends, minlength=self._node_count).astype(float)
        ends_beyond = self._differences.solve(ends_at_node[self._nodes], trans="T")
        return self.tree[ends_beyond > 0].tolist()

    def loop_matrix(self) -> csr_array:
        """`loops` as signs. The last one is remembered, since a study's scenarios mostly share their links."""
        with _FINDING_LOOPS:
            return remembered_loop_matrix(self)

    @cached_property
    def _layout(self) -> tuple[bytes, bytes, int, int]:
        """Two skeletons that agree in this have the same loops."""
        return self.start.tobytes(), self.end.tobytes(), self.ground, self._first_outlet

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Skeleton) and self._layout == other._layout

    def __hash__(self) -> int:
        return hash(self._layout)


@lru_cache(maxsize=1)
def remembered_loop_matrix(skeleton: Skeleton) -> csr_array:
    return loop_matrix(skeleton.loops(), len(skeleton.start))
