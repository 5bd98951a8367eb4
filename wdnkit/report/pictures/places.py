"""Where to draw each node: at its coordinates, or in a schematic layout if it has none."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve

from wdnkit.network.graph import Graph, adjacency, coordinates
from wdnkit.network.model import Network

if TYPE_CHECKING:
    from wdnkit.solvers.result import Result

_MOST_TIDIED = 400
_PIVOTS = 40


class Places(NamedTuple):
    """`bends` are by link number. `guessed` counts the nodes whose place is made up."""

    points: np.ndarray
    bends: dict[int, np.ndarray]
    guessed: int

    @property
    def note(self) -> str:
        if self.guessed == len(self.points):
            return "Schematic: the model has no coordinates"
        return f"{self.guessed:,} nodes without coordinates are drawn among their neighbours" if self.guessed else ""


def has_coordinates(network: Network) -> bool:
    points = coordinates(network)
    points = points[np.isfinite(points).all(axis=1)]
    return 2 * len(points) > len(network.node_ids) and bool(np.ptp(points, axis=0).any())


def places(network: Network, graph: Graph) -> Places:
    if not has_coordinates(network):
        return Places(_schematic(network, graph), {}, graph.size)
    points = coordinates(network)
    missing = ~np.isfinite(points).all(axis=1)
    if missing.any():
        links = adjacency(graph.size, graph.start, graph.end)
        links = (links + links.T)[missing]
        pull = diags_array(links.sum(axis=1) + 1e-6) - links[:, missing]
        placed = spsolve(pull.tocsc(), links[:, ~missing] @ points[~missing] + 1e-6 * points[~missing].mean(axis=0))
        turns = 2.4 * np.arange(missing.sum())
        points[missing] = placed + 0.015 * np.ptp(points[~missing], axis=0).max() * np.column_stack(
            [np.cos(turns), np.sin(turns)]
        )
    stretch = np.array([np.cos(np.radians(points[:, 1].mean())) if network.crs == "EPSG:4326" else 1.0, 1.0])
    bends = {
        at: np.array(line) * stretch
        for at, line in zip(graph.link_ids.get_indexer(list(network.vertices)).tolist(), network.vertices.values())
        if len(line) and at >= 0
    }
    return Places(points * stretch, bends, int(missing.sum()))


def _schematic(network: Network, graph: Graph) -> np.ndarray:
    """Distances on the page follow distances along the pipes, with extreme lengths evened out."""
    lengths = network.link_column("length_m").astype(float)
    usual = float(np.nanmedian(lengths)) if len(network.pipes) else 1.0
    lengths = np.clip(np.nan_to_num(lengths / usual, nan=0.6), 0.6, 2.5)
    _, firsts = np.unique(graph.components(), return_index=True)  # islands hang from the first node
    start, end = np.r_[graph.start, firsts[1:]], np.r_[graph.end, firsts[1:] * 0]
    _, once = np.unique(np.minimum(start, end) * graph.size + np.maximum(start, end), return_index=True)
    weights = np.r_[lengths, np.full(len(firsts) - 1, 4.0)][once]
    matrix = coo_array(
        (weights, (start[once].astype(np.int32), end[once].astype(np.int32))), shape=(graph.size,) * 2
    ).tocsr()
    points = _by_pivots(matrix, graph.size)
    if 2 < graph.size <= _MOST_TIDIED:
        import networkx as nx

        apart = {node: dict(enumerate(row)) for node, row in enumerate(dijkstra(matrix, directed=False).tolist())}
        first = points + np.random.default_rng(0).normal(0, 0.05, points.shape)
        points = np.array(
            list(nx.kamada_kawai_layout(nx.empty_graph(graph.size), dist=apart, pos=dict(enumerate(first))).values())
        )
    spots = points @ (1, 1j)
    spots *= np.exp(-1j * np.angle((np.exp(4j * np.angle(spots[graph.end] - spots[graph.start]))).sum()) / 4)
    spots *= 1j if np.ptp(spots.imag) > np.ptp(spots.real) else 1
    spots *= -1 if spots[graph.junction_count].real > spots.real.mean() else 1
    return np.column_stack([spots.real, spots.imag])


def _by_pivots(matrix: object, size: int) -> np.ndarray:
    """Classical scaling on the distances to a few far-flung nodes."""
    rows = [dijkstra(matrix, directed=False, indices=size - 1)]
    while len(rows) < min(_PIVOTS, size):
        rows.append(dijkstra(matrix, directed=False, indices=int(np.min(rows, axis=0).argmax())))
    squares = np.array(rows).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, weights, _ = np.linalg.svd(centred, full_matrices=False)
    points = axes[:, :2] * np.sqrt(weights[:2])
    return points * np.max(rows) / max(np.ptp(points, axis=0).max(), 1e-12)


def path_from_source(result: Result, graph: Graph, node: int) -> tuple[list[int], np.ndarray]:
    """The nodes by which most of a node's water reaches it, source first, and the distance to each."""
    flow, lengths = (
        result.links.flow_lps.to_numpy(),
        np.nan_to_num(result.network.link_column("length_m").astype(float)),
    )
    usable = np.flatnonzero((result.links.status != "closed").to_numpy())
    upper, lower = (
        np.where(flow >= 0, a, b)[usable].astype(np.int32)
        for a, b in ((graph.start, graph.end), (graph.end, graph.start))
    )
    # Going upstream is cheap where much flows; going against the flow is a last resort.
    effort = np.r_[1 / (np.abs(flow[usable]) + 1e-3), np.full(len(usable), 1e4)]
    pairs, once = np.unique(np.column_stack([np.r_[lower, upper], np.r_[upper, lower]]), axis=0, return_index=True)
    matrix = coo_array((effort[once], (pairs[:, 0], pairs[:, 1])), shape=(graph.size,) * 2).tocsr()
    far, previous = dijkstra(matrix, indices=node, return_predecessors=True)
    nodes = [graph.junction_count + int(far[graph.junction_count :].argmin())]
    while previous[nodes[-1]] >= 0:
        nodes.append(int(previous[nodes[-1]]))
    keys = pairs[:, 0].astype(np.int64) * graph.size + pairs[:, 1]
    links = np.r_[usable, usable][once][
        np.searchsorted(keys, np.array(nodes[1:], dtype=np.int64) * graph.size + nodes[:-1])
    ]
    return nodes, np.r_[0.0, np.cumsum(lengths[links])]
