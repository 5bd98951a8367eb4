"""A spanning tree hung from the fixed heads, and a set of short loops that close it.

All fixed-head nodes count as one, the ground, so a path between two of them is a loop like any other.
"""

from __future__ import annotations

import threading
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from wdnkit.network.graph import adjacency

Path = list[tuple[int, int]]  # (link, +1 along it or -1 against it), in walking order

_WIDEST_SEARCH = 3000
_FINDING_LOOPS = threading.Lock()


def loop_matrix(loops: list[Path], link_count: int) -> csr_array:
    rows = np.repeat(np.arange(len(loops)), [len(loop) for loop in loops])
    links, signs = np.array([step for loop in loops for step in loop], dtype=np.int32).reshape(-1, 2).T
    return coo_array((signs.astype(float), (rows.astype(np.int32), links)), shape=(len(loops), link_count)).tocsr()


class Skeleton:
    """The last `outlets` links run from a junction to the ground, and never belong to the tree."""

    def __init__(self, start: np.ndarray, end: np.ndarray, fixed: np.ndarray, outlets: int = 0) -> None:
        self.ground = ground = len(fixed)
        self.start, self.end = np.where(fixed[start], ground, start), np.where(fixed[end], ground, end)
        self.real = real = len(start) - outlets
        a, b = self.start[:real], self.end[:real]
        order, self.parent = breadth_first_order(adjacency(ground + 1, a, b), ground, directed=False)
        self.order = order[1:]
        self.rank = np.zeros(ground + 1, dtype=int)
        self.rank[order] = np.arange(len(order))
        self.parent_link = np.full(ground + 1, -1)
        backwards = np.arange(real)[::-1]
        for child, other in ((a[::-1], b[::-1]), (b[::-1], a[::-1])):
            hangs = self.parent[child] == other
            self.parent_link[child[hangs]] = backwards[hangs]
        self.tree = self.parent_link[self.order]
        self._down = np.where(self.end[self.tree] == self.order, 1.0, -1.0)
        size, above = len(self.order), self.rank[self.parent[self.order]] - 1
        rows = np.r_[np.arange(size), np.flatnonzero(above >= 0)].astype(np.int32)
        columns = np.r_[np.arange(size), above[above >= 0]].astype(np.int32)
        steps = coo_array((np.where(rows == columns, 1.0, -1.0), (rows, columns)), shape=(size, size))
        self._sums = splu(steps.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0) if size else None

    def balanced(self, flow: np.ndarray, demand: np.ndarray) -> np.ndarray:
        """The flows with those of the tree changed so that continuity holds at every node."""
        flow = flow.copy()
        flow[self.tree] = 0.0
        size = self.ground + 1
        needed = np.r_[demand, 0.0] + np.bincount(self.start, flow, size) - np.bincount(self.end, flow, size)
        if self._sums:
            flow[self.tree] = self._down * self._sums.solve(needed[self.order], trans="T")
        return flow

    def heads(self, net_loss: np.ndarray) -> np.ndarray:
        """The head at each free node, given each link's loss less the fixed heads at its ends. NaN elsewhere."""
        head = np.full(self.ground, np.nan)
        if self._sums:
            head[self.order] = self._sums.solve(-self._down * net_loss[self.tree])
        return head

    @cached_property
    def _upward(self) -> list[tuple[int, int, int]]:
        signs = np.where(np.r_[self.start, -1][self.parent_link] == np.arange(self.ground + 1), 1, -1)
        return list(zip(self.parent.tolist(), self.parent_link.tolist(), signs.tolist()))

    def path_up(self, node: int, stops: dict[int, int] | None = None) -> tuple[Path, int]:
        """The way along the tree to the ground, or to the first of `stops`, and where it ends."""
        path = []
        while node != self.ground and (not stops or node not in stops):
            node, link, sign = self._upward[node]
            path.append((link, sign))
        return path, node

    def loop_matrix(self) -> csr_array:
        """`loops` as signs. The last one is remembered, since a study's scenarios mostly share their links."""
        with _FINDING_LOOPS:
            return _loop_matrix(self)

    @cached_property
    def _shape(self) -> tuple[bytes, bytes, int, int]:
        return self.start.tobytes(), self.end.tobytes(), self.ground, self.real

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Skeleton) and self._shape == other._shape

    def __hash__(self) -> int:
        return hash(self._shape)

    def loops(self) -> list[Path]:
        """One for each link outside the tree: that link, and the shortest way back over the links before it."""
        start, end = self.start.tolist(), self.end.tolist()
        outside = np.ones(len(start), dtype=bool)
        outside[self.tree] = False
        chords = np.flatnonzero(outside)
        depth = np.maximum(self.rank[self.start[chords]], self.rank[self.end[chords]])
        chords = chords[np.lexsort((depth, chords >= self.real))].tolist()
        neighbours: list[list[tuple[int, int, int]]] = [[] for _ in range(self.ground + 1)]

        def admit(link: int) -> None:
            neighbours[start[link]].append((end[link], link, 1))
            neighbours[end[link]].append((start[link], link, -1))

        for link in self._tree_links_in_loops([chord for chord in chords if chord < self.real]):
            admit(link)
        loops: list[Path] = []
        drains: dict[int, int] = {}
        for link in chords:
            if link < self.real:
                back = shortest_path(neighbours, end[link], start[link])
                loops.append([(link, 1), *(self.through_tree(end[link], start[link]) if back is None else back)])
                admit(link)
            else:
                up, top = self.path_up(start[link], drains)
                loops.append([(link, 1), *([(drains[top], -1)] if top in drains else []), *reversed_path(up)])
                drains.setdefault(start[link], link)
        return loops

    def _tree_links_in_loops(self, chords: list[int]) -> list[int]:
        """Leaves out dead-end branches, which a search would only wander into."""
        if not self._sums:
            return []
        ends = np.bincount(np.r_[self.start[chords], self.end[chords]].astype(int), minlength=self.ground + 1)
        return self.tree[self._sums.solve(ends[self.order].astype(float), trans="T") > 0].tolist()

    def through_tree(self, source: int, target: int) -> Path:
        up, down = self.path_up(source)[0], self.path_up(target)[0]
        while up and down and up[-1] == down[-1]:
            up.pop()
            down.pop()
        return up + reversed_path(down)


