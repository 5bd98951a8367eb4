"""A layout for a model with no coordinates, in which distances on the page follow distances along the pipes."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from wdnkit.network.graph import Graph
from wdnkit.network.model import Network

# Lengths on the page, in median pipe lengths. Extreme ones are evened out. All were chosen by eye.
_SHORTEST_LINK = 0.6
_LONGEST_LINK = 2.5
_GAP_TO_AN_ISLAND = 4.0
_JITTER = 0.05  # parts nodes that start at one point

_PIVOTS = 40  # enough to fix the overall shape; each costs one search of the graph
_MOST_NODES_TIDIED = 400  # tidying needs the distance between every pair of nodes
_SMALLEST_EXTENT = 1e-12  # avoids dividing by zero


def schematic_points(network: Network, graph: Graph) -> np.ndarray:
    lengths = _length_matrix(network, graph)
    points = _rough_points(lengths, graph.size)
    if 2 < graph.size <= _MOST_NODES_TIDIED:
        points = _tidied(points, lengths)
    return _turned(points, graph)


def _length_matrix(network: Network, graph: Graph) -> csr_array:
    """The length to draw between each pair of joined nodes. Islands hang from the first node."""
    lengths_m = network.link_column("length_m").astype(float)
    median_m = float(np.nanmedian(lengths_m)) if len(network.pipes) else 1.0
    link_lengths = np.clip(np.nan_to_num(lengths_m / median_m, nan=_SHORTEST_LINK), _SHORTEST_LINK, _LONGEST_LINK)

    _, first_of_each_part = np.unique(graph.components(), return_index=True)
    islands = first_of_each_part[1:]
    start = np.concatenate([graph.start, islands])
    end = np.concatenate([graph.end, np.zeros_like(islands)])
    lengths = np.concatenate([link_lengths, np.full(len(islands), _GAP_TO_AN_ISLAND)])

    # The matrix would add up the lengths of parallel links, so only the first of them is kept.
    pair_numbers = np.minimum(start, end) * graph.size + np.maximum(start, end)
    _, kept = np.unique(pair_numbers, return_index=True)
    ends = (start[kept].astype(np.int32), end[kept].astype(np.int32))
    return coo_array((lengths[kept], ends), shape=(graph.size, graph.size)).tocsr()


def _rough_points(lengths: csr_array, node_count: int) -> np.ndarray:
    """Classical scaling on the distances to a few far-flung nodes, the pivots."""
    distances = [dijkstra(lengths, directed=False, indices=node_count - 1)]
    while len(distances) < min(_PIVOTS, node_count):
        farthest = int(np.min(distances, axis=0).argmax())
        distances.append(dijkstra(lengths, directed=False, indices=farthest))
    squares = np.array(distances).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    directions, weights, _ = np.linalg.svd(centred, full_matrices=False)
    points = directions[:, :2] * np.sqrt(weights[:2])
    extent = max(np.ptp(points, axis=0).max(), _SMALLEST_EXTENT)
    return points * np.max(distances) / extent


def _tidied(points: np.ndarray, lengths: csr_array) -> np.ndarray:
    """By Kamada and Kawai's method, which fits the distance between every pair of nodes."""
    import networkx as nx

    distances = dijkstra(lengths, directed=False).tolist()
    jittered = points + np.random.default_rng(seed=0).normal(0, _JITTER, points.shape)
    layout = nx.kamada_kawai_layout(
        nx.empty_graph(len(points)),
        dist={node: dict(enumerate(row)) for node, row in enumerate(distances)},
        pos=dict(enumerate(jittered)),
    )
    return np.array(list(layout.values()))


def _turned(points: np.ndarray, graph: Graph) -> np.ndarray:
    """So that links run square to the page, the drawing is wider than tall, and the first source is on the left."""
    plane = points @ (1, 1j)  # as complex numbers, which turn when multiplied
    link_angles = np.angle(plane[graph.end] - plane[graph.start])
    # At four times their angles, links that are square to each other point the same way and can be averaged.
    tilt_times_four = np.angle(np.exp(4j * link_angles).sum())
    plane *= np.exp(-1j * tilt_times_four / 4)
    if np.ptp(plane.imag) > np.ptp(plane.real):
        plane *= 1j
    first_source = graph.junction_count
    if plane[first_source].real > plane.real.mean():
        plane *= -1
    return np.column_stack([plane.real, plane.imag])
