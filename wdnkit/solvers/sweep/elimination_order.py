"""The order in which the core's nodes leave the matrix, and every entry that this touches. It serves all states."""

from __future__ import annotations

import heapq

import numpy as np

from wdnkit.solvers.sweep.not_modelled import NotModelled
from wdnkit.solvers.sweep.records import COLUMN, ENTRY, table

_MOST_FILL = 100_000_000  # entries changed in one elimination. Their list takes 400 MB.
_PAIRS_AT_ONCE = 2_000_000  # bounds the memory that making that list takes


class EliminationOrder:
    """`rank` gives each of the network's nodes its number in the core. `nodes` is the reverse.

    An entry below the diagonal also stands for its mirror, unless its row is that of a node which a valve may hold.
    The last entry belongs nowhere, and takes what would go to a fixed head.
    """

    def __init__(self, is_free: np.ndarray, is_fixed: np.ndarray, is_held: np.ndarray, ends: np.ndarray) -> None:
        """`ends` has the two nodes of each link of the core."""
        free_ends = ends[is_free[ends].all(axis=1)]
        order, neighbours = _fewest_neighbours_first(np.flatnonzero(is_free).tolist(), is_held.tolist(), free_ends)
        self.free_count = len(order)
        self.nodes = np.array([*order, *np.flatnonzero(is_fixed)], dtype=np.int64)
        self.rank = np.full(len(is_free), -1)
        self.rank[self.nodes] = np.arange(len(self.nodes))

        sizes = np.array([len(rows) for rows in neighbours], dtype=np.int64)
        column = np.repeat(np.arange(self.free_count), sizes)
        row = self.rank[np.array([node for rows in neighbours for node in rows], dtype=np.int64)]
        self._keys = np.sort(column * self.free_count + row)
        row = self._keys - column * self.free_count

        is_one_sided = row >= self.free_count - is_held.sum()
        self._mirror = np.where(is_one_sided, len(row) + is_one_sided.cumsum() - 1, np.arange(len(row)))
        self.entry_count = len(row) + int(is_one_sided.sum()) + 1
        last = sizes.cumsum()
        held_rows = np.bincount(column[is_one_sided], minlength=self.free_count)
        self.columns = table(COLUMN, self.free_count, first=last - sizes, first_held=last - held_rows, last=last)
        self.entries = table(ENTRY, len(row), row=row, mirror=self._mirror)
        self.fill = self._fill(column, row)

    def entry(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Where the matrix keeps these, by the numbers of core nodes."""
        is_free = np.maximum(row, column) < self.free_count
        keys = np.minimum(row, column) * self.free_count + np.maximum(row, column)
        below = np.searchsorted(self._keys, keys[is_free])
        entry = np.full(len(row), self.entry_count - 1)
        entry[is_free] = np.where((row > column)[is_free], below, self._mirror[below])
        return entry

    def entry_and_mirror(self, start: np.ndarray, end: np.ndarray) -> dict[str, np.ndarray]:
        """The two entries that a link adds to. Where one stands for both, the second belongs nowhere."""
        entry = self.entry(start, end)
        mirror = self.entry(end, start)
        return {"entry": entry, "mirror": np.where(mirror == entry, self.entry_count - 1, mirror)}

    def _fill(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        """In the order of `eliminate`: for each entry, with each lower one of its column, then with each held one."""
        position = np.arange(len(row))
        last = self.columns["last"][column]
        first = np.column_stack([position + 1, np.maximum(position + 1, self.columns["first_held"][column])]).ravel()
        counts = np.repeat(last, 2) - first
        ends = counts.cumsum()
        if counts.sum() > _MOST_FILL:
            raise NotModelled("a mesh of so many loops")

        fill = np.zeros(counts.sum(), dtype=np.int32)
        for start in range(0, len(fill), _PAIRS_AT_ONCE):
            pair = np.arange(start, min(start + _PAIRS_AT_ONCE, len(fill)))
            run = np.searchsorted(ends, pair, side="right")
            upper_row = row[run // 2]
            lower_row = row[first[run] + pair - (ends[run] - counts[run])]
            below = np.searchsorted(self._keys, upper_row * self.free_count + lower_row)
            fill[pair] = np.where(run % 2 == 1, self._mirror[below], below)
        return fill


def _fewest_neighbours_first(
    nodes: list[int], is_held: list[bool], ends: np.ndarray
) -> tuple[list[int], list[set[int]]]:
    """The minimum-degree order, with the held nodes last, and the neighbours that each node has when it goes."""
    neighbours: dict[int, set[int]] = {node: set() for node in nodes}
    for start, end in ends.tolist():
        neighbours[start].add(end)
        neighbours[end].add(start)
    waiting = [(is_held[node], len(neighbours[node]), node) for node in nodes]
    heapq.heapify(waiting)
    order = []
    when_it_goes = []
    while waiting:
        _, degree, node = heapq.heappop(waiting)
        if node not in neighbours or degree != len(neighbours[node]):
            continue
        around = neighbours.pop(node)
        order.append(node)
        when_it_goes.append(around)
        for other in around:  # they all become neighbours of each other
            of_other = neighbours[other]
            of_other |= around
            of_other -= {node, other}
            heapq.heappush(waiting, (is_held[other], len(of_other), other))
    return order, when_it_goes