@lru_cache(maxsize=1)
def _loop_matrix(skeleton: Skeleton) -> csr_array:
    return loop_matrix(skeleton.loops(), len(skeleton.start))


def reversed_path(path: Path) -> Path:
    return [(link, -sign) for link, sign in reversed(path)]


def shortest_path(
    neighbours: list[list[tuple[int, int, int]]], source: int, target: int, avoid: int = -1
) -> Path | None:
    """Searches from both ends at once. None if there is no way, or none near."""
    if source == target:
        return []
    came: list[dict[int, tuple[int, int, int] | None]] = [{source: None}, {target: None}]
    fronts = [[source], [target]]
    while fronts[0] and fronts[1] and len(came[0]) + len(came[1]) < _WIDEST_SEARCH:
        side = int(
            len(fronts[1]) < len(fronts[0]) or (len(fronts[1]) == len(fronts[0]) and len(came[1]) < len(came[0]))
        )
        seen, other, front = came[side], came[1 - side], []
        for node in fronts[side]:
            for beyond, link, sign in neighbours[node]:
                if beyond not in seen and link != avoid:
                    seen[beyond] = (node, link, -sign)
                    if beyond in other:
                        return reversed_path(_back(came[0], beyond)) + _back(came[1], beyond)
                    front.append(beyond)
        fronts[side] = front
    return None


def _back(came: dict[int, tuple[int, int, int] | None], node: int) -> Path:
    path = []
    while (step := came[node]) is not None:
        node = step[0]
        path.append(step[1:])
    return path
