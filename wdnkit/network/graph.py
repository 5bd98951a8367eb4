"""A network's connections as arrays, in the order of `Network.node_ids` and `Network.link_ids`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.errors import InputError, listing
from wdnkit.network.arrays import is_among, positions_in
from wdnkit.network.model import Network

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Bounds the memory of `Reach`, which remembers its answer for each set of open links.
_MOST_REMEMBERED = 256


def adjacency(size: int, start: np.ndarray, end: np.ndarray) -> csr_array:
    """A sparse matrix with an entry for each edge, one way."""
    from scipy.sparse import coo_array

    entries = np.ones(len(start))
    rows = start.astype(np.int32)
    columns = end.astype(np.int32)
    return coo_array((entries, (rows, columns)), shape=(size, size)).tocsr()


def components(size: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """For each of `size` nodes, the number of the connected piece that it lies in.

    SciPy can do this, but takes 0.3 s to import and most of a millisecond to call, which sweeps cannot spare.
    """
    # Each node points to the root of its piece, and each edge is moved to join the roots of its ends.
    root = np.arange(size)
    joins_two_pieces = start != end
    while joins_two_pieces.any():
        start = start[joins_two_pieces]
        end = end[joins_two_pieces]
        higher_root = np.maximum(start, end)
        lower_root = np.minimum(start, end)
        np.minimum.at(root, higher_root, lower_root)
        root = _follow_to_roots(root)
        start = root[start]
        end = root[end]
        joins_two_pieces = start != end
    is_root = root == np.arange(size)
    piece_of_root = np.cumsum(is_root) - 1
    return piece_of_root[root]


def _follow_to_roots(parent: np.ndarray) -> np.ndarray:
    """For each node, the end of its chain of parents."""
    grandparent = parent[parent]
    while (grandparent != parent).any():
        parent = grandparent
        grandparent = parent[parent]
    return parent


def coordinates(network: Network) -> np.ndarray:
    """An x and a y for each node; NaN where it has none."""
    return np.column_stack([network.node_column("x"), network.node_column("y")]).astype(float)


def always_closed(network: Network) -> np.ndarray:
    """Which links are closed, with no control, rule or pattern to open them."""
    is_closed = network.link_column("status") == LinkStatus.CLOSED.value
    is_controlled = is_among(network.link_ids, network.controlled_links)
    return is_closed & ~is_controlled


def _joined_to(piece: np.ndarray, nodes: np.ndarray | slice) -> np.ndarray:
    """Which nodes lie in the same piece as any of `nodes`."""
    piece_is_joined = np.zeros(len(piece), dtype=bool)
    piece_is_joined[piece[nodes]] = True
    return piece_is_joined[piece]


class Graph:
    """Nodes and links by position. `start` and `end` give each link's nodes; sources come after the junctions."""

    def __init__(self, network: Network) -> None:
        self.node_ids = network.node_ids
        self.link_ids = network.link_ids
        for labels in (self.node_ids, self.link_ids):
            if not labels.is_unique:
                raise InputError(f"{listing(labels[labels.duplicated()])}: each label may be used once.")
        self.junction_count = len(network.junctions)
        self.pipe_count = len(network.pipes)
        self.pumps = slice(self.pipe_count, self.pipe_count + len(network.pumps))
        self.valves = slice(self.pumps.stop, len(self.link_ids))
        ends = np.concatenate([network.link_column("from"), network.link_column("to")])
        positions = positions_in(self.node_ids, ends)
        self.start = positions[: len(self.link_ids)]
        self.end = positions[len(self.link_ids) :]
        is_loose = (self.start < 0) | (self.end < 0)
        if is_loose.any():
            raise InputError(f"link {listing(self.link_ids[is_loose])} ends at a node that the network lacks.")

    @property
    def size(self) -> int:
        return len(self.node_ids)

    def components(self, passable: np.ndarray | slice = slice(None)) -> np.ndarray:
        return components(self.size, self.start[passable], self.end[passable])

    def reaches_source(self, passable: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Which nodes reach a reservoir or a tank through the passable links."""
        sources = slice(self.junction_count, None)
        return _joined_to(self.components(passable), sources)

    def degrees(self) -> np.ndarray:
        """The number of links at each node."""
        return np.bincount(np.concatenate([self.start, self.end]), minlength=self.size)

    def arriving(self, flow: np.ndarray) -> np.ndarray:
        """The flow into each node less the flow out of it."""
        inflow = np.bincount(self.end, weights=flow, minlength=self.size)
        outflow = np.bincount(self.start, weights=flow, minlength=self.size)
        return inflow - outflow

    def loop_count(self) -> int:
        piece_count = int(self.components().max(initial=-1)) + 1
        return len(self.link_ids) - self.size + piece_count

    def links_at(self) -> list[list[int]]:
        """For each node, the links that end there."""
        links: list[list[int]] = [[] for _ in range(self.size)]
        for link, (start, end) in enumerate(zip(self.start.tolist(), self.end.tolist())):
            links[start].append(link)
            links[end].append(link)
        return links


class Reach:
    """Answers `Graph.reaches_source` quickly when only a few known links ever close.

    The other links join the nodes into pieces once, which leaves a small graph of pieces and switchable links.
    """

    def __init__(self, graph: Graph, switchable: np.ndarray) -> None:
        self._switchable = np.flatnonzero(switchable)
        self._piece_of_node = graph.components(~switchable)
        self._start_piece = self._piece_of_node[graph.start[switchable]]
        self._end_piece = self._piece_of_node[graph.end[switchable]]
        self._source_pieces = self._piece_of_node[graph.junction_count :]
        self._piece_count = int(self._piece_of_node.max()) + 1
        self._remembered: dict[bytes, np.ndarray] = {}

    def cut_off(self, passable: np.ndarray) -> np.ndarray:
        """Which nodes reach no reservoir or tank."""
        is_open = passable[self._switchable]
        key = np.packbits(is_open).tobytes()
        if key not in self._remembered:
            if len(self._remembered) > _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = self._cut_off_pieces(is_open)
        piece_is_cut_off = self._remembered[key]
        return piece_is_cut_off[self._piece_of_node]

    def _cut_off_pieces(self, is_open: np.ndarray) -> np.ndarray:
        groups = components(self._piece_count, self._start_piece[is_open], self._end_piece[is_open])
        return ~_joined_to(groups, self._source_pieces)
