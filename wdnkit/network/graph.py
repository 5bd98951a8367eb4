"""A network's connections as arrays, in the order of `Network.node_ids` and `Network.link_ids`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wdnkit.errors import InputError, listing
from wdnkit.network.model import Network

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def adjacency(size: int, start: np.ndarray, end: np.ndarray) -> csr_array:
    """A sparse matrix with an entry for each edge, one way."""
    from scipy.sparse import coo_array

    return coo_array((np.ones(len(start)), (start.astype(np.int32), end.astype(np.int32))), shape=(size, size)).tocsr()


def components(size: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """For each of `size` nodes, the number of the connected piece that it lies in.

    SciPy can do this, but takes 0.3 s to import and most of a millisecond to call, which sweeps cannot spare.
    """
    root = np.arange(size)
    while (apart := start != end).any():
        start, end = start[apart], end[apart]
        np.minimum.at(root, np.maximum(start, end), np.minimum(start, end))
        while ((above := root[root]) != root).any():
            root = above
        start, end = root[start], root[end]
    return (np.cumsum(root == np.arange(size)) - 1)[root]


def coordinates(network: Network) -> np.ndarray:
    """An x and a y for each node; NaN where it has none."""
    return np.column_stack([network.node_column("x"), network.node_column("y")]).astype(float)


def always_shut(network: Network) -> np.ndarray:
    """Which links are closed, with no control, rule or pattern to open them."""
    return (network.link_column("status") == "closed") & ~network.link_ids.isin(network.controlled_links)


def _joined_to(piece: np.ndarray, nodes: np.ndarray | slice) -> np.ndarray:
    holds_one = np.zeros(len(piece), dtype=bool)
    holds_one[piece[nodes]] = True
    return holds_one[piece]


class Graph:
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
        self.start = self.node_ids.get_indexer(network.link_column("from"))
        self.end = self.node_ids.get_indexer(network.link_column("to"))
        loose = (self.start < 0) | (self.end < 0)
        if loose.any():
            raise InputError(f"link {listing(self.link_ids[loose])} ends at a node that the network lacks.")

    @property
    def size(self) -> int:
        return len(self.node_ids)

    def components(self, passable: np.ndarray | slice = slice(None)) -> np.ndarray:
        return components(self.size, self.start[passable], self.end[passable])

    def supplied(self, passable: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Which nodes reach a reservoir or a tank through the passable links."""
        return _joined_to(self.components(passable), slice(self.junction_count, None))

    def degrees(self) -> np.ndarray:
        return np.bincount(np.concatenate([self.start, self.end]), minlength=self.size)

    def arriving(self, flow: np.ndarray) -> np.ndarray:
        """The flow into each node less the flow out of it."""
        return np.bincount(self.end, flow, self.size) - np.bincount(self.start, flow, self.size)

    def loop_count(self) -> int:
        return len(self.link_ids) - self.size + int(self.components().max(initial=-1)) + 1

    def links_at(self) -> list[list[int]]:
        """For each node, the links that end there."""
        found: list[list[int]] = [[] for _ in range(self.size)]
        for link, (a, b) in enumerate(zip(self.start.tolist(), self.end.tolist())):
            found[a].append(link)
            found[b].append(link)
        return found


class Reach:
    """Answers `Graph.supplied` quickly when only a few known links ever close."""

    def __init__(self, graph: Graph, switchable: np.ndarray) -> None:
        self._switchable = np.flatnonzero(switchable)
        self._piece = graph.components(~switchable)
        self._start = self._piece[graph.start[switchable]]
        self._end = self._piece[graph.end[switchable]]
        self._sources = self._piece[graph.junction_count :]
        self._pieces = int(self._piece.max()) + 1
        self._known: dict[bytes, np.ndarray] = {}

    def cut_off(self, passable: np.ndarray) -> np.ndarray:
        """Which nodes reach no reservoir or tank."""
        is_open = passable[self._switchable]
        key = np.packbits(is_open).tobytes()
        if key not in self._known:
            if len(self._known) > 256:
                self._known.clear()
            group = components(self._pieces, self._start[is_open], self._end[is_open])
            self._known[key] = ~_joined_to(group, self._sources)
        return self._known[key][self._piece]
